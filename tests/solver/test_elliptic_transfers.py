import math

import numpy as np
import pytest

import torusphase as tp

CASE = {"start": 1.3, "shift": 1.1, "duration": 4.3, "max_accel": 0.5, "winding": "nearest"}
FIGURES = ("cost", "delta_v", "torus_error", "max_distance", "coast_time", "burns")


def figures(transfer):
    assert transfer.converged
    recovery = [] if math.isnan(transfer.delta_v) else [transfer.recover(t, strict=True).duration for t in (0.8, 2.5)]
    return [*(getattr(transfer, name) for name in FIGURES), transfer.final_angles[0], *recovery]


@pytest.mark.parametrize("method", tp.METHODS)
def test_eccentricity_zero_is_the_circular_problem(vertical_orbit, method):
    circular = tp.rephase(vertical_orbit, **CASE, method=method)
    elliptic = tp.rephase(tp.elliptic(vertical_orbit, 0), **CASE, start_anomaly=2.0, method=method)
    assert figures(elliptic) == pytest.approx(figures(circular), rel=1e-6, nan_ok=True)


@pytest.mark.parametrize("method", ["torus-energy", "min-energy", "min-fuel", "tracking"])
def test_the_cost_tends_to_the_circular_one_in_proportion_to_the_eccentricity(vertical_orbit, method):
    """This passes through the continued torus, which eccentricity zero does not need."""
    circular = tp.rephase(vertical_orbit, **CASE, method=method).cost
    near, nearer = (tp.rephase(tp.elliptic(vertical_orbit, e), **CASE, method=method).cost for e in (1e-4, 1e-5))
    assert nearer - circular == pytest.approx((near - circular) / 10, rel=2e-2)


@pytest.mark.parametrize("method", tp.METHODS)
def test_thrust_cannot_move_the_anomaly(elliptic_transfer, method):
    path = elliptic_transfer(method).trajectory
    assert path.angles[:, 1] == pytest.approx(math.pi / 4 + path.time)
    assert elliptic_transfer(method).final_angles == pytest.approx([1.8048, math.pi / 4 + path.time[-1]])


def test_distance_is_to_the_section_at_the_same_anomaly(elliptic_torus, elliptic_transfer):
    path, circle = elliptic_transfer("min-energy").trajectory, np.linspace(0, math.tau, 20_000)
    for k in range(50, 400, 50):
        section = elliptic_torus(np.column_stack([circle, np.full_like(circle, math.pi / 4 + path.time[k])]))
        least = np.linalg.norm(section[:, :3] - path.state[k, :3], axis=1).min()
        assert path.distance[k] == pytest.approx(least, rel=1e-3)


def test_a_second_angle_is_refused(elliptic_torus):
    with pytest.raises(tp.InputError, match=r"^shift: "):
        tp.rephase(elliptic_torus, **{**CASE, "shift": (1.0, 0.5)}, method="min-energy")
