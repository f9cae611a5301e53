"""The kinds of decision. Each is a package with the same few files, from which `registry` puts it together."""
