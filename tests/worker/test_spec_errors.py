"""Every way to get a spec wrong names the key, and says what would work."""

import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from torusphase_worker.dimensions import SWEEPABLE
from torusphase_worker.errors import BadInputError
from torusphase_worker.spec import parse_spec, read_spec


def problems(document) -> dict[str, str]:
    with pytest.raises(BadInputError) as caught:
        parse_spec(json.dumps(document).encode())
    return {problem.key: problem.message for problem in caught.value.problems}


PLAIN = {"torus": ..., "transfer.shift": {"theta1": 1}}
ELLIPTIC = {**PLAIN, "system.eccentricity": 0}


def span(start, stop, **rest):
    return {"start": start, "stop": stop, **rest}


@pytest.mark.parametrize(
    ("key", "value", "remedy"),
    [
        ("transfer.duraton", 4, "did you mean duration?"),
        ("method", [], "did you mean methods?"),
        ("duration", 4, "did you mean transfer.duration?"),
        ("options.methods", [], "belongs at the top"),
        ("output.colour", "red", "use one of trajectories"),
        ("transfer.shift.theta3", 1, "set transfer.start_anomaly"),
        ("transfer.duration", ..., "is missing; give the time of flight"),
        ("transfer.duration", True, "must be a number"),
        ("transfer.duration", "4,5", "decimal point"),
        ("transfer.duration", None, "not an empty value"),
        ("transfer.duration", math.nan, "finite"),
        ("transfer.duration", -math.inf, "finite"),
        ("transfer.duration", 10**400, "finite"),
        ("transfer.duration", -1, "above 0"),
        ("transfer.duration", 0, "above 0"),
        ("transfer.duration", [3, 0], "above 0"),
        ("transfer.duration", span(-1, 3, num=3), "above 0"),
        ("transfer.duration", [], "at least one"),
        ("transfer.duration", [3, 4, 3.0], "lists 3.0 twice"),
        ("transfer.duration", span(3, 7, num=0), "empty"),
        ("transfer.duration", span(7, 3, step=1), "empty"),
        ("transfer.duration", span(3, 7, step=0), "step of 0"),
        ("transfer.duration", span(3, 7, step=1.5), "num = 4"),
        ("transfer.duration", span(3, 7, num=1), "both ends"),
        ("transfer.duration", span(3, 3, num=2), "repeats"),
        ("transfer.duration", span(3, 7, step=5e-324), "repeats"),
        ("transfer.duration", span(3, 7), "exactly one of num and step"),
        ("transfer.duration", span(3, 7, num=5, step=1), "exactly one of num and step"),
        ("transfer.duration", 1e4, "100 periods"),
        ("transfer.shift.theta1", span(0, 1, num=3, log=True), "above 0"),
        ("transfer.shift", [1, 2], "a table with keys among theta1, theta2"),
        ("transfer.shift.theta2", "fre", 'or "free"'),
        ("transfer.start.theta2", "free", "must be a number"),
        ("transfer.start_anomaly", 1, "add system.eccentricity"),
        ("abort", {}, "abort.count or abort.fractions or abort.times"),
        ("abort", 6, "a table with keys among count"),
        ("abort.count", 0, "1 or more"),
        ("abort.count", 2.5, "whole number"),
        ("abort.count", "two", "such as 6"),
        ("abort.count", 1001, "at most 1,000"),
        ("abort.fractions", span(0, 1, num=10**9), "at most 1,000"),
        ("abort.fractions", [0.5, 1.5], "within the transfer, from 0 to 1"),
        ("abort.fractions", [], "at least one"),
        ("abort.times", [-1, 2], "within the transfer"),
        ("abort.times", [1, 4.5], "4.5 is outside the transfer; times count from departure, so give at most 4.0"),
        ("abort.states", [], "at least one"),
        ("orbit.branch", ..., 'is missing; give the side of the halo\'s largest excursion: "north" or "south"'),
        ("transfer.origin", [1, 2, 3], "six numbers"),
        ("transfer.target", {"theta1": 1, "theta2": 2}, "cannot stand beside transfer.shift"),
        ("transfer.winding", "shortest", "best or nearest"),
        ("orbit.period", 3, "cannot stand beside orbit.jacobi"),
        ("orbit.point", "L4", "L1 or L2 or L3"),
        ("orbit.match", 0, "1 or more"),
        ("orbit.match", [1, 2, 2.5], "whole"),
        ("system.mu", 0.6, "at most 0.5"),
        ("system.name", "mars", "earth-moon or sun-earth"),
        ("options.epsilon", 1, "below 1"),
        ("options.case_timeout", 0, "above 0"),
        ("options.seed", 1.5, "whole number"),
        ("output.trajectories", 1, "true or false"),
        ("methods", "tracking", "must be a list"),
        ("methods", [], "at least one"),
        ("methods", ["min-energy", "CME"], "twice"),
        ("name", 7, "text"),
        ("name", "\ud800", "surrogate"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_a_wrong_value_names_its_key_and_a_remedy(document, key, value, remedy):
    found = problems(document({key: value}))
    assert list(found) == [key]
    assert remedy in found[key]


@pytest.mark.parametrize(
    ("changes", "key", "remedy"),
    [
        ({"transfer.duration": [3, "x"]}, "transfer.duration[1]", "must be a number"),
        ({"transfer.duration": span(3, 7, nun=3)}, "transfer.duration.nun", "did you mean num?"),
        ({"transfer.duration": {"start": 3, "num": 3}}, "transfer.duration.stop", "is missing"),
        ({"methods": ["trackign"]}, "methods[0]", "did you mean 'tracking'?"),
        ({"transfer.shift.theta1": [1, "free"]}, "transfer.shift.theta1[1]", "must be a number"),
        ({"transfer.shift.theta1": span(3, 7, nun=3)}, "transfer.shift.theta1.nun", "did you mean num?"),
        ({"orbit.family": "Vertical"}, "orbit.branch", "no meaning for a vertical orbit"),
        ({"torus": ...}, "transfer.shift.theta2", "add a torus table"),
        ({**PLAIN, "transfer.start.theta2": 0}, "transfer.start.theta2", "one angle"),
        ({**ELLIPTIC, "transfer.shift.theta2": "free"}, "transfer.shift.theta2", "transfer.start_anomaly"),
        ({**ELLIPTIC, "system.eccentricity": [0, 1]}, "system.eccentricity", "at least 0 and below 1"),
        ({**ELLIPTIC, "system.eccentricity": -0.1}, "system.eccentricity", "at least 0 and below 1"),
        ({"abort": {"count": 2, "times": [1]}}, "abort.times", "cannot stand beside abort.count"),
        ({"abort.times": [2, 6], "transfer.duration": [5, 3]}, "abort.times", "outside even the longest transfer"),
        ({"abort.states": [1, 0, 0, 0, 0, 0]}, "abort.states[0]", "six numbers"),
        ({"orbit.jacobi": ...}, "orbit", "orbit.jacobi or orbit.period or orbit.frequency"),
        ({"system.mu": ...}, "system", "system.name or system.mu"),
        ({"transfer.shift": ..., "transfer.target.theta1": 1}, "transfer.target.theta2", "is missing"),
        ({"orbit.jacobi": ..., "orbit.period": [2, 3], "transfer.duration": 201}, "transfer.duration", "at most 200"),
        ({"orbit.jacobi": ..., "orbit.frequency": math.pi, "transfer.duration": 201}, "transfer.duration", "200"),
        ({"transfer.duration": span(1, 2, num=10**7 + 1)}, "transfer.duration", "limit of 10,000,000"),
        ({"options.weight": 1e4}, "options.weight", "add min-deviation to methods"),
        ({"methods": ["max-coast"], "options.weight": 0}, "options.weight", "add min-deviation to methods"),
        ({"transfer.corridor": 0.1, "orbit.pont": 1}, "transfer.corridor", "add min-deviation or max-coast"),
        ({"methods": ["min-deviation"], "options.weight": [1, -1]}, "options.weight", "0 or more, not -1"),
        ({"methods": ["max-coast"], "transfer.corridor": 0}, "transfer.corridor", "above 0"),
        ({"methods": ["max-coast"], "options.corridor": 1}, "options.corridor", "did you mean transfer.corridor?"),
    ],
)
def test_a_fault_is_reported_at_the_key_to_change(document, changes, key, remedy):
    assert remedy in problems(document(changes))[key]


def test_all_problems_come_at_once(document):
    changes = {"methods": ["max-cost"], "orbit.period": 3, "orbit.pont": 1, "transfer.duration": -1}
    changes |= {"transfer.start_anomaly": 1, "options.law": 2}
    assert problems(document(changes)).keys() == {"methods[0]", *list(changes)[1:]}


def test_a_misspelt_method_is_not_blamed_on_its_weight(document):
    assert problems(document({"methods": ["min-deviaton"], "options.weight": 1})).keys() == {"methods[0]"}


def test_a_flood_of_problems_is_cut_short(document):
    found = problems(document({"transfer.duration": ["x"] * 5000}))
    assert len(found) == 51
    assert "4,950 more" in found["spec"]


@pytest.mark.parametrize(
    ("short", "written_out"),
    [
        ({"transfer.shift": {"theta1": " Free"}}, {"transfer.shift": {"theta1": "free", "theta2": 0}}),
        ({}, {"transfer.start": {"theta1": 0, "theta2": 0}}),
        ({"methods": ["Min-Deviation"]}, {"methods": ["min-deviation"], "options.weight": 1e4}),
        (ELLIPTIC, {**ELLIPTIC, "transfer.start_anomaly": 0, "transfer.start.theta1": 0}),
        (
            {**PLAIN, "methods": ["cmvt", "CMT", "Cmtp"]},
            {**PLAIN, "methods": ["torus-throttle", "min-fuel", "patches"]},
        ),
    ],
)
def test_defaults_written_out_make_the_same_spec_which_reads_back(document, short, written_out):
    one, other = (parse_spec(json.dumps(document(changes)).encode()) for changes in (short, written_out))
    assert one == other == parse_spec(one.to_json().encode()) == parse_spec(one.model_dump_json().encode())


def test_the_largest_study_is_accepted(document):
    largest = {"transfer.duration": span(1, 2, num=10**4), "transfer.max_accel": span(1, 2, num=10**3)}
    assert parse_spec(json.dumps(document(largest)).encode()).transfer.duration.size == 10**4


@pytest.mark.parametrize("name", ["absent.toml", "."])
def test_a_file_that_cannot_be_read_is_named(tmp_path, name):
    with pytest.raises(BadInputError, match="cannot be read") as caught:
        read_spec(tmp_path / name)
    assert caught.value.problems[0].key == str(tmp_path / name)


KEYS = st.sampled_from(["start", "stop", "num", "step", "log", "theta1", "<list>", "<range>", "mu", ""])
ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=4),
    max_leaves=6,
)
ABORT_KEYS = ["abort", "abort.count", "abort.fractions", "abort.times", "abort.states"]
RANGES = st.fixed_dictionaries(
    {"start": st.floats(), "stop": st.floats()},
    optional={"num": st.integers(), "step": st.floats(), "log": st.booleans()},
)


@pytest.mark.parametrize("key", [*SWEEPABLE.values(), "methods", "orbit", "options", "transfer.origin", *ABORT_KEYS])
@given(value=ANYTHING | RANGES)
def test_any_value_is_either_refused_or_read_back_the_same(document, key, value):
    try:
        spec = parse_spec(json.dumps(document({"methods": ["min-deviation"], key: value})).encode())
    except BadInputError as error:
        named = {problem.key.partition(".")[0].partition("[")[0] for problem in error.problems}
        assert key.partition(".")[0] in named or named == {"transfer"}  # A short period limits the duration.
    else:
        assert parse_spec(spec.to_json().encode()) == spec
