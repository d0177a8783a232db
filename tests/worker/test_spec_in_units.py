"""Specs in physical units and with the user's own orbit: what they pose to the solver, and what is refused."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import torusphase as tp
from torusphase_worker.errors import BadInputError
from torusphase_worker.spec import parse_spec, read_spec, units
from torusphase_worker.spec.scaling import Scaling
from torusphase_worker.spec.units import Quantity

KM, S = tp.EARTH_MOON.length_km, tp.EARTH_MOON.time_s
DAY, MPS2 = 86_400 / S, S**2 / KM / 1000
NAMED = {"system": {"name": "earth-moon"}}
PLAIN = {**NAMED, "torus": ..., "transfer.shift": {"theta1": 1}}
CRAFT = {**NAMED, "transfer.max_accel": ..., "spacecraft": {"thrust": "0.1 N", "mass": "180 kg", "isp": "1700 s"}}
STATE = [1.1, 0, 0.1, 0, -0.2, 0]
ROWS = [{"row": 7, "state": STATE, "period": 3.1}, {"row": 2, "state": [1.2, *STATE[1:]], "period": 3.2}]


def span(start, stop, **rest):
    return {"start": start, "stop": stop, **rest}


def test_every_key_with_a_dimension_takes_its_unit(plan_of):
    plan = plan_of(
        {
            **NAMED,
            "methods": ["max-coast"],
            "orbit.jacobi": ...,
            "orbit.period": "14 d",
            "torus": {"amplitude": "500 km"},
            "transfer.origin": ["400000 km", 0, 0.1, "0 m/s", "200 m/s", 0],
            "transfer.start": {"theta1": "90°"},
            "transfer.shift": {"theta1": "108 deg", "theta2": "0.5 rad"},
            "transfer.duration": "21 days",
            "transfer.max_accel": "1.36 mm/s²",
            "transfer.corridor": "5000 km",
            "abort.times": ["12 h", 1.5],
            "options.case_timeout": "2 min",
        }
    )
    torus, point = plan.torus(0), plan.case(0).point
    assert (torus.orbit.period, torus.amplitude) == pytest.approx((14 * DAY, 500 / KM), rel=1e-14)
    assert torus.origin == pytest.approx((400_000 / KM, 0, 0.1, 0, 0.2 * S / KM, 0), rel=1e-14)
    assert (*point.start, *point.shift) == pytest.approx((math.pi / 2, 0, 0.6 * math.pi, 0.5), rel=1e-14)
    posed = (point.duration, point.max_accel, point.corridor, *plan.abort_starts(0))
    assert posed == pytest.approx((21 * DAY, 1.36e-3 * MPS2, 5000 / KM, DAY / 2, 1.5), rel=1e-14)
    assert plan.spec.options.case_timeout == 120
    assert parse_spec(plan.spec.to_json().encode()) == plan.spec

    torus = plan_of({**NAMED, "orbit.jacobi": "3.2 km^2/s^2", "torus.omega1": "0.1 rev/day"}).torus(0)
    assert (torus.orbit.jacobi, torus.omega1) == pytest.approx((3.2 * (S / KM) ** 2, math.tau / (10 * DAY)))


@pytest.mark.parametrize(
    ("sweep", "days"),
    [
        (["1 week", "36 h"], [7, 1.5]),
        ([2.5, "3 d"], [2.5 / DAY, 3]),
        (span("1 d", "48 h", step="6 h"), [1, 1.25, 1.5, 1.75, 2]),
        (span("1 d", "8 d", num="4", log="True"), [1, 2, 4, 8]),
    ],
)
def test_lists_and_ranges_take_units(plan_of, sweep, days):
    (axis,) = plan_of({**NAMED, "transfer.duration": sweep}).axes
    assert list(axis.values) == pytest.approx(np.multiply(days, DAY), rel=1e-14)


def test_degrees_need_no_named_system_and_zero_needs_no_unit(plan_of):
    for start in (0, "0 deg"):
        (axis,) = plan_of({"transfer.shift.theta1": span(start, "90 deg", step="45 deg")}).axes
        assert list(axis.values) == pytest.approx([0, math.pi / 4, math.pi / 2], rel=1e-15)
    (axis,) = plan_of({"transfer.shift.theta1": span("0 deg", 1, num=2)}).axes
    assert list(axis.values) == [0, 1]


def test_a_system_without_a_name_may_bring_its_own_units(plan_of):
    system = {"mu": 0.01, "length_km": 1000, "time_s": 43_200, "radii_km": [0, 20]}
    plan = plan_of({"system": system, "transfer.duration": "2 days"})
    assert plan.case(0).point.duration == 4
    assert plan.torus(0).orbit.system.radii_km == pytest.approx((0, 20))


def test_the_limit_of_a_spacecraft_is_its_thrust_over_its_mass(plan_of):
    plan = plan_of({**CRAFT, "spacecraft.thrust": ["100 mN", "0.3 N"], "spacecraft.mass": ["100 kg", "0.2 t"]})
    assert [(axis.name, list(axis.values)) for axis in plan.axes] == [("mass", [100, 200]), ("thrust", [0.1, 0.3])]
    limits = [plan.case(number).point.max_accel for number in range(4)]
    assert limits == pytest.approx(np.array([1e-3, 3e-3, 5e-4, 1.5e-3]) * MPS2, rel=1e-14)


@given(days=st.floats(1e-3, 400), anomaly=st.floats(-50, 50), e=st.floats(0, 0.95))
def test_a_span_of_anomaly_lasts_the_days_asked_for(days, anomaly, e):
    swept = Scaling(KM, S, e, anomaly).span(Quantity(days, units.TIME))
    turns, rest = divmod(swept, math.tau)
    part, _ = quad(lambda f: (1 - e**2) ** 1.5 / (1 + e * math.cos(f)) ** 2, anomaly, anomaly + rest, limit=200)
    assert turns * math.tau + part == pytest.approx(days * DAY, abs=1e-7)


def test_on_an_ellipse_a_physical_limit_holds_at_every_anomaly_and_is_reached(plan_of):
    e, changes = 0.3, {"transfer.max_accel": "1 mm/s^2", "transfer.corridor": "900 km"}
    point = plan_of({**PLAIN, "methods": ["max-coast"], "system.eccentricity": e, **changes}).case(0).point
    separations = KM * (1 - e**2) / (1 + e * np.cos(np.linspace(0, math.tau, 361)))
    assert (point.max_accel * KM**3 / S**2 / separations**2).max() == pytest.approx(1e-6, rel=1e-12)
    assert (point.corridor * separations).max() == pytest.approx(900, rel=1e-12)


def test_on_an_ellipse_a_physical_velocity_is_the_rate_of_the_physical_position():
    e, anomaly, days = 0.3, 1.0, 1e-6
    given = [Quantity(3e5, units.LENGTH)] * 3 + [Quantity(0.25, units.SPEED)] * 3
    scaling = Scaling(KM, S, e, anomaly)
    state, swept = scaling.state(given), scaling.span(Quantity(days, units.TIME))
    before, after = ((state[0] + state[3] * f) * KM * (1 - e**2) / (1 + e * math.cos(anomaly + f)) for f in (0, swept))
    assert before == pytest.approx(3e5, rel=1e-14)
    assert (after - before) / (days * 86_400) == pytest.approx(0.25, rel=1e-5)


@pytest.mark.parametrize("durations", ["9 days", ["9 days", "8 days"]])
def test_a_step_leads_to_the_very_point_of_its_neighbour(plan_of, monkeypatch, durations):
    monkeypatch.setattr("torusphase_worker.plan.CHAIN_LENGTH", 2)
    changes = {"spacecraft.thrust": ["1 N", "2 N"], "transfer.start_anomaly": ["0 deg", "90 deg", "180 deg"]}
    plan = plan_of({**PLAIN, **CRAFT, **changes, "system.eccentricity": 0.2, "transfer.duration": durations})
    shape = [len(axis.values) for axis in plan.axes]
    places = {plan.case(number).point: np.array(place) for number, place in enumerate(np.ndindex(*shape))}
    for batch in map(plan.batch, plan.chains(0)):
        inside = {case.point for case in batch.cases}
        for point in inside:
            adjacent = {other for other, place in places.items() if np.abs(place - places[point]).sum() == 1}
            assert set(map(point.after, batch.steps_outside(point))) == adjacent - inside


def test_each_row_of_a_catalogue_is_an_orbit(plan_of):
    plan = plan_of({"orbit": {"row": [2, 7], "catalogue": ROWS}})
    assert [(axis.name, list(axis.values)) for axis in plan.axes] == [("row", [2, 7])]
    assert [(plan.torus(n).orbit.state[0], plan.torus(n).orbit.period) for n in (0, 1)] == [(1.2, 3.2), (1.1, 3.1)]


@pytest.mark.parametrize(
    ("changes", "angles"),
    [({}, 2), ({"system.eccentricity": 0}, 3), ({"system.sun": True}, 3), ({**PLAIN, "system.sun": True}, 2)],
)
def test_only_a_forced_torus_table_has_a_third_angle(plan_of, changes, angles):
    plan = plan_of({**NAMED, **changes})
    assert len(plan.spec.angles) == angles
    assert plan.case(0).point.start_anomaly == (0 if changes else None)


def test_case_spaces_and_quotes_change_nothing(plan_of, document):
    clean = {**CRAFT, "torus.mode": 2, "abort.count": 3, "system.sun": True, "transfer.duration": ["21 days"]}

    def typed(node):
        if isinstance(node, dict):
            return {f" {key.title()} ": typed(value) for key, value in node.items()}
        return list(map(typed, node)) if isinstance(node, list) else f" {str(node).upper()} "

    assert parse_spec(json.dumps(typed(document(clean))).encode()) == plan_of(clean).spec
    assert plan_of({"system.sun": False}).spec == plan_of().spec


@pytest.mark.parametrize(
    ("changes", "key", "remedy"),
    [
        ({"transfer.duration": "21 days"}, "transfer.duration", "need a named system"),
        ({"abort.times": [0, "1 d"]}, "abort.times", "need a named system"),
        ({"transfer.origin": ["1 km", *STATE[1:]]}, "transfer.origin", "need a named system"),
        ({**CRAFT, "system": {"mu": 0.01}}, "spacecraft", "need a named system"),
        ({**NAMED, "transfer.duration": "21 km"}, "transfer.duration", "is a length; write a time"),
        ({**NAMED, "transfer.duration": ["2 d", "3 N"]}, "transfer.duration[1]", "is a force"),
        ({**NAMED, "transfer.duration": span("2 d", "3 kg", num=2)}, "transfer.duration.stop", "is a mass"),
        ({**NAMED, "transfer.duration": span(2, "30 d", num=2)}, "transfer.duration", "every value a unit"),
        ({**NAMED, "transfer.duration": [13, "125 days"]}, "transfer.duration", "two ways"),
        ({**NAMED, "transfer.duration": ["1 d", "24 h"]}, "transfer.duration", "twice"),
        ({**NAMED, "transfer.duration": "-1 d"}, "transfer.duration", "above 0"),
        ({**NAMED, "transfer.duration": "20 yr"}, "transfer.duration", "100 periods"),
        ({**NAMED, "transfer.origin": [*STATE[:5], "1 km"]}, "transfer.origin[5]", "write a speed"),
        ({**NAMED, "abort.times": "18 d"}, "abort.times", "18.0 days is outside the transfer"),
        ({"transfer.shift.theta1": [math.pi, "180 deg"]}, "transfer.shift.theta1", "in two units"),
        ({**PLAIN, "system.eccentricity": 0.1, "transfer.duration": [2.5, "9 d"]}, "transfer.duration", "no fixed"),
        ({"transfer.start.theta1": [f"{k} deg" for k in range(10_001)]}, "spec", "as a range"),
        ({"abort.states": [STATE] * 1001}, "abort.states", "at most 1,000"),
        ({"options.epsilon": "0.5 km"}, "options.epsilon", "with no unit"),
        ({**CRAFT, "spacecraft.mass": 180}, "spacecraft.mass", 'as in "180 kg"'),
        ({**CRAFT, "spacecraft.thrust": "30 MN"}, "spacecraft.thrust", "milli or mega"),
        ({**CRAFT, "spacecraft.mass": ...}, "spacecraft.mass", "is missing"),
        ({**CRAFT, "spacecraft.thrust": ...}, "transfer.max_accel", "or else spacecraft.thrust"),
        ({**NAMED, "spacecraft": CRAFT["spacecraft"]}, "spacecraft.thrust", "cannot stand beside transfer.max_accel"),
        ({"transfer.Duration ": 5}, "transfer.duration", "given twice, as 'duration' and as 'Duration '"),
        ({"system.sun": True}, "system.sun", 'system.name = "earth-moon"'),
        ({**NAMED, "system.sun": True, "system.eccentricity": 0}, "system.sun", "cannot stand beside"),
        ({"system.length_km": 1000}, "system.time_s", "is missing"),
        ({**NAMED, "system.radii_km": [2, 1]}, "system.radii_km", "known from system.name"),
        ({"torus.mode": True}, "torus.mode", '1, 2, "planar" or "vertical"'),
        ({"orbit": {"family": "dro", "point": "L1", "jacobi": 3}}, "orbit.point", "no meaning for a dro"),
        ({"orbit": {"family": "lyapunov", "jacobi": 3}}, "orbit.point", "is missing"),
        ({"orbit.family": "lyapunov"}, "orbit.branch", "no meaning for a lyapunov"),
        ({"orbit.family": ...}, "orbit.family", "or else orbit.state or orbit.file"),
        ({"orbit": {"state": STATE}}, "orbit.period", "is missing"),
        ({"orbit": {"state": STATE, "period": 3, "jacobi": 3}}, "orbit.jacobi", "cannot stand beside orbit.state"),
        ({"orbit": {"state": STATE, "period": 3, "match": 2}}, "orbit.match", "remove it"),
        ({"orbit": {"file": "orbits.csv", "row": 1}}, "orbit.file", "never by a server"),
        ({"orbit": {"row": 1}}, "orbit.row", "needs orbit.file"),
        ({"orbit": {"row": span(2, 10**6, step=1), "catalogue": ROWS}}, "orbit.row", "3 is not in orbit.catalogue"),
        ({"orbit": {"row": 2, "catalogue": [{"row": 2, "period": 3}]}}, "orbit.catalogue[0].state", "is missing"),
    ],
)
def test_a_fault_names_its_key_alone(plan_of, changes, key, remedy):
    with pytest.raises(BadInputError) as caught:
        plan_of(changes)
    (problem,) = caught.value.problems
    assert problem.key == key
    assert remedy in problem.message


UNITS = {
    "orbit.jacobi": "km^2/s^2",
    "torus.omega1": "deg/d",
    "transfer.duration": "h",
    "transfer.start_anomaly": "deg",
    "spacecraft.thrust": "mN",
    "spacecraft.mass": "kg",
    "abort.times": "s",
}


@given(key=st.sampled_from(list(UNITS)), e=st.floats(0, 1), data=st.data())
def test_any_physical_sweep_is_refused_or_poses_finite_cases(plan_of, key, e, data):
    one = st.floats(0.1, 100).map(lambda x: f"{x} {UNITS[key]}") | st.floats().map(lambda x: f"{x}{UNITS[key]}")
    ranges = st.fixed_dictionaries({"start": one, "stop": one, "num": st.integers(0, 9)})
    sweep = data.draw(one | st.lists(one | st.floats(0, 9), max_size=3) | ranges)
    try:
        plan = plan_of({**CRAFT, "system.eccentricity": e, "abort.times": 0, key: sweep})
    except BadInputError:
        return
    assert parse_spec(plan.spec.to_json().encode()) == plan.spec
    for number in range(plan.case_count):
        point, torus = plan.case(number).point, plan.torus(plan.torus_of(number))
        assert np.isfinite([point.duration, point.start_anomaly, torus.omega1, *plan.abort_starts(number)]).all()
        assert 0 < point.max_accel < math.inf


def test_the_reference_spec_of_a_spacecraft_is_read(shared):
    spec = read_spec(shared / "specs" / "nrho.yaml")
    assert (spec.orbit.period, spec.spacecraft.isp) == (Quantity(6.5625, units.TIME), Quantity(1700, units.SECONDS))
