"""The library's figures show the solver's numbers, in the units that their axes name."""

import math
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.collections import LineCollection
from matplotlib.colors import to_hex

import torusphase as tp
from figures import assert_legible, legend, line, marked, words
from torusphase.plots.style import VERMILION

matplotlib.use("agg")

KM, SECONDS = tp.EARTH_MOON.length_km, tp.EARTH_MOON.time_s
DAYS, MPS = SECONDS / 86400, 1e3 * KM / SECONDS
CASE = {"shift": (0.5, 0.25), "max_accel": 0.5, "winding": "nearest"}


@pytest.fixture(autouse=True)
def no_figure_left_open():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def transfers(circular_l1_torus):
    methods = ("min-fuel", "min-energy", "tracking", "torus-energy")
    return {each: tp.rephase(circular_l1_torus, **CASE, duration=3, method=each, strict=True) for each in methods}


@pytest.fixture(scope="module")
def failed(circular_l1_torus):
    return tp.rephase(circular_l1_torus, **CASE | {"max_accel": 1e-3}, duration=1, method="min-energy")


def from_the_moon(states):
    return (states[..., :3] - [1 - tp.EARTH_MOON.mu, 0, 0]) * KM / 1000


def test_a_transfer_is_drawn_with_its_burns_its_ends_the_moon_and_its_recoveries(transfers):
    transfer = transfers["min-fuel"]
    path, recovery = transfer.trajectory, transfer.recover(1.5)
    figure = transfer.plot(aborts=[1.5])
    solid, _, side, _ = figure.axes
    assert solid.name == "3d"
    assert (side.get_xlabel(), side.get_ylabel()) == ("x (1000 km)", "z (1000 km)")
    assert {"Torus", "Moon", "Coast", "Thrust (wider: more)", "Recovery", "Abort"} <= set(legend(figure))
    assert f"Delta-v {transfer.delta_v * MPS:.4g} m/s in {3 * DAYS:.4g} days" in words(figure)

    points = from_the_moon(path.state)[:, [0, 2]]
    (burns,) = [
        c for c in side.collections if isinstance(c, LineCollection) and to_hex(c.get_color()[0]) == VERMILION.lower()
    ]
    thrusting = np.linalg.norm(path.control, axis=1) > 0.25
    starts = [a for a, b in burns.get_segments() if (a != b).any()]
    np.testing.assert_allclose(starts, points[:-1][thrusting[:-1] & (np.diff(path.time) > 0)])
    np.testing.assert_allclose(marked(side, "s"), points[-1:])
    np.testing.assert_allclose(marked(side, "X"), from_the_moon(recovery.trajectory.state[:1])[:, [0, 2]])
    (moon,) = side.patches
    assert (*moon.center, moon.radius) == pytest.approx((0, 0, 1.7371))
    assert_legible(figure)


def test_a_far_body_is_not_drawn_where_it_lines_up_with_a_projection(circular_l1_torus):
    figure = circular_l1_torus.plot(views="yz")
    assert "Earth" not in legend(figure)
    assert [patch.radius for patch in figure.axes[0].patches] == pytest.approx([1.7371])


def test_a_planar_orbit_is_drawn_in_its_plane_and_a_bare_system_in_its_own_units():
    (axes,) = tp.lyapunov(0.3, "L1", jacobi=3.9).plot().axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("x (LU)", "y (LU)")


def test_the_torus_function_is_the_torus_at_each_pair_of_angles(circular_l1_torus):
    figure = tp.plots.torus_function(circular_l1_torus)
    (axes,) = [each for each in figure.axes if each.get_title() == "vz (m/s)"]
    (image,) = axes.collections
    np.testing.assert_allclose(image.get_array(), circular_l1_torus(image.get_coordinates())[..., 5] * MPS, atol=1e-9)
    assert_legible(figure)


