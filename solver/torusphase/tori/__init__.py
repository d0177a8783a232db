"""Invariant tori: their computation, their Fourier function, and the distance to them."""
