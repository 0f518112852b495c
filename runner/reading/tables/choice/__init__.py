"""Which series of a file are to be read, and what kind of figure each is."""
