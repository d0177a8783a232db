"""Figures of tori, transfers and sweeps."""
