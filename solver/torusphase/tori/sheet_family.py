"""The path of a circular torus's sheet as a forcing rises, and the torus of three angles at its end.

The path is followed on a rough grid, which has no room for the weak resonances that omega2 drifts through.
"""

from __future__ import annotations

import contextlib
import dataclasses
import math

import numpy as np

from torusphase.models.forced import ForcedModel
from torusphase.numerics.arrays import Array
from torusphase.orbits.closure import REVOLUTION_MESH
from torusphase.orbits.orbit import FINEST_TOLERANCE
from torusphase.tori import curves
from torusphase.tori.fitting import Fit, fitted
from torusphase.tori.forced_sheet import Sheet, corrected
from torusphase.tori.invariance import INVARIANCE_TOLERANCE
from torusphase.tori.obstacles import no_sheet
from torusphase.tori.torus import Torus

_ROUGH_TOLERANCE = 1e-10
_ROUGH_TAIL = 3e-4
"""Nodes are added when the last harmonics exceed this fraction of the torus's amplitude."""
_FINE_TAIL, _NEARLY_FINE_TAIL = 1e-12, 1e-9
_FIRST_PHASES, _MORE_NODES = 7, 4
_MOST_ROUGH_NODES, _MOST_NODES = 500, 2600
"""Newton's matrix takes 288 bytes times the square of these: 2 GB."""
_FIRST_STEP, _SHORTEST_STEP = 0.125, 0.004
"""As fractions of the whole forcing."""
_STEPS = (1.0, 0.5, 2.0, 0.25, 3.0, 0.125)
"""Multiples of the step to try in turn. The long ones leap a resonance."""


def grown(torus: Torus, model: ForcedModel) -> Fit:
    """Return what a circular torus of two angles becomes in a forced model. Raises NoTorusError."""
    tides = model.squared_paces(torus([[0.0, 0.0], [math.pi, 0.0]])[:, :3]).sum(axis=1)
    start = math.pi * float(tides.argmin())  # a section through a close pass would need far more nodes
    root = _root(torus, model, start)
    return _resolved(_followed(root, model, _ROUGH_TAIL * torus.amplitude), root).shifted([-start, 0.0, 0.0])


def _root(torus: Torus, model: ForcedModel, start: float) -> Sheet:
    """Return the sheet at theta1 = `start` before any forcing, which is one curve at every phase."""
    (omega1, omega2), count = torus.frequencies, 2 * torus.order[1] + 1
    along = np.outer(REVOLUTION_MESH[:-1] * math.tau / omega1, torus.frequencies)
    nodes = torus(np.column_stack([np.full(count, start), curves.phases(count)])[:, None, None] + along)
    return Sheet(model.with_strength(0.0), omega1, omega2, nodes)


def _tails(sheet: Sheet) -> Array:
    return np.array([sizes[-2:].max() for sizes in curves.marginal_harmonics(sheet.nodes, 2)])


def _followed(root: Sheet, model: ForcedModel, tail: float) -> Sheet:
    """Return a rough sheet at the model's strength."""
    count = 2 * int(np.flatnonzero(curves.harmonics(root.nodes) > tail)[-1]) + 1 + _MORE_NODES
    path, step = [root.regridded([count, _FIRST_PHASES])], _FIRST_STEP * model.strength
    while (reached := path[-1].model.strength) < model.strength:
        strengths = dict.fromkeys(min(model.strength, reached + step * multiple) for multiple in _STEPS)
        sheets = (_stepped(path, root, strength, tail) for strength in strengths)
        sheet = next(filter(None, sheets), None) if step > _SHORTEST_STEP * model.strength else None
        if sheet is None:
            symptom = "a resonance or a fold ends its family"
            raise no_sheet(model, reached, path[-1].bundle.frequencies, symptom)
        path, step = [path[-1], sheet], 1.5 * (sheet.model.strength - reached)
    return path[-1]


def _stepped(path: list[Sheet], root: Sheet, strength: float, tail: float) -> Sheet | None:
    """Return the sheet at a further strength, with nodes added as it needs them, if Newton's method finds it."""
    last = path[-1]
    guess = (
        last.along(path[0], strength)
        if path[1:]
        else dataclasses.replace(last, model=last.model.with_strength(strength))
    )
    with contextlib.suppress(ArithmeticError):
        while math.prod(guess.counts) <= _MOST_ROUGH_NODES:
            sheet = corrected(guess, root, _ROUGH_TOLERANCE)
            if not (coarse := _tails(sheet) > tail).any():
                return sheet
            guess = sheet.regridded((sheet.counts + _MORE_NODES * coarse).tolist())
    return None


def _resolved(sheet: Sheet, root: Sheet) -> Fit:
    """Add nodes to a rough sheet until its torus is invariant."""
    symptom = f"it is too wrinkled for {_MOST_NODES} nodes"
    counts = _finer(sheet, grow=False)
    while True:
        try:
            sheet = corrected(sheet.regridded(counts), root, FINEST_TOLERANCE)
        except ArithmeticError as error:
            symptom = f"{error} on {counts[0]} x {counts[1]} nodes"
            break
        if _tails(sheet).max() < _NEARLY_FINE_TAIL:
            fit = fitted(sheet.bundle)
            if fit.error < INVARIANCE_TOLERANCE:
                return fit
            symptom = f"its invariance error stays at {fit.error:.1e}, above {INVARIANCE_TOLERANCE:g}"
        counts = _finer(sheet, grow=True)
        if math.prod(counts) <= math.prod(sheet.counts):
            break
    raise no_sheet(sheet.model, sheet.model.strength, sheet.bundle.frequencies, symptom)


def _finer(sheet: Sheet, *, grow: bool) -> list[int]:
    """Return the counts that the decay of the harmonics asks for, as far as there is room. `grow` insists on more."""
    needed = [curves.nodes_needed(sizes) for sizes in curves.marginal_harmonics(sheet.nodes, 2)]
    least = [curves.more_nodes(count) if grow else count for count in sheet.counts]
    counts = np.where(_tails(sheet) > _FINE_TAIL, np.maximum(needed, least), sheet.counts)
    counts = counts * min(1.0, math.sqrt(_MOST_NODES / counts.prod()))
    return [2 * int((count - 1) / 2) + 1 for count in counts]
