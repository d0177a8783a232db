"""Figures of a stored study."""
