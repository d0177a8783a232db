"""How the library's objects show themselves, in a terminal and in Jupyter."""