def test_the_error_falls_with_the_order_even_through_a_close_pass(circular_l1_torus, nrho):
    figure = tp.plots.fourier_error(circular_l1_torus)
    orders, errors = line(figure.axes[0], "Along θ₂, others finest").T
    finest = line(figure.axes[0], "Along θ₁, others finest")[-1, 0]
    np.testing.assert_allclose(errors, circular_l1_torus.error_by_order([int(finest)], orders.astype(int))[0])
    assert_legible(figure)

    errors = line(tp.plots.fourier_error(nrho).axes[0], "Along θ₁")[:, 1]
    assert errors[0] > 0.1
    assert errors[-1] < 1e-9
    assert_legible(tp.plots.torus_function(nrho))


def test_histories_are_in_days_kilometres_and_millimetres_a_second_squared(transfers):
    path = transfers["min-energy"].trajectory
    thrust, distance = tp.plots.histories(transfers["min-energy"]).axes
    assert ("(mm/s²)" in thrust.get_ylabel(), "(km)" in distance.get_ylabel()) == (True, True)
    expected = np.linalg.norm(path.control, axis=1) * 1e6 * KM / SECONDS**2
    np.testing.assert_allclose(line(thrust, "min-energy"), np.column_stack([path.time * DAYS, expected]))
    np.testing.assert_allclose(line(distance, "min-energy")[:, 1], path.distance * KM)

    _, plain = tp.plots.histories(transfers["min-energy"], physical=False).axes
    assert plain.get_xlabel() == "Time since departure (TU)"
    np.testing.assert_array_equal(line(plain, "min-energy"), np.column_stack([path.time, path.distance]))


def test_days_in_the_elliptic_problem_follow_keplers_equation():
    e, start = 0.2, 1.0
    torus = tp.elliptic(tp.vertical(tp.EARTH_MOON, "L1", frequency=2.1981), e)
    transfer = tp.rephase(torus, shift=0.2, start_anomaly=start, duration=2.0, max_accel=0.5, method="min-energy")
    anomaly = start + transfer.trajectory.time
    eccentric = 2 * np.arctan(math.sqrt((1 - e) / (1 + e)) * np.tan(anomaly / 2))
    mean = eccentric - e * np.sin(eccentric)
    days, km = line(tp.plots.histories(transfer).axes[1], "min-energy").T
    np.testing.assert_allclose(days, (mean - mean[0]) * DAYS, atol=1e-12)
    np.testing.assert_allclose(km, transfer.trajectory.distance * KM * (1 - e * e) / (1 + e * np.cos(anomaly)))
    assert "θ₂, true anomaly (rad)" in words(tp.plots.angles(transfer))


def test_the_lead_in_angle_space_ends_at_the_shift(transfers):
    figure = tp.plots.angles([transfers["torus-energy"], transfers["tracking"]])
    for angle, shift in zip("₁₂", CASE["shift"], strict=True):
        (axes,) = [each for each in figure.axes if each.get_ylabel() == f"Lead in θ{angle} (rad)"]
        for method in ("torus-energy", "tracking"):
            np.testing.assert_allclose(line(axes, method)[[0, -1]], [[0, 0], [3 * DAYS, shift]], atol=1e-4)
    assert_legible(figure)


def test_the_velocity_costate_of_min_energy_is_against_its_control(transfers):
    figure, control = tp.plots.costates(transfers["min-energy"]), transfers["min-energy"].trajectory.control
    drawn = np.column_stack([line(figure.axes[1], name)[:, 1] for name in "xyz"])
    np.testing.assert_allclose(drawn, -control / np.abs(control).max(), atol=1e-6)
    assert_legible(figure)
    assert "Control frequency (rad/TU)" in words(tp.plots.costates(transfers["torus-energy"]))


def test_the_homotopy_starts_from_min_energy(transfers):
    figure = tp.plots.homotopy(transfers["tracking"], epsilons=[0, 0.9])
    cheapest = transfers["min-energy"].delta_v * MPS
    assert figure.axes[0].get_title() == f"epsilon = 0\ndelta-v {cheapest:.4g} m/s"
    assert figure.axes[1].get_title().startswith("epsilon = 0.9\n")
    assert_legible(figure)


def test_recovery_times_are_those_of_the_recoveries(transfers):
    transfer = transfers["min-fuel"]
    figure = tp.plots.recovery_times([transfer, transfers["torus-energy"]], aborts=2)
    expected = [(at * DAYS, transfer.recover(at).duration * DAYS) for at in (1.0, 2.0)]
    np.testing.assert_allclose(line(figure.axes[0], "min-fuel"), expected)
    assert "torus-energy, which cannot be flown" in words(figure)
    assert f"Back on the torus in {expected[0][1]:.4g} days" in words(transfer.recover(1.0).plot(views="xy"))


