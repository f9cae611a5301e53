"""What licensees get: notices, daily files and factsheets, all made from the approved record."""
