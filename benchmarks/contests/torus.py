"""The paper's torus from its orbit, against GMOS on heyoka."""

import dataclasses
import functools
import math

import numpy as np
from peers.gmos import NODES, Gmos

import torusphase as tp
from contests.problems import OMEGA1, halo
from contests.scoring import Row, in_turns

_TOLERANCE = 1e-8


def rows() -> list[Row]:
    orbit = halo().orbit

    def solve() -> tp.Torus:  # a copy of the orbit knows neither its path nor its monodromy matrix
        return tp.quasi_periodic(dataclasses.replace(orbit), omega1=OMEGA1)

    peer = functools.partial(Gmos(orbit.system.mu).solve, orbit.state, orbit.period, OMEGA1)
    torus, (states, rotation) = solve(), peer()
    turn = math.tau * torus.frequencies[1] / torus.frequencies[0]
    gap = max(torus.nearest(states[..., :3])[0].max(), abs(np.cos(turn) - np.cos(rotation)))
    ours, theirs = in_turns(9, solve, peer)
    agreement = f"surface and rotation to {gap:.0e} ({_TOLERANCE:.0e})"
    work, name = "The halo torus from its orbit", f"GMOS on heyoka, {NODES} nodes"
    return [Row(work, ours, name, theirs, 20, agreement, gap < _TOLERANCE)]
