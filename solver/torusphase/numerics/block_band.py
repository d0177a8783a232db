"""Symmetric band systems whose unknowns come in blocks of n < LANES, each coupled to the next two.

A vector gives each block LANES places, and is zero in the spare ones. Row i of block k of a matrix is the BAND doubles
from (n k + i) BAND on: its entries in blocks k, k + 1 and k + 2. Both have two spare blocks at the end.
"""

from __future__ import annotations

from torusphase.numerics.compilation import inner
from torusphase.numerics.lanes import LANES, PAIR, Lanes, add_to, load, store, total
from torusphase.numerics.pointers import Pointer, after

BAND = 3 * LANES


@inner
def add_to_rows(rows: Pointer, n: int, first: float, second: float, third: float, a: Lanes, b: Lanes, c: Lanes) -> None:
    """Add multiples of (a, b, c), a row across three blocks, to one row of each of those blocks."""
    add_to(rows, 0, first * a)
    add_to(rows, LANES, first * b)
    add_to(rows, PAIR, first * c)
    add_to(rows, n * BAND, second * b)
    add_to(rows, n * BAND + LANES, second * c)
    add_to(rows, 2 * n * BAND, third * c)


@inner
def solve(band: Pointer, n: int, first: int, last: int, side: Pointer, x: Pointer) -> bool:
    """Solve for blocks first to last - 1 of x, which comes as zeros, by an L D L^T factorisation.

    Returns False if the matrix is not positive definite there. It and the right-hand side are overwritten.
    """
    for k in range(first, last):
        rows, here = after(band, n * k * BAND), after(side, k * LANES)
        for i in range(n):
            row = after(rows, i * BAND)
            if not row[i] > 0.0:
                return False
            inverse, value = 1.0 / row[i], here[i]
            a, b, c = -inverse * load(row, 0), -inverse * load(row, LANES), -inverse * load(row, PAIR)
            for j in range(n):
                add_to_rows(after(rows, j * BAND), n, row[j] if j > i else 0.0, row[LANES + j], row[PAIR + j], a, b, c)
            for place, part in ((0, a), (LANES, b), (PAIR, c)):
                store(row, place, part)
                add_to(here, place, value * part)
            x[k * LANES + i] = value * inverse
    for k in range(last - 1, first - 1, -1):
        here = after(x, k * LANES)
        for i in range(n - 1, -1, -1):
            row = after(band, (n * k + i) * BAND)
            value = here[i] + total(load(row, LANES) * load(here, LANES) + load(row, PAIR) * load(here, PAIR))
            for j in range(i + 1, n):
                value += row[j] * here[j]
            here[i] = value
    return True
