"""The torus function with its first and second derivatives, against a dense series in NumPy."""

import math

import numpy as np
from peers.dense_series import DenseSeries

from contests.problems import halo
from contests.scoring import Row, in_turns

_POINTS = 1000
_TOLERANCES = (1e-8, 1e-6, 1e-5)
"""Of the values and of each derivative. They are set by what 60 x 30 modes leave out."""


def rows() -> list[Row]:
    ours, peer = halo().series.jet, DenseSeries(halo()).jet
    angles = np.random.default_rng(0).uniform(0, math.tau, (_POINTS, 2))
    gaps = [np.abs(np.moveaxis(a, 1, -1) - b).max() for a, b in zip(ours(angles), peer(angles), strict=True)]
    agreement = ", ".join(f"{gap:.0e} ({most:.0e})" for gap, most in zip(gaps, _TOLERANCES, strict=True))
    agrees, result = bool(np.less(gaps, _TOLERANCES).all()), []
    for calls, size in (([angles], f"{_POINTS} points a call"), (list(angles), "one point a call")):
        works = (lambda jet=jet, calls=calls: [jet(points) for points in calls] for jet in (ours, peer))
        mine, theirs = np.divide(in_turns(9, *works), _POINTS)
        work = f"Torus function with both derivatives, for each point at {size}"
        result.append(Row(work, mine, "NumPy, dense 60 x 30", theirs, 20, f"by order, to {agreement}", agrees))
    return result
