"""The nearest point where a torus crosses or doubles back on itself."""

import math

import numpy as np
import pytest

import torusphase as tp


@pytest.mark.parametrize("amplitude", [0.001, 0.02])
def test_every_point_of_a_figure_of_eight_is_on_it(amplitude):
    torus = tp.quasi_periodic(tp.vertical(tp.EARTH_MOON, "L1", jacobi=3.17), amplitude=amplitude)
    points = torus(np.random.default_rng(0).uniform(0, math.tau, (5000, 2)))[:, :3]
    assert torus.nearest(points)[0].max() < 1e-10


def test_a_distance_does_not_depend_on_the_other_points(paper_torus):
    points = np.random.default_rng(0).normal([1.1, 0.0, 0.0], 0.1, (20, 3))
    assert paper_torus.nearest(points)[0].tolist() == [paper_torus.nearest(point)[0] for point in points]
