import math

import numpy as np
import pytest

from torusphase.numerics.compilation import routine
from torusphase.numerics.condensing import condense, expand, factor_width
from torusphase.numerics.continuation import Branch
from torusphase.numerics.flow import FIELD, JACOBIAN, Flow
from torusphase.numerics.limits import ConvergenceError, Deadline
from torusphase.numerics.newton import refine, shoot
from torusphase.numerics.pointers import Block, layout
from torusphase.numerics.shooting import Ends, Shooting, constant, with_gradients
from torusphase.numerics.spline import Spline

BRATU_FOLD = 3.513830719


@routine("a test's Bratu problem", FIELD)
def bratu_field(t, y, sigma, mode, detail, data, out):
    out[0], out[1], out[2] = y[1], -sigma * math.exp(y[0]), -1.0
    if detail == JACOBIAN:
        out[3], out[4], out[5], out[6], out[7], out[8] = 0.0, 1.0, 0.0, out[1], 0.0, -math.exp(y[0])


def bratu(held=None):
    """u'' + sigma exp(u) = 0 with u(0) = u(1) = 0, whose two solutions meet in a fold. z = (u'(0), u'(1), sigma)."""

    def boundary(z):
        values, zero = with_gradients(z), constant(0.0, 3)
        conditions = values[:0] if held is None else values[2:] - constant(held, 3)
        return Ends(
            np.array([[zero, values[0]]]), np.array([[zero, values[1]]]), constant(1.0, 3), values[2], conditions
        )

    flow = Flow(bratu_field, Block(layout(reals="unused"), unused=0.0), size=2, max_step=0.2)
    return Shooting(flow, boundary, 3, np.linspace(0, 1, 5), 1e-13)


def bratu_slope(sigma):
    theta = 0.0
    for _ in range(200):
        theta = math.sqrt(2 * sigma) * math.cosh(theta / 4)
    return theta * math.tanh(theta / 4)


def test_block_elimination_equals_a_dense_solve_where_the_product_of_transitions_overflows_precision():
    rng, n, segments = np.random.default_rng(0), 4, 40
    rotations = np.linalg.qr(rng.normal(size=(segments + 1, n, n)))[0]
    transitions = rotations[1:] @ np.diag([20.0, 3.0, 1 / 3, 1 / 20]) @ rotations[:-1].transpose(0, 2, 1)
    nodes = rng.normal(size=(segments + 1, n))
    forcing = nodes[1:, :, None] - transitions @ nodes[:-1, :, None]
    sensitivities, unmoved = np.pad(transitions, ((0, 0), (0, 0), (0, 1)))[None], np.zeros((1, segments, n, 2))
    ends, changes = np.zeros((1, 2 * n + 3, 1 + 2 * n)), np.concatenate([nodes[-1], nodes[0], np.zeros(3)])
    ends[0, : 2 * n, 1:] = np.eye(2 * n)
    factors, system = np.zeros((1, segments, n, factor_width(n))), np.zeros((n, 1 + 2 * n))
    condense(sensitivities, unmoved, forcing[None, ..., 0], ends, factors, system, np.empty(2 * n))
    assert np.linalg.matrix_rank(system[:, 1:]) == n
    assert system @ np.append(1.0, changes[: 2 * n]) == pytest.approx(0, abs=1e-12)
    found = np.zeros((1, segments + 1, n))
    assert expand(factors, changes[None], 1.0, np.full(n, 0.5), found) == pytest.approx(2 * np.abs(nodes).max())
    assert found[0] == pytest.approx(nodes, abs=1e-12)


def test_newton_finds_the_known_solution():
    found = shoot(bratu(held=2.0), np.zeros(9), tolerance=1e-11, iterations=8)
    assert found.unknowns[0] == pytest.approx(bratu_slope(2.0), abs=1e-11)


def test_the_chord_method_finishes_from_a_solution_nearby_and_gives_up_on_one_far_off():
    near, far = (shoot(bratu(held=held), np.zeros(9), tolerance=1e-11, iterations=12) for held in (2.001, 3.5))
    found = refine(bratu(held=2.0), near.unknowns, near.linearisation.sensitivities, tolerance=1e-8)
    assert found[0] == pytest.approx(bratu_slope(2.0), abs=1e-11)
    assert refine(bratu(held=2.0), far.unknowns, far.linearisation.sensitivities, tolerance=1e-8) is None


def test_a_problem_without_a_solution_is_an_error():
    with pytest.raises(ConvergenceError):
        shoot(bratu(held=4.0), np.zeros(9), tolerance=1e-11, iterations=30, backtracks=4)


def test_a_deadline_stops_the_iteration():
    with pytest.raises(TimeoutError):
        shoot(bratu(held=2.0), np.zeros(9), tolerance=1e-11, iterations=8, deadline=Deadline(-1.0))


def test_continuation_passes_and_locates_a_fold():
    branch = Branch(bratu(), np.ones(3), 1e-11)
    previous = branch.pin(np.zeros(9), 2)
    for member in branch.follow(previous, 0.5, shortest=1e-3, longest=2.0):
        if member.tangent[2] < 0:
            break
        previous = member
    fold = branch.locate(previous, member, lambda m: m.tangent[2], 1e-9)
    assert fold.unknowns[2] == pytest.approx(BRATU_FOLD, abs=1e-8)


def test_a_homotopy_lands_exactly_or_says_that_it_cannot():
    branch = Branch(bratu(), np.ones(3), 1e-11)
    assert branch.homotopy(np.zeros(9), 2, 3.0, steps=20)[[0, 2]] == pytest.approx([bratu_slope(3.0), 3.0], abs=1e-10)
    with pytest.raises(ConvergenceError):
        branch.homotopy(np.zeros(9), 2, 4.0, steps=20)


@pytest.mark.parametrize("degree", [1, 2])
def test_a_spline_vanishes_at_its_ends_and_survives_subdivision(degree):
    rng = np.random.default_rng(1)
    knots = np.append(0.0, np.cumsum(rng.uniform(0.1, 1.0, 12)))
    spline = Spline.zero(knots, degree, 3)
    spline.coefficients[degree:-degree] = rng.normal(size=(12 - degree, 3))
    assert np.array(spline(knots[[0, -1]])[:degree]) == pytest.approx(0, abs=1e-14)
    times = rng.uniform(0, knots[-1], 50)
    finer = spline.on(np.union1d(knots, rng.uniform(0, knots[-1], 20)))
    assert finer(times)[0] == pytest.approx(spline(times)[0], abs=1e-11)
