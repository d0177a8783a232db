"""Coasts on the torus, put before, between and after the arcs that were solved for."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from torusphase.methods.formulation import Design, Extremal, Formulation
from torusphase.methods.problem import Problem
from torusphase.methods.transfer import Seed
from torusphase.methods.verification import verify
from torusphase.numerics.arrays import Array


def coast(formulation: Formulation, shift: Array, start: float, end: float) -> Extremal:
    """Return the idle stretch that leads natural motion by `shift`."""
    times = np.linspace(start, end, math.ceil((end - start) / formulation.time_scale) + 1)
    states = formulation.resting(shift, times)
    return Extremal(formulation, shift, times, np.hstack([states, np.zeros_like(states)]), formulation.coast_mode)


def joined(pieces: Sequence[Extremal]) -> Extremal:
    """Return consecutive pieces as one, with the formulation and the shift of the last."""
    last = pieces[-1]
    times = np.concatenate([piece.times[:-1] for piece in pieces] + [last.times[-1:]])
    nodes = np.concatenate([piece.nodes[:-1] for piece in pieces] + [last.nodes[-1:]])
    modes = np.concatenate([piece.segment_modes for piece in pieces])
    return Extremal(last.formulation, last.shift, times, nodes, modes)


def prolonged(shorter: Seed, cost: float, problem: Problem) -> Design:
    """Finish as a shorter transfer of this cost did, and coast for the rest of the problem's duration."""
    extremal = shorter.extremal
    rest = coast(extremal.formulation.for_problem(problem), extremal.shift, extremal.times[-1], problem.duration)
    return replace(verify(joined([extremal, rest])), cost=cost, sketch=shorter.sketch)
