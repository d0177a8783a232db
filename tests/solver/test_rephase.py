import dataclasses
import math
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import simpson
from scipy.interpolate import CubicSpline

import torusphase as tp

TORI = {
    "l1-north": (tp.EARTH_MOON, "L1", "north", 3.12, 0.02),
    "l2-low-perilune": (tp.EARTH_MOON, "L2", "north", 3.06, 0.015),
    "thin": (tp.EARTH_MOON, "L1", "south", 3.15, 0.001),
    "sun-earth": (tp.SUN_EARTH, "L2", "north", 3.0007, 1e-3),
}
FIXTURES = {"paper": "paper_torus", "elliptic": "elliptic_torus", "orbit": "paper_orbit"}
FLYABLE = ["min-energy", "min-fuel", "tracking", "patches", "min-deviation", "max-coast"]
# Torus, start, shift, duration in periods, max_accel.
BANK = [
    ("paper", (0, 0), (0, -2.094), 1.5, 0.5),  # the torus-space path runs through a pinch
    ("paper", (0, 0), (math.pi, 0), 1.5, 0.5),  # the first phase-space descent dives at the Moon
    ("l1-north", (1.0, 4.0), (-1.2, 2.5), 2.0, 0.25),
    ("l2-low-perilune", (5.0, 1.0), (0.8, -3.0), 1.2, 0.5),
    ("thin", (4.956, 3.497), (-1.743, 0.363), 1.02, 1.5),  # theta2 slips whole turns in short bursts
    ("sun-earth", (2.0, 2.0), (2.0, 1.0), 1.5, 0.03),
    ("elliptic", (4.0, 2.5), (1.1,), 1.7, 0.3),  # the last angle of the start is the anomaly
    ("orbit", (2.0,), (-1.4,), 1.5, 0.3),
]


class Transfers(dict):
    def __missing__(self, method):
        assert method in ("torus-throttle", "patches")
        pytest.skip("the throttle does not converge on the thin torus; another test holds it to saying why")


@pytest.fixture(scope="module", params=BANK, ids=lambda case: f"{case[0]}{case[2]}")
def solved(request):
    name, start, shift, periods, max_accel = request.param
    if name in FIXTURES:
        torus = request.getfixturevalue(FIXTURES[name])
        torus = torus if isinstance(torus, tp.Torus) else tp.Torus.from_orbit(torus)
    else:
        system, point, branch, jacobi, amplitude = TORI[name]
        torus = tp.quasi_periodic(tp.halo(system, point, branch, jacobi=jacobi), amplitude=amplitude)
    case = {"start": start, "shift": shift, "duration": periods * torus.orbit.period, "max_accel": max_accel}
    given = {**case, "start": start[: len(shift)], "start_anomaly": start[-1] if name == "elliptic" else None}
    transfers = Transfers()
    for method in FLYABLE:
        if (name, method) != ("thin", "patches"):
            transfers[method] = tp.rephase(torus, **given, winding="nearest", method=method, strict=True)
            if method in tp.REFERENCES:
                transfers[tp.REFERENCES[method]] = transfers[method].reference
    return torus, case, transfers


@pytest.mark.parametrize("method", tp.METHODS)
def test_every_method_joins_the_ends_within_the_limit(solved, method):
    torus, case, transfers = solved
    transfer, path = transfers[method], transfers[method].trajectory
    arrival = case["start"] + torus.frequencies * case["duration"]
    arrival[: torus.controllable] += case["shift"]
    assert transfer.residual < 1e-8
    assert transfer.final_angles == pytest.approx(arrival % math.tau)
    assert path.state[[0, -1]] == pytest.approx(torus([case["start"], arrival]), abs=1e-8)
    assert np.linalg.norm(path.control, axis=1).max() <= case["max_accel"] * (1 + 1e-8)
    assert len(path.time) >= 400
    assert (path.time[0], path.time[-1]) == (0, case["duration"])
    assert (np.diff(path.time) >= 0).all()


@pytest.mark.parametrize("method", ["min-energy", "min-fuel", "tracking", "min-deviation", "max-coast"])
def test_scipy_flies_the_sampled_control_to_the_same_place(solved, method, scipy_flight, arcs):
    torus, case, transfers = solved
    forcing = (torus.eccentricity or 0.0, case["start"][-1])
    path = transfers[method].trajectory
    delta_v = 0.0
    for arc in arcs(path):
        times, states, control = path.time[arc], path.state[arc], path.control[arc]
        delta_v += simpson(np.linalg.norm(control, axis=1), x=times)
        # Half a revolution at a time: the orbit multiplies the interpolation error by up to 2,000 in a whole one.
        for first in range(0, len(times) - 1, 100):
            last = min(first + 100, len(times) - 1)
            span = times[[first, last]]
            arrival = scipy_flight(torus.system.mu, states[first], span, CubicSpline(times, control), *forcing)
            assert arrival == pytest.approx(states[last], abs=1e-4 * torus.orbit.extent)
    assert delta_v == pytest.approx(transfers[method].delta_v, rel=1e-3)
    assert path.distance.max() <= transfers[method].max_distance < 1.05 * path.distance.max()


