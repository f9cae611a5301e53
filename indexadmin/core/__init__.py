"""What every app builds on: time, locks, jobs, access, tables and operations. It knows nothing of indices."""
