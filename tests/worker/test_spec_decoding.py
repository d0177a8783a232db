"""However a spec is written or saved, it means the same, or is refused with the cause."""

import json

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from torusphase_worker.errors import BadInputError
from torusphase_worker.spec import MAX_BYTES, Syntax, parse_spec, read_spec
from torusphase_worker.spec.decode import decode

TOML = """# Ω
methods = ["CME"]
[system]
mu = 1.215e-2
[orbit]
family = "Halo"
point = "l2"
branch = "south"
jacobi = 3.098
[torus]
omega1 = 1.8922
[transfer]
shift = { theta2 = 0.25, theta1 = 0.5 }
duration = 4
max_accel = 0.5
winding = "nearest"
"""


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("syntax", Syntax)
def test_every_syntax_encoding_and_line_ending_gives_one_spec(document, syntax, encoding, newline):
    texts = {Syntax.TOML: TOML, Syntax.YAML: yaml.dump(document()), Syntax.JSON: json.dumps(document(), indent=1)}
    data = texts[syntax].replace("\n", newline).encode(encoding)
    assert parse_spec(data, syntax) == parse_spec(data) == parse_spec(json.dumps(document()).encode())


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e4", 1e4),
        ("-1.5E-3", -1.5e-3),
        (".5", 0.5),
        ("010", 10),
        ("1_000", 1000),
        ("1:30", "1:30"),
        ("2025-01-01", "2025-01-01"),
        ("'1e4'", "1e4"),
        ("False", False),
        ("no", False),
        ("ON", True),
        ("0x10", "0x10"),
        ("4,5", "4,5"),
        ("~", None),
        ("[&a {x: 1}, *a]", [{"x": 1}, {"x": 1}]),
    ],
)
def test_yaml_scalars_mean_what_they_look_like(text, value):
    assert decode(f"key: {text}".encode(), Syntax.YAML) == {"key": value}


def alias_bomb() -> str:
    levels = (f"a{level + 1}: &a{level + 1} [{', '.join([f'*a{level}'] * 10)}]" for level in range(12))
    return "\n".join(["a0: &a0 [1]", *levels])


def alias_tower() -> str:
    return "\n".join(["a0: &a0 [1]", *(f"a{level + 1}: &a{level + 1} [*a{level}]" for level in range(20))])


@pytest.mark.parametrize(
    ("syntax", "text", "cause"),
    [
        (Syntax.JSON, '{"orbit": {"jacobi": 3, "jacobi": 4}}', "orbit.jacobi: is given twice"),
        (Syntax.YAML, "orbit: {jacobi: 3, jacobi: 4}", "orbit.jacobi: is given twice"),
        (Syntax.TOML, "[orbit]\njacobi = 3\njacobi = 4\n", "line 3.*jacobi = 4"),
        (Syntax.TOML, "[orbit]\njacobi = 3\njacobi = 4", "jacobi = 4"),
        (Syntax.JSON, '{\n"name": "a",\n,}', "not valid JSON.*line 3"),
        (Syntax.YAML, "name: a\n\tmethods: []", "not valid YAML.*line 2"),
        (Syntax.TOML, "name = \u201ca\u201d", "line 1.*curly"),
        (Syntax.TOML, 'file = "C:\\Users"', "line 1.*forward slashes"),
        (Syntax.YAML, "name: \x01", "not valid YAML"),
        (Syntax.YAML, "name: !!python/name:os.getcwd ''", "no tags"),
        (Syntax.YAML, "name: a\n---\nname: b", "several documents"),
        (Syntax.YAML, "? [1]\n: 2", "plain text"),
        (Syntax.YAML, "a: &a [*a]", "alias"),
        (Syntax.YAML, alias_bomb(), "aliases expand"),
        (Syntax.YAML, alias_tower(), "16 levels"),
        (Syntax.YAML, "[" * 400_000, "16 levels"),
        (Syntax.JSON, "[" * 400_000, "16 levels"),
        (Syntax.JSON, "[" * 17 + "]" * 17, "16 levels"),
        (Syntax.TOML, "a = " + "[" * 400_000, "16 levels"),
        (Syntax.TOML, "a." * 400_000 + "a = 1", "16 levels"),
        (Syntax.TOML, "a = {" + '"a".' * 200_000 + "a = 1}", "16 levels"),
        (Syntax.JSON, "[" * 16 + "]" * 16, "must be a table"),
        (Syntax.JSON, '{"\\ud800": 1}', "unknown key"),
        (None, " " * (MAX_BYTES + 1), "1 MiB"),
        (None, "\n", "is empty"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_a_malformed_or_oversized_document_is_refused(syntax, text, cause):
    with pytest.raises(BadInputError, match=cause):
        parse_spec(text.encode(), syntax)


@pytest.mark.parametrize(
    "text",
    [
        "system:\n\xa0\xa0mu: 0.1",
        "system:\n\xa0 mu:\xa00.1\xa0\n\xa0\xa0name: a",
        "[system]\n\xa0mu\xa0=\u202f0.1",
        '{"system":\xa0{"mu": 0.1}}',
    ],
)
def test_no_break_spaces_are_spaces(text):
    assert decode(text.encode(), None)["system"]["mu"] == 0.1


def test_a_no_break_space_within_a_name_is_kept():
    assert decode("name: 9:2\xa0NRHO".encode(), None) == {"name": "9:2\xa0NRHO"}


def test_windows_1252_keeps_its_letters():
    assert decode('name = "café, 5 °, €"'.encode("cp1252"), None) == {"name": "café, 5 °, €"}


@pytest.mark.parametrize(
    "data",
    [
        b"methods = []\rname = '\x8f'",
        "# Ω\nname = '".encode() + "é'".encode("cp1252"),
        "methods = []\r\nname = 'a'".encode("utf-16")[:-1],
    ],
)
def test_text_in_no_known_encoding_is_refused_with_its_line(data):
    with pytest.raises(BadInputError, match=r"line 2 .* save it as UTF-8"):
        parse_spec(data)


@pytest.mark.parametrize("name", ["no", "On", "1e4", "010", "1.10", "2025-01-01"])
def test_a_name_in_yaml_stays_as_it_is_written(name):
    assert decode(f"name: {name}".encode(), Syntax.YAML) == {"name": name}


@given(st.binary(max_size=30) | st.text("ab:=-[]{}\"'&*!,.#\n 1e", max_size=30).map(str.encode))
def test_noise_is_refused_in_every_syntax(data):
    for syntax in (*Syntax, None):
        with pytest.raises(BadInputError):
            parse_spec(data, syntax)


def test_the_examples_are_valid_and_cover_each_syntax(examples):
    assert {path.suffix for path in examples.iterdir() if read_spec(path).name} == {".toml", ".yaml", ".json"}