def test_tracking_pays_more_to_stay_closer(solved):
    _, _, transfers = solved
    assert transfers["tracking"].torus_error < transfers["min-energy"].torus_error / 3
    assert transfers["tracking"].delta_v > transfers["min-energy"].delta_v


def test_on_a_very_thin_torus_the_smooth_methods_and_the_patches_converge():
    """Theta2 slips whole turns in short bursts."""
    torus = tp.quasi_periodic(tp.halo(tp.EARTH_MOON, "L1", "south", jacobi=3.15), amplitude=0.001)
    case = {"start": (4.956, 3.497), "shift": (-1.743, 0.363), "duration": 1.02 * torus.orbit.period, "max_accel": 1.5}
    cheap, close, patches = (tp.rephase(torus, **case, winding="nearest", method=m) for m in ("CME", "CMETEH", "CMTP"))
    for transfer in (cheap, close, close.reference, patches, patches.reference):
        assert transfer.trajectory.state[-1] == pytest.approx(torus(cheap.final_angles), abs=1e-8)
    assert close.torus_error < cheap.torus_error / 3
    assert patches.coast_time > 0


@pytest.mark.parametrize("method", ["torus-throttle", "min-fuel", "patches"])
def test_an_on_off_control_is_full_thrust_or_none(solved, method, arcs):
    _, case, transfers = solved
    path = transfers[method].trajectory
    throttle = np.linalg.norm(path.control, axis=1) / case["max_accel"]
    assert all(not throttle[arc].any() or throttle[arc] == pytest.approx(1, abs=1e-6) for arc in arcs(path))
    assert 0 < throttle.mean() < 1


@pytest.mark.parametrize("method", tp.METHODS)
def test_no_shift_is_a_coast(paper_torus, method):
    transfer = tp.rephase(
        paper_torus, shift=(0, math.tau), duration=4.0, max_accel=0.5, method=method, winding="nearest"
    )
    assert transfer.cost == pytest.approx(0, abs=1e-16)
    if method in FLYABLE:
        assert (transfer.burns, transfer.coast_time) == (0, 4.0)
        assert transfer.max_distance < 1e-9


def test_tracking_at_epsilon_zero_is_min_energy(paper_torus, paper_case, paper_reference):
    tracking = tp.rephase(paper_torus, **paper_case, method="tracking", epsilon=0, reference=paper_reference)
    assert tracking.cost == pytest.approx(tp.rephase(paper_torus, **paper_case, method="min-energy").cost, rel=1e-9)


def test_a_target_is_the_same_as_its_shift(paper_torus, paper_case):
    case = {**paper_case, "start": (1.0, -2.0), "method": "min-energy"}
    by_shift = tp.rephase(paper_torus, **case)
    by_target = tp.rephase(paper_torus, **{**case, "shift": None, "target": by_shift.final_angles})
    assert by_target.shift == pytest.approx(by_shift.shift)
    assert by_target.cost == pytest.approx(by_shift.cost, rel=1e-9)


def test_a_mirrored_transfer_costs_the_same(symmetric_torus):
    case = {"shift": (1.0, -2.0), "duration": 4.5, "max_accel": 0.5, "method": "min-energy", "winding": "nearest"}
    forward = tp.rephase(symmetric_torus, start=(0.4, 1.0), **case)
    assert tp.rephase(symmetric_torus, start=-forward.final_angles, **case).cost == pytest.approx(
        forward.cost, rel=1e-7
    )


@pytest.mark.parametrize("method", tp.METHODS)
def test_a_pickled_neighbour_warm_starts_without_changing_the_answer(paper_torus, paper_case, method):
    neighbour = pickle.loads(pickle.dumps(tp.rephase(paper_torus, **{**paper_case, "duration": 4.8}, method=method)))
    warm, cold = (tp.rephase(paper_torus, **paper_case, method=method, guess=guess) for guess in (neighbour, None))
    assert warm.cost == pytest.approx(cold.cost, rel=1e-7)


