"""Taking indices from day to day, by their data and their committees' decisions."""
