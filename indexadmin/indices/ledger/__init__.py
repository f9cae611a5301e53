"""An index as it is stored, and the engine fed from that. It knows of no kind of decision."""
