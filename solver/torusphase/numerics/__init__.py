"""Algorithms that know no astrodynamics: integration, shooting, continuation, direct descent, Fourier series."""
