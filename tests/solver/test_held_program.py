"""The derivatives of the held-thrust program against differences, and the stationarity of its Newton step."""

import numpy as np
import pytest

from torusphase.methods.held.hops import Hop
from torusphase.methods.held.program import Aim, HeldProgram
from torusphase.methods.held.steering import Steering
from torusphase.methods.problem import Problem
from torusphase.numerics.staged import Costates, Point, newton_step

AIMS = {"coasting": Aim(coasting=True, corridor=0.01, price=2.0), "weighted": Aim(weight=100.0)}
TORI = ("paper_torus", "elliptic_torus", "three_angle_torus", "bicircular_torus")


@pytest.fixture(params=[(torus, aim) for torus in TORI for aim in AIMS], ids=str)
def program(request):
    torus, aim = request.getfixturevalue(request.param[0]), AIMS[request.param[1]]
    shift = np.array([0.4, 0.3])[: torus.controllable]
    start = np.array([1.0, 0.5, 2.0])[: len(torus.frequencies)]
    problem, leads = Problem(torus, start, shift, 3.0, 0.5, free=(0,)), np.outer([0, 0.4, 1], shift)
    legs = [Hop(problem, leads[k], leads[k + 1], (1.5 * k, 1.5 * k + 1.4)).leg(0.7 + 1.5 * k, 0.4) for k in range(2)]
    return HeldProgram(problem, Steering(tuple(legs), leads), aim)


def random_like(rng, scales, point):
    return Point(*(scale * rng.normal(size=part.shape) for scale, part in zip(scales, point, strict=True)))


def linearised(program, here, change):
    """The changes of the defects and of the entry defects."""
    defects = (here.transitions @ change.stages[..., None])[..., 0]
    lasts, arrivals = program.legs[1:] - 1, defects.copy()
    defects[:-1] -= change.stages[1:, :9]
    defects[lasts, :6], defects[lasts, 6:] = arrivals[lasts, :6] - here.exits @ change.parameters, 0.0
    return defects, here.entries @ change.parameters - change.stages[program.legs[:-1], :9]


def test_derivatives_agree_with_differences(program):
    rng, step = np.random.default_rng(0), 1e-4
    here, change = program.expand(program.start, None), random_like(rng, program.scales, program.start)
    if not program.aim.coasting:  # time then stands still
        change.stages[:, 6:8] = 0.0
    ahead, behind = (
        program.expand(Point(*(x + side * dx for x, dx in zip(here.point, change, strict=True))), here)
        for side in (step, -step)
    )
    margins = np.append(here.stage_normals @ change.stages[..., None], here.parameter_normals @ change.parameters)
    cost = sum(np.vdot(*pair) for pair in zip(here.gradient, change, strict=True))
    slopes = zip(
        ("defects", "entry_defects", "margins", "cost"),
        (*linearised(program, here, change), margins, cost),
        strict=True,
    )
    for name, slope in slopes:
        difference = (getattr(ahead, name) - getattr(behind, name)) / (2 * step)
        assert difference == pytest.approx(slope, abs=2e-4 * np.abs(slope).max()), name

    costates = Costates(rng.normal(size=here.defects.shape), rng.normal(size=here.entry_defects.shape))
    hessian = program.curvature(here, costates, np.zeros_like(here.margins))
    signs = np.sign(np.einsum("ki,kij,kj->k", change.stages, hessian.stages, change.stages))
    costates.stages[:] *= signs[:, None]  # or the stages' terms may cancel, and leave only their errors
    hessian = program.curvature(here, costates, np.zeros_like(here.margins))
    bend = np.einsum("ki,kij,kj", change.stages, hessian.stages, change.stages)
    bend += change.parameters @ hessian.parameters @ change.parameters
    first, middle, last = (
        each.cost + np.vdot(costates.stages, each.defects) + np.vdot(costates.entries, each.entry_defects)
        for each in (behind, here, ahead)
    )
    assert (first - 2 * middle + last) / step**2 == pytest.approx(bend, rel=0.03)


def test_the_riccati_step_is_the_minimum_of_the_quadratic_model(program):
    rng, here = np.random.default_rng(1), program.expand(program.start, None)
    roots = random_like(rng, (1, 1), Point(np.empty((*here.point.stages.shape, 12)), np.diag(here.point.parameters)))
    hessian = Point(*(root @ root.swapaxes(-1, -2) + np.eye(root.shape[-1]) for root in roots))
    gradient = random_like(rng, (1, 1), here.point)
    change, costates = newton_step(program, here, gradient, hessian)

    defects, entry_defects = linearised(program, here, change)
    assert np.append(defects + here.defects, entry_defects + here.entry_defects) == pytest.approx(0, abs=1e-8)
    slope = Point(
        gradient.stages + (hessian.stages @ change.stages[..., None])[..., 0],
        gradient.parameters + hessian.parameters @ change.parameters,
    )
    for _ in range(3):  # the Lagrangian is stationary in any direction
        direction = random_like(rng, (1, 1), here.point)
        terms = [
            np.vdot(*pair)
            for pair in zip((*slope, *costates), (*direction, *linearised(program, here, direction)), strict=True)
        ]
        assert sum(terms) == pytest.approx(0, abs=1e-6 * np.abs(terms).sum())


def test_a_model_with_no_minimum_gives_no_step(program):
    here = program.expand(program.start, None)
    hessian = Point(
        -np.broadcast_to(np.eye(12), (len(here.defects), 12, 12)).copy(), np.eye(len(here.point.parameters))
    )
    assert newton_step(program, here, here.gradient, hessian) is None
