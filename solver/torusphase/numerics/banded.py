"""Symmetric positive definite band systems. Row i of a band holds the entries (i, i - width + 1) to (i, i)."""

from __future__ import annotations

import math

from torusphase.numerics.compilation import inner
from torusphase.numerics.pointers import Pointer, add_scaled, after, dot


@inner
def band_row(band: Pointer, width: int, i: int) -> Pointer:
    """Row i, indexed by the column of the full matrix."""
    return after(band, (i + 1) * (width - 1))


@inner
def cholesky(band: Pointer, width: int, first: int, last: int) -> bool:
    """Factor rows and columns first to last - 1 in place. Returns False if they are not positive definite."""
    for i in range(first, last):
        row, start = band_row(band, width, i), max(first, i - width + 1)
        for j in range(start, i):
            other = band_row(band, width, j)
            row[j] = (row[j] - dot(after(row, start), after(other, start), j - start)) / other[j]
        pivot = row[i] - dot(after(row, start), after(row, start), i - start)
        if not pivot > 0.0:
            return False
        row[i] = math.sqrt(pivot)
    return True


@inner
def substitute(band: Pointer, width: int, first: int, last: int, x: Pointer) -> None:
    """Overwrite a right-hand side with the solution, given the factor."""
    for i in range(first, last):
        row, start = band_row(band, width, i), max(first, i - width + 1)
        x[i] = (x[i] - dot(after(row, start), after(x, start), i - start)) / row[i]
    for i in range(last - 1, first - 1, -1):
        row, start = band_row(band, width, i), max(first, i - width + 1)
        x[i] /= row[i]
        add_scaled(after(row, start), -x[i], i - start, after(x, start))
