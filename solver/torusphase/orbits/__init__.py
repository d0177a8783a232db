"""Periodic orbits of the circular problem, found from the libration points."""
