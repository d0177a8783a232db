import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from torusphase.numerics.fourier import FourierSeries


def grid(order):
    return np.stack(np.meshgrid(*(math.tau * np.arange(n) / n for n in order), indexing="ij"), axis=-1)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(order=st.lists(st.integers(1, 6), min_size=1, max_size=3), seed=st.integers(0, 99))
def test_a_fit_interpolates_and_has_true_derivatives_in_up_to_three_angles(order, seed, differences):
    rng = np.random.default_rng(seed)
    samples, angles = rng.normal(size=(*order, 2)), rng.uniform(-7, 7, len(order))
    series = FourierSeries.fit(samples)
    assert series(grid(order)) == pytest.approx(samples, abs=1e-12)
    assert series.on_grid(order) == pytest.approx(samples, abs=1e-12)
    _, first, second = series.jet(angles)
    assert first == pytest.approx(differences(series, angles), abs=1e-7)
    assert second == pytest.approx(differences(lambda a: series.jet(a, 1)[1], angles), abs=1e-7)


def test_nyquist_modes_are_split_evenly():
    def corner(angles):
        return (np.cos(2 * angles[..., 0]) * np.cos(3 * angles[..., 1]))[..., None]

    angles = np.random.default_rng(0).uniform(0, 7, (20, 2))
    assert FourierSeries.fit(corner(grid((4, 6))))(angles) == pytest.approx(corner(angles), abs=1e-13)


def test_shifting_moves_the_origin():
    series = FourierSeries.fit(np.random.default_rng(0).normal(size=(5, 4, 3)))
    assert series.shifted([0.3, -1.1])([1.0, 2.0]) == pytest.approx(series([1.3, 0.9]), abs=1e-13)


def test_the_wrong_number_of_angles_is_refused():
    with pytest.raises(ValueError, match="2 angles"):
        FourierSeries.fit(np.ones((3, 3, 1)))([0.0, 0.0, 0.0])


@pytest.mark.parametrize("order", [(301,), (97, 29), (9, 8, 7)])
@pytest.mark.parametrize("decay", [0.0, 0.7])
def test_the_table_agrees_with_the_sum_of_the_modes(order, decay):
    rng = np.random.default_rng(0)
    noise, angles = FourierSeries.fit(rng.normal(size=(*order, 6))), rng.uniform(-7, 7, (50, len(order)))
    waves = noise.waves
    series = FourierSeries(waves, noise.coefficients * np.exp(-decay * np.abs(waves).sum(axis=0)))
    terms = np.exp(1j * angles @ waves)[:, None] * series.coefficients
    sums = terms.sum(axis=-1), terms @ (1j * waves.T), -np.einsum("pcm,am,bm->pcab", terms, waves, waves)
    for found, expected, tolerance in zip(series.jet(angles), sums, (1e-12, 1e-12, 1e-10), strict=True):
        assert np.abs(found - expected.real).max() < tolerance * np.abs(expected).max()


def test_a_noisy_series_in_three_angles_is_tabulated_in_bounded_memory():
    samples = np.random.default_rng(0).normal(size=(31, 21, 21, 6))
    series = FourierSeries.fit(samples)
    tracemalloc.start()
    values, peak = series(grid(samples.shape[:3])[0]), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 250e6
    assert values == pytest.approx(samples[0], abs=1e-7)


@pytest.mark.parametrize("angle", [math.nan, math.inf, -math.inf])
def test_an_angle_that_is_not_finite_gives_no_number(angle):
    assert np.isnan(FourierSeries.fit(np.ones((3, 3, 1)))([angle, 0.0])).all()


def test_a_fourth_angle_is_refused():
    with pytest.raises(ValueError, match="at most 3 angles"):
        FourierSeries.fit(np.ones((2, 2, 2, 2, 1)))(np.zeros(4))
