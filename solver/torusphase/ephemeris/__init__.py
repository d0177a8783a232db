"""A transfer as tables, for other tools. Plain arrays go in, so a stored case needs none of the solver's kernels."""
