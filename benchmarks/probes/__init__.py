"""Looks at the solver alone: where its time goes, how that grows with size, and what its kernels compile to."""