@pytest.mark.parametrize("method", tp.METHODS)
@pytest.mark.parametrize(
    ("fixture", "shift", "duration", "max_accel"),
    [
        ("paper_torus", (1.0, 0.5), 4.0, 0.005),
        ("paper_torus", (1.885, 0.785), 1.5, 0.1),
        ("paper_torus", (1.5, "free"), 5.0, 0.005),
        ("elliptic_torus", -2.6, 4.3, 0.005),
        ("vertical_orbit", -2.0, 5.0, 0.005),
    ],
    ids=str,
)
def test_too_little_thrust_or_time_gives_a_limit_that_would_do(request, method, fixture, shift, duration, max_accel):
    torus = request.getfixturevalue(fixture)
    case = {"shift": shift, "duration": duration, "method": method, "winding": "nearest"}
    transfer = tp.rephase(torus, **case, max_accel=max_accel)
    assert transfer.status == "thrust_limited"
    assert transfer.trajectory is None
    assert np.isnan([transfer.cost, transfer.delta_v, transfer.residual, *transfer.final_angles]).all()
    enough = float(re.search(r"about (\S+) would do", transfer.message)[1])
    assert tp.rephase(torus, **case, max_accel=enough).converged
    assert tp.rephase(torus, **case, max_accel=0.8 * enough).status == "thrust_limited"


@pytest.mark.parametrize("method", tp.METHODS)
def test_a_path_through_a_body_is_a_collision(paper_torus, paper_case, method):
    swollen = dataclasses.replace(tp.EARTH_MOON, mu=paper_torus.system.mu, radii_km=(6378.0, 70_000.0))
    transfer = tp.rephase(tp.Torus.from_arrays(paper_torus.to_arrays(), swollen), **paper_case, method=method)
    assert transfer.status == "collision"
    assert "smaller body" in transfer.message


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({"max_accel": 1e300}, "converged"),
        ({"duration": 30.0}, "converged"),
        ({"duration": 1e-3, "shift": (1e-7, 0)}, "converged"),
        ({"duration": 1e-6}, "thrust_limited"),
        ({"duration": 1e-200}, "not_converged"),
        ({"max_accel": 1e-300}, "thrust_limited"),
    ],
    ids=str,
)
@pytest.mark.filterwarnings("error")
def test_extreme_arguments_end_in_a_status(paper_torus, paper_case, change, status):
    assert tp.rephase(paper_torus, **{**paper_case, **change}, method="min-energy").status == status


def test_an_epsilon_too_near_one_to_resolve_is_explained(paper_torus, paper_case, paper_reference):
    transfer = tp.rephase(paper_torus, **paper_case, method="tracking", epsilon=1 - 1e-15, reference=paper_reference)
    assert transfer.status == "not_converged"
    assert "epsilon" in transfer.message


def test_a_timeout_is_a_status_or_an_error(paper_torus, paper_case):
    assert tp.rephase(paper_torus, **paper_case, method="tracking", timeout=1e-9).status == "timeout"
    with pytest.raises(tp.TransferError, match="timeout"):
        tp.rephase(paper_torus, **paper_case, method="tracking", timeout=1e-9, strict=True)


def test_the_reference_of_another_problem_is_refused(paper_torus, paper_case, paper_reference):
    with pytest.raises(tp.InputError, match=r"^reference: "):
        tp.rephase(paper_torus, **{**paper_case, "duration": 5.0}, method="tracking", reference=paper_reference)


@pytest.mark.parametrize(
    "change",
    [
        {"duration": -1},
        {"duration": 1e3},
        {"duration": "5"},
        {"max_accel": 0},
        {"max_accel": math.inf},
        {"shift": (1.0,)},
        {"shift": (1.0, math.nan)},
        {"shift": 1.0},
        {"shift": None},
        {"shift": (1.0, "fre")},
        {"shift": "free"},
        {"start": (0, "free")},
        {"start_anomaly": 0.0},
        {"target": (0, 0)},
        {"start": "00"},
        {"method": "min-enrgy"},
        {"epsilon": 1},
        {"law": None},
        {"winding": "longest"},
        {"timeout": 0},
        {"guess": 3},
    ],
    ids=str,
)
def test_bad_arguments_are_named(paper_torus, paper_case, change):
    with pytest.raises(tp.InputError, match=f"^{next(iter(change))}: "):
        tp.rephase(paper_torus, **{**paper_case, "method": "min-energy", **change})


def test_names_can_be_checked_without_starting_numba():
    script = "import sys, torusphase as tp; print(tp.method_name(' cmeteh'), 'numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["tracking", "False"]
    assert all(hasattr(tp, name) for name in tp.__all__)
