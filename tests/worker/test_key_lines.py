"""The line on which each problem of a spec lies. In these texts, `HERE` marks the one that is expected."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from torusphase_worker.errors import BadInputError, Problem
from torusphase_worker.key_lines import lines_of
from torusphase_worker.spec import parse_spec

TEXTS = [
    ("orbit.jacobi", "[system]\njacobi = 1\n[orbit]\n# jacobi = 2\njacobi = 3 # HERE\n"),
    ("orbit.jacobi", 'name = """\n[orbit]\njacobi = 1\n"""\norbit.jacobi = 3 # HERE\n'),
    ("orbit.jacobi", 'name = "x"\r\n[orbit] # HERE\r\nfamily = "halo"\r\n'),
    ("transfer.shift.theta2", "[transfer]\nstart = {theta2 = 1}\nshift = {theta1 = 1, theta2 = 2} # HERE\n"),
    ("transfer.shift.theta2", '[transfer.start]\ntheta2 = 1\n[transfer."shift"]\ntheta2 = 1 # HERE\n'),
    ("abort.states[1]", "[abort]\nstates = [\n  [1, 2],\n  [3, 4], # HERE\n]\n"),
    ("transfer.duration[2]", "[transfer]\nduration = [1.5, 2.5,\n  -3.5] # HERE\n"),
    ("orbit.jacobi", '{\n"name": "orbit: {",\n"orbit": {\n"family": "x",\n"jacobi": "HERE"\n}}'),
    ("methods[1]", '{"methods": [\n"a,b",\n"HERE"\n]}'),
    ("orbit.jacobi", "name: a = b\nsystem: {jacobi: 1}\norbit:\n  family: halo\n  jacobi: 3 # HERE\n"),
    ("methods[1]", "# it's YAML\n---\nmethods:\n- a\n- b # HERE\n"),
    ("orbit.jacobi", "name: no such table\n"),
]


def marked(text):
    return next((place for place, line in enumerate(text.split("\n"), 1) if "HERE" in line), None)


@pytest.mark.parametrize(("key", "text"), TEXTS)
def test_a_key_is_found_or_else_the_table_that_lacks_it(key, text):
    assert lines_of(text, [Problem(key, "is wrong")]) == [marked(text)]


@pytest.mark.parametrize(
    "text",
    [
        'name = "x"\n[orbit]\njacobi = = 3 # HERE\nfamily = "halo"\n',
        'name = "x"\nmethods = [ # HERE\n\n',
        '{\n"name": "x",\n"methods" "HERE"\n}',
        '{\n"name": "x",\n"name": "HERE"\n}',
        "name: x\norbit:\n  a: 1\n b: 2 # HERE\n",
    ],
)
def test_the_parsers_own_errors_have_their_lines(text):
    with pytest.raises(BadInputError) as caught:
        parse_spec(text.encode())
    assert lines_of(text, caught.value.problems) == [marked(text)]


@given(st.lists(st.sampled_from([*"[]{}=:,.\"'#\n -\\\0&*", "orbit", "jacobi", '"""', "[["])).map("".join))
def test_any_text_gives_one_of_its_lines_or_none(text):
    (line,) = lines_of(text, [Problem("orbit.jacobi", "is wrong")])
    assert line is None or "orbit" in text.split("\n")[line - 1] or "jacobi" in text.split("\n")[line - 1]
