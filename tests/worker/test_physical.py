"""Physical units on an ellipse, against Kepler's second law."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from torusphase_worker.physical import Scales

ONE_DAY = Scales(length_km=1000.0, time_s=86_400.0)


@given(span=st.floats(0, 20), anomaly=st.floats(-10, 10), e=st.floats(0, 0.9))
def test_days_are_the_integral_of_the_area_swept(span, anomaly, e):
    expected, _ = quad(lambda f: (1 - e**2) ** 1.5 / (1 + e * math.cos(f)) ** 2, anomaly, anomaly + span, limit=200)
    assert ONE_DAY.days(span, anomaly, e) == pytest.approx(expected, abs=1e-7)


def test_the_farthest_point_in_kilometres_need_not_be_the_farthest_in_length_units():
    distances, anomalies = np.array([0.02, 0.01]), np.array([0, math.pi])
    assert ONE_DAY.max_distance_km(0.02, distances, anomalies, 0.5) == pytest.approx(0.01 * 1500)
    assert ONE_DAY.max_distance_km(0.021, distances, anomalies, 0.0) == 0.021 * 1000
