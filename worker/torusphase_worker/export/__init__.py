"""A selection of a study's cases as a file. Both formats read a part at a time, from a live study too."""
