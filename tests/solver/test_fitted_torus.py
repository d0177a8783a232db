"""Tori from a user's own grid of states."""

import math

import numpy as np
import pytest

import torusphase as tp


def grid_of(torus, counts, closed=False):
    axes = [np.linspace(0, math.tau, count + closed, endpoint=closed) for count in counts]
    return torus(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1))


@pytest.mark.parametrize("closed", [False, True])
def test_a_fine_grid_gives_the_torus_its_frequencies_and_its_transfers(circular_l1_torus, closed, tmp_path):
    torus = circular_l1_torus
    fitted = tp.Torus.fit(torus.system, grid_of(torus, (64, 31), closed))
    assert fitted.orbit is None
    assert fitted.invariance_error < 1e-10
    assert fitted.frequencies == pytest.approx(torus.frequencies, abs=1e-10)
    assert fitted.amplitude == pytest.approx(0.02, rel=1e-8)
    fitted.save(tmp_path / "own.nc")
    case = {"shift": (0.3, 0.2), "duration": 3.0, "max_accel": 0.5, "method": "tracking", "strict": True}
    own, known = (tp.rephase(each, **case, winding="nearest") for each in (tp.Torus.load(tmp_path / "own.nc"), torus))
    assert own.delta_v == pytest.approx(known.delta_v, rel=1e-5)
    assert own.recover(1.0).duration == pytest.approx(known.recover(1.0).duration, rel=1e-3)


def test_a_forced_grid_is_judged_in_its_own_model(bicircular_torus, elliptic_torus):
    for torus, model in ((bicircular_torus, {"sun": True}), (elliptic_torus, {"eccentricity": 0.4})):
        states = grid_of(torus, (48, 41))
        for frequencies in (None, torus.frequencies, torus.frequencies[0]):
            fitted = tp.Torus.fit(torus.system.mu, states, frequencies, **model)
            assert (fitted.controllable, fitted.frequencies) == (1, pytest.approx(torus.frequencies))
        with pytest.warns(UserWarning, match="invariance error is"):
            assert tp.Torus.fit(torus.system, states).invariance_error > 1e-4


def test_a_coarse_grid_is_told_its_error(circular_l1_torus):
    with pytest.warns(UserWarning, match="the grid is coarse"):
        fitted = tp.Torus.fit(tp.EARTH_MOON, grid_of(circular_l1_torus, (12, 7)), circular_l1_torus.frequencies)
    assert fitted.invariance_error == pytest.approx(circular_l1_torus.error_by_order([12], [7])[0, 0], rel=1e-6)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda states: states[..., :3], {}, r"states: .* the shape is \(12, 7, 3\)"),
        (lambda states: np.where(states == states[2, 3, 1], np.nan, states), {}, r"states: .* at \[2, 3, 1\]"),
        (lambda states: states[:, :1], {}, "states: needs at least 3 different points along axis 1"),
        (lambda states: states[::-1], {}, "states: must run along the motion"),
        (lambda states: [[1, 2], [3]], {}, "states: must be an array of numbers"),
        (lambda states: states, {"frequencies": [2.0]}, "frequencies: "),
        (lambda states: states, {"frequencies": [2.0, 3.0], "eccentricity": 0.1}, "frequencies: must end with"),
        (lambda states: states, {"sun": True, "eccentricity": 0.1}, "sun: cannot go with an eccentricity"),
    ],
)
def test_a_bad_grid_is_refused_with_its_fault(circular_l1_torus, change, options, message):
    with pytest.raises(tp.InputError, match=f"^{message}"):
        tp.Torus.fit(tp.EARTH_MOON, change(grid_of(circular_l1_torus, (12, 7))), **options)
