"""Invariant curves: the long strides against the short steps, and half the arcs against all of them."""

import sys

import numpy as np
import pytest

import torusphase as tp
from torusphase.numerics.limits import ConvergenceError
from torusphase.orbits.centre import centre_modes
from torusphase.tori.curves import nodes_needed
from torusphase.tori.invariant_curve import CurveFamily, Section

ROUTES = sys.modules[tp.quasi_periodic.__module__]
ANGLES = np.array([[0.0, 0.0], [1.0, 2.0], [4.0, 5.0]])


def refuse(*_):
    raise ConvergenceError


def grown(orbit, mirror):
    family = CurveFamily(Section(orbit, centre_modes(orbit)[0], mirror), 17, 1e-13)
    return family, next(family.branch.follow(family.root(), 0.05, shortest=0.05, longest=0.05)).unknowns


@pytest.mark.parametrize(
    ("orbit", "goal"),
    [
        (lambda: tp.halo(0.01215, "L2", "south", jacobi=3.098), {"omega1": 1.8922}),
        (lambda: tp.vertical(tp.EARTH_MOON, "L1", jacobi=3.17), {"amplitude": 0.02}),
        (lambda: tp.dro(tp.EARTH_MOON, period=3.0), {"amplitude": 0.02, "mode": "planar"}),
    ],
)
def test_long_strides_and_short_steps_reach_the_same_torus(orbit, goal, monkeypatch):
    tori = []
    for closed in ("_steps", "_in_strides"):
        with monkeypatch.context() as patch:
            patch.setattr(ROUTES, closed, refuse)
            tori.append(tp.quasi_periodic(orbit(), **goal))
    strided, stepped = tori
    assert strided.frequencies == pytest.approx(stepped.frequencies, abs=1e-11)
    assert strided(ANGLES) == pytest.approx(stepped(ANGLES), abs=1e-10)
    assert strided.invariance_error < 2 * stepped.invariance_error


@pytest.mark.parametrize("symmetric", [True, False])
def test_the_ends_carry_their_own_gradients(paper_orbit, symmetric, differences):
    family, unknowns = grown(paper_orbit, paper_orbit.mirror if symmetric else None)
    problem = family.branch.problem

    def rows(z):
        ends = problem.boundary(z)
        return np.vstack([*ends.first, *ends.last, ends.duration, ends.conditions])

    z = unknowns[: problem.size]
    assert rows(z)[:, 1:] == pytest.approx(differences(lambda z: rows(z)[:, 0], z), abs=1e-7)
    starts = problem.boundary(z).first[..., 0]
    assert paper_orbit.model.jacobi(starts) == pytest.approx(paper_orbit.jacobi, abs=1e-11)


@pytest.mark.parametrize("grid", [[3, 17], [20, 17], [47, 21]])
def test_half_the_arcs_cover_the_torus_that_all_of_them_do(paper_orbit, grid):
    half, whole = (family.bundle(z) for family, z in (grown(paper_orbit, m) for m in (paper_orbit.mirror, None)))
    samples = half.on_grid(grid)
    assert samples == pytest.approx(whole.on_grid(grid), abs=1e-10)
    last = next(whole.flights(whole.counts))(whole.period * (1 - 1 / grid[0]))
    turn = np.exp(1j * np.arange(grid[1] // 2 + 1) * whole.frequencies[1] * whole.period * (1 - 1 / grid[0]))
    arrival = np.fft.irfft(np.fft.rfft(samples[-1], axis=0) * turn[:, None], grid[1], axis=0)[0]
    assert arrival == pytest.approx(last, abs=1e-10)


def test_noise_in_the_last_harmonics_asks_for_no_more_nodes():
    sizes = 0.1 ** np.arange(12)
    assert nodes_needed(np.maximum(sizes, 1e-8), noise=3e-8) <= nodes_needed(sizes) + 2 < nodes_needed(sizes + 1e-8)
