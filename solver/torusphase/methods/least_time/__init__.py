"""Least-time burns onto the torus, for patches and recoveries."""
