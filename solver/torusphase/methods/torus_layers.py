"""The torus function as a sum of parts of very different sizes, each with a table of its own.

A table's derivatives are differences of its entries, and so carry the rounding of the largest. That would be the
distance from the barycentre, whereas theta2 may move a point by a thousandth of that, and by nothing at a pinch.
There the control laws magnify the noise until no step of the integrator passes at a fine tolerance.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from torusphase.numerics.arrays import Array, Booleans, dense
from torusphase.numerics.fourier import FourierSeries
from torusphase.tori.torus import Torus


class Layers(NamedTuple):
    centre: Array
    backbone: FourierSeries
    """What varies, but not with theta2."""
    swing: FourierSeries | None
    """The rest, if there is a theta2."""


_KNOWN: WeakKeyDictionary[FourierSeries, Layers] = WeakKeyDictionary()


def layers_of(torus: Torus) -> Layers:
    """Return the layers, which are kept, with their tables, for as long as the torus's series is."""
    series = torus.series

    def part(modes: Booleans) -> FourierSeries:
        return replace(series, waves=series.waves[:, modes], coefficients=series.coefficients[:, modes])

    if series not in _KNOWN:
        varying, swinging = (
            np.count_nonzero(k, axis=0) > 0 for k in (series.waves, series.waves[1 : torus.controllable])
        )
        centre = dense(series.coefficients[:, ~varying].real.sum(axis=1))
        backbone = part(varying & ~swinging)
        if series.warp is None and not torus.model.forcing_frequencies:  # a table of one angle is far quicker
            backbone = backbone.section(1)
        _KNOWN[series] = Layers(centre, backbone, part(swinging) if swinging.any() else None)
    return _KNOWN[series]
