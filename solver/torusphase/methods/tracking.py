"""`tracking` (CMETEH): the flyable transfer that follows the `torus-energy` path, as closely as epsilon asks."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from torusphase.methods.following import reference_for
from torusphase.methods.formulation import Design, Sketch
from torusphase.methods.phase_space import QuadraticTransfer
from torusphase.methods.polishing import continued, corrected, drafted, polished, resegmented
from torusphase.methods.problem import Problem
from torusphase.methods.search import search
from torusphase.methods.starts import Start, starts_on
from torusphase.methods.status import Status, TransferError

_LONGEST_HOMOTOPY = 2000
"""In time scales of the final problem. Beyond it the homotopy would take far longer than it is worth."""


def solve(problem: Problem) -> Design:
    reference, seed = reference_for("tracking", problem)
    formulation = QuadraticTransfer(problem, -math.log1p(-problem.epsilon), seed.path)
    starts = starts_on(formulation, [reference.shift])

    def by_homotopy(sketch: Sketch) -> Design:
        """The paper's route, from the transfer that ignores the reference, in steps of log(1 - epsilon)."""
        extremal = corrected(drafted(sketch))
        for sigma in np.linspace(0.0, formulation.sigma, math.ceil(formulation.sigma / 2) + 1)[1:]:
            extremal = continued(resegmented(extremal), replace(formulation, sigma=sigma))
        return polished(extremal)

    try:
        design = search(formulation, [starts, [Start(reference.shift, stages=4)]])
    except TransferError as failure:
        if failure.status is not Status.NOT_CONVERGED or problem.incumbent:
            raise
        explained = TransferError(failure.status, f"{failure.message}, or a smaller epsilon")
        if problem.duration > _LONGEST_HOMOTOPY * formulation.time_scale:
            raise explained from None
        try:
            design = search(replace(formulation, sigma=0.0), [starts], finish=by_homotopy)
        except TransferError:
            raise explained from None
    return replace(design, reference=reference)
