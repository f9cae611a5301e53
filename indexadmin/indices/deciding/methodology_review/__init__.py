"""The yearly review of a methodology. Any change that it calls for is an amendment of its own."""
