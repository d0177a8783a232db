"""Orthogonal elimination of the interior nodes of a shooting problem (Wright's structured QR).

Segment j gives the n equations  Phi_j d_j - d_(j+1) + P_j p = 0  in the node corrections d and a short vector p.
Multiplying the Phi_j together would lose the stable directions of an unstable orbit to rounding. Householder
reflections remove one node at a time instead, at a cost linear in the number of segments, and leave

    A d_first + B d_last + C p = 0.

Rows are laid out as [node being removed | first node | next node | p].
"""

from __future__ import annotations

import math

from torusphase.numerics.arrays import Array
from torusphase.numerics.compilation import inner, kernel, reads, writes
from torusphase.numerics.pointers import Pointer, add_scaled, after, copy, dot, fill, pointer


@inner
def _triangularise(rows: Pointer, n: int, width: int, projection: Pointer) -> None:
    """Reflect 2n rows so that their first n columns become upper triangular."""
    for k in range(n):
        norm = 0.0
        for i in range(k, 2 * n):
            norm += rows[i * width + k] ** 2
        diagonal = -math.copysign(math.sqrt(norm), rows[k * width + k])
        rows[k * width + k] -= diagonal
        scale, rest = 1.0 / (diagonal * rows[k * width + k]), width - k - 1
        fill(projection, rest, 0.0)
        for i in range(k, 2 * n):
            add_scaled(after(rows, i * width + k + 1), rows[i * width + k], rest, projection)
        for i in range(k, 2 * n):
            add_scaled(projection, scale * rows[i * width + k], rest, after(rows, i * width + k + 1))
        rows[k * width + k] = diagonal


@kernel("the block elimination", reads(4), writes(4), writes(1))
def condense(blocks: Array, factors: Array, projection: Array) -> None:
    """Eliminate blocks[arc, j] = [Phi_j | P_j].

    factors[arc, j] then defines node j + 1, except for the last, which holds [B | A | unused | C].
    """
    arcs, segments, n, columns = blocks.shape
    width, extras = factors.shape[3], columns - n
    fill(pointer(factors), factors.size, 0.0)
    for index in range(arcs * segments):
        first = index % segments == 0
        for i in range(n):
            source = after(pointer(blocks), (index * n + i) * columns)
            row = after(pointer(factors), (index * n + i) * width)
            copy(source, n, after(row, n if first else 0))
            row[i if first else 2 * n + i] = -1.0
            copy(after(source, n), extras, after(row, 3 * n))
        if not first:
            _triangularise(after(pointer(factors), (index - 1) * n * width), n, width, pointer(projection))
            for i in range(n):
                row = after(pointer(factors), (index * n + i) * width)
                copy(after(row, 2 * n), n, row)
                fill(after(row, 2 * n), n, 0.0)


@kernel("the back substitution", reads(4), reads(2), writes(3))
def expand(factors: Array, p: Array, nodes: Array) -> None:
    """Fill in the interior of nodes[arc], whose first and last rows are given, for p[arc]."""
    arcs, segments, n, width = factors.shape
    for arc in range(arcs):
        first, own = after(pointer(nodes), arc * (segments + 1) * n), after(pointer(p), arc * p.shape[1])
        for j in range(segments - 1, 0, -1):
            node = after(first, j * n)
            for i in range(n - 1, -1, -1):
                row = after(pointer(factors), ((arc * segments + j - 1) * n + i) * width)
                total = dot(after(row, i + 1), after(node, i + 1), n - i - 1) + dot(after(row, n), first, n)
                total += dot(after(row, 2 * n), after(node, n), n) + dot(after(row, 3 * n), own, p.shape[1])
                node[i] = -total / row[i]
