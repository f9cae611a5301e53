"""A live index's records as plain data: its inputs as known at each batch, and the replay of its journal."""
