"""The ways to rephase on a torus, and the verification and metrics that they share."""
