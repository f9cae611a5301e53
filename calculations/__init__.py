"""The index engine: data in, frozen results out. No Django, database, clock or network."""