def test_the_frontier_joins_only_transfers_that_no_other_beats(transfers, failed):
    flown = [transfers[each] for each in ("min-fuel", "min-energy", "tracking")]
    points = [(each.delta_v * MPS, each.torus_error) for each in flown]
    best = sorted(p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points))
    figure = tp.plots.frontier([*transfers.values(), failed])
    np.testing.assert_allclose(line(figure.axes[0], "Frontier"), best)
    assert "Not drawn: min-energy (thrust_limited)" in words(figure)


def test_a_window_marks_its_least_cost_and_puts_a_failure_below_the_scale(circular_l1_torus):
    window = tp.window(circular_l1_torus, **CASE, durations=[0.2, 2, 3], method="min-energy")
    figure = window.plot()
    (axes,) = figure.axes
    np.testing.assert_allclose(line(axes, "Least cost"), [[window.best_duration * DAYS, np.nanmin(window.costs)]])
    np.testing.assert_allclose(marked(axes, "x")[:, 0], [0.2 * DAYS])
    assert "Failed" in legend(figure)
    assert_legible(figure)


def test_a_heat_map_sorts_its_axes_and_marks_each_kind_of_failure():
    values, statuses = [[3, math.nan, 1], [math.nan, 5, 4]], [["converged", "timeout", "converged"], ["collision"] * 3]
    labels = {"x_label": "$x", "y_label": r"\y ($)", "label": "Cost $1 to $2"}
    figure = tp.plots.heat_map([30, 20, 10], [1, 2], values, statuses=statuses, **labels)
    axes = figure.axes[0]
    np.testing.assert_array_equal(axes.images[0].get_array().filled(-1), [[1, -1, 3], [4, 5, -1]])
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["10", "20", "30"]
    assert (marked(axes, "s").tolist(), marked(axes, "^").tolist()) == ([[1, 0]], [[2, 1]])
    assert sorted(legend(figure)) == ["Collision", "Timeout"]
    assert_legible(figure)


def test_one_failure_among_ninety_thousand_cells_can_be_seen():
    values, steps = np.ones((300, 300)), np.arange(300.0)
    values[7, 250] = values[100:120, :20] = math.nan
    axes = tp.plots.heat_map(steps, steps, values, x_label="x", y_label="y", label="z").axes[0]
    assert marked(axes, "X").tolist() == [[250, 7]]
    assert axes.get_title() == "401 failed"


def test_every_method_has_a_colour_and_a_marker_of_its_own():
    from torusphase.plots.style import look_of

    looks = [look_of(method) for method in tp.METHODS]
    assert len({look.colour for look in looks}) == len({look.marker for look in looks}) == len(looks)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda good, bad: bad.plot(), "no trajectory to plot, as it is thrust_limited"),
        (lambda good, bad: good.plot(views="zz"), "views"),
        (lambda good, bad: good.plot(views=[]), "one or more of 3d"),
        (lambda good, bad: good.plot(aborts=1.5), "a count, or a list of times"),
        (lambda good, bad: tp.plots.histories([]), "a sequence of one or more"),
        (lambda good, bad: tp.plots.homotopy(good), "by the method tracking, not min-fuel"),
        (lambda good, bad: tp.plots.torus(good), "torus"),
        (lambda good, bad: tp.plots.window(good), "must be a Window"),
        (lambda good, bad: tp.plots.heat_map([1], [1, 2], [[1, 2]], x_label="", y_label="", label=""), "2 by 1"),
    ],
)
def test_what_cannot_be_drawn_is_refused_with_the_reason_and_leaves_no_figure(transfers, failed, draw, message):
    with pytest.raises(tp.InputError, match=message):
        draw(transfers["min-fuel"], failed)
    assert not pyplot.get_fignums()


def test_matplotlib_is_loaded_only_for_a_figure():
    script = "import sys, torusphase as tp; tp.rephase; tp.plots; print('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"
