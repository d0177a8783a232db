"""Orthogonal elimination of the interior nodes of a shooting problem (Wright's structured QR).

Segment j gives the n equations  Phi_j d_j - d_(j+1) + P_j p + defect_j = 0  in the node corrections d and those of
PARAMETERS numbers p. Multiplying the Phi_j together would lose the stable directions of an unstable orbit to rounding.
Householder reflections remove one node at a time instead, at a cost linear in the number of segments, and leave

    A d_first + B d_last + C p + defect = 0.

Rows are laid out as [node being removed | first node | next node | p | defect].

The ends and p are functions of a vector z. They come as one table for each arc, of the last node, the first node and p,
whose rows hold a value and then its gradient in z.
"""

from __future__ import annotations

import math

from torusphase.numerics.arrays import Array
from torusphase.numerics.compilation import REAL, inner, kernel, reads, writes
from torusphase.numerics.lanes import LANES, PAIR, load, paired, spread, store_pair
from torusphase.numerics.pointers import Pointer, add_scaled, after, copy, dot, fill, pointer

PARAMETERS = 3


def factor_width(n: int) -> int:
    return paired(3 * n + PARAMETERS + 1)


@inner
def _triangularise(rows: Pointer, n: int, width: int, mirror: Pointer) -> None:
    """Reflect 2n rows so that their first n columns become upper triangular. What lies below is left as junk."""
    for k in range(n):
        norm = 0.0
        for i in range(k, 2 * n):
            mirror[i] = rows[i * width + k]
            norm += mirror[i] * mirror[i]
        diagonal = -math.copysign(math.sqrt(norm), mirror[k])
        mirror[k] -= diagonal
        scale = 1.0 / (diagonal * mirror[k])
        for column in range((k + 1) & -PAIR, width, PAIR):
            part, left, right = after(rows, column), spread(0.0), spread(0.0)
            for i in range(k, 2 * n):
                left += mirror[i] * load(part, i * width)
                right += mirror[i] * load(part, i * width + LANES)
            left, right = scale * left, scale * right
            for i in range(k, 2 * n):
                one, other = load(part, i * width), load(part, i * width + LANES)
                store_pair(part, i * width, one + mirror[i] * left, other + mirror[i] * right)
        rows[k * width + k] = diagonal


@kernel("the block elimination", reads(4), reads(4), reads(3), reads(3), writes(4), writes(2), writes(1))
def condense(
    sensitivities: Array, by_time: Array, defects: Array, ends: Array, factors: Array, system: Array, mirror: Array
) -> None:
    """Eliminate the interior of each arc, whose segments have [Phi | P] = [sensitivities | by_time].

    factors[arc, j] then defines node j + 1, except for the last. The n equations of each arc are added to the first
    rows of `system`, in the form of the table `ends`. Both must come as zeros. `mirror` is room for 2n doubles.
    """
    arcs, segments, n, width = factors.shape
    columns = ends.shape[2]
    for index in range(arcs * segments):
        first, rows = index % segments == 0, after(pointer(factors), index * n * width)
        for i in range(n):
            row, source = after(rows, i * width), after(pointer(sensitivities), (index * n + i) * (n + 1))
            copy(source, n, after(row, n if first else 0))
            row[i if first else 2 * n + i] = -1.0
            timing = after(pointer(by_time), 2 * (index * n + i))
            row[3 * n], row[3 * n + 1], row[3 * n + 2] = source[n], timing[0], timing[1]
            row[3 * n + PARAMETERS] = pointer(defects)[index * n + i]
        if not first:
            _triangularise(after(rows, -n * width), n, width, pointer(mirror))
            for i in range(n):
                row = after(rows, i * width)
                copy(after(row, 2 * n), n, row)
                fill(after(row, 2 * n), n, 0.0)
    for index in range(arcs * n):
        arc, equation = index // n, after(pointer(system), index * columns)
        row = after(pointer(factors), (((arc + 1) * segments - 1) * n + index % n) * width)
        table = after(pointer(ends), arc * (2 * n + PARAMETERS) * columns)
        for k in range(2 * n + PARAMETERS):
            add_scaled(after(table, k * columns), row[k if k < 2 * n else n + k], columns, equation)
        equation[0] = row[3 * n + PARAMETERS]


@kernel("the back substitution", reads(4), reads(2), REAL, reads(1), writes(3))
def expand(factors: Array, changes: Array, share: float, scales: Array, nodes: Array) -> float:
    """Fill in the corrections nodes[arc], given changes[arc] of the last node, the first and p, to remove a `share` of
    the defects. Returns the largest change of a parameter, or of a node over its scale; infinity if any is NaN.
    """
    arcs, segments, n, width = factors.shape
    largest, everything = 0.0, 0.0
    for arc in range(arcs):
        first, given = after(pointer(nodes), arc * (segments + 1) * n), after(pointer(changes), arc * changes.shape[1])
        for j in range(segments, -1, -1):
            node = after(first, j * n)
            for i in range(n - 1, -1, -1):
                if j == 0 or j == segments:
                    node[i] = given[i + n * (j == 0)]
                else:
                    row = after(pointer(factors), ((arc * segments + j - 1) * n + i) * width)
                    total = share * row[3 * n + PARAMETERS] + dot(after(row, 3 * n), after(given, 2 * n), PARAMETERS)
                    total += dot(after(row, n), after(given, n), n) + dot(after(row, 2 * n), after(node, n), n)
                    node[i] = -(total + dot(after(row, i + 1), after(node, i + 1), n - i - 1)) / row[i]
                largest, everything = max(largest, abs(node[i]) / pointer(scales)[i]), everything + node[i]
        for k in range(2 * n, 2 * n + PARAMETERS):
            largest, everything = max(largest, abs(given[k])), everything + given[k]
    return largest if abs(everything) < math.inf else math.inf
