"""Random specs, written in random ways, and what reading them must give. Each check raises AssertionError."""

import copy
import json
import math
import re
import tempfile
import tomllib
import warnings
from pathlib import Path
from random import Random

import yaml

from saved_catalogues import Truth, as_csv, as_table, mangled, padded, recased, saved
from torusphase_service.terminal.outline import outline
from torusphase_worker.errors import BadInputError
from torusphase_worker.plan import Plan
from torusphase_worker.spec import Spec, Syntax, parse_spec, read_spec
from torusphase_worker.spec.decode import decode
from torusphase_worker.spec.orbit_file import MassRatioWarning

LU, TU = 389703264.829278, 382981.289129055
"""Of the Earth and the Moon, in metres and seconds, from JPL's catalogue."""
DAY, DEGREE = 86400 / TU, math.pi / 180
# The non-dimensional size of each unit, by dimension.
UNITS = {
    "time": {"days": DAY, "d": DAY, "h": DAY / 24, "Hours": DAY / 24, "min": 60 / TU, "s": 1 / TU, "TU": 1.0},
    "angle": {"deg": DEGREE, "°": DEGREE, "Degrees": DEGREE, "rad": 1.0, "rev": math.tau},
    "length": {"km": 1000 / LU, "KM": 1000 / LU, "m": 1 / LU, "LU": 1.0},
    "acceleration": {
        unit: size * TU**2 / LU for unit, size in {"m/s^2": 1, "mm/s²": 1e-3, "km/s**2": 1e3, "µm s^-2": 1e-6}.items()
    },
    "force": {"N": math.nan, "mN": math.nan},
    "mass": {"kg": math.nan},
}
# A key's dimension, and where its value arrives in a plan.
MEASURED = {
    "transfer.duration": ("time", lambda plan: plan.case(0).point.duration),
    "transfer.max_accel": ("acceleration", lambda plan: plan.case(0).point.max_accel),
    "transfer.shift.theta1": ("angle", lambda plan: plan.case(0).point.shift[0]),
    "transfer.start.theta2": ("angle", lambda plan: plan.case(0).point.start[1]),
    "transfer.corridor": ("length", lambda plan: plan.case(0).point.corridor),
    "torus.amplitude": ("length", lambda plan: plan.torus(0).amplitude),
    "orbit.period": ("time", lambda plan: plan.torus(0).orbit.period),
}
OTHER_KEYS = (
    *("name", "methods", "system", "system.mu", "system.sun", "system.eccentricity", "system.radii_km", "orbit"),
    *("orbit.state", "orbit.row", "orbit.file", "orbit.catalogue", "orbit.match", "orbit.frequency", "torus.mode"),
    *("transfer.origin", "transfer.start_anomaly", "transfer.target", "spacecraft", "spacecraft.thrust", "abort.count"),
    *("abort.times", "abort.states", "options.weight", "options.case_timeout", "options.seed", "output.trajectories"),
)
ODD_VALUES = (
    *(None, True, 0, -1, 1, 0.5, 5e-324, 1e308, -1e308, 10**400, math.nan, math.inf, "", " ", "free", "\ud800", "\0"),
    *("1e999 days", "1e-999 s", "0 N", "-1 kg", "1 km/", "5 days days", "3 TU", "1e300 deg", "9" * 5000, "1 m/s^0"),
    *("2 days", "30 deg", "0.1 N", "100 kg", "1e49 km", "1e-49 mm/s^2", "true", "3", [], {}, [[]], [1] * 6),
)


def draw(random: Random) -> dict:
    def number():
        return random.choice((round(random.uniform(0.5, 5), random.randint(1, 15)), float(random.randint(1, 5))))

    return {
        "name": random.choice(("Halo, 5 €", "café: #1", "no", "1e4", "a = b", "")),
        "methods": ["min-deviation", "tracking"],
        "system": {"name": "earth-moon"},
        "orbit": {"family": "halo", "point": "L2", "branch": "south", "period": number()},
        "torus": {"amplitude": number()},
        "transfer": {
            "start": {"theta2": -number()},
            "shift": {"theta1": number(), "theta2": "free"},
            "duration": [number(), 6.0],
            "max_accel": number(),
            "corridor": number(),
        },
        "options": {"weight": 1e4},
        "output": {"trajectories": random.random() < 0.5},
    }


def put(document: dict, key: str, value: object) -> None:
    *parents, last = key.split(".")
    for parent in parents:
        if not isinstance(document.get(parent), dict):
            document[parent] = {}
        document = document[parent]
    document[last] = value


def write(document: dict, syntax: Syntax, random: Random, twice: str = "") -> str:
    """With keys in any case and order, and numbers in any of the syntax's spellings. The key `twice` is repeated."""
    joint = {Syntax.TOML: " = ", Syntax.YAML: ": ", Syntax.JSON: ": "}[syntax]

    def entries(table):
        keys = [*table, *(key for key in table if key == twice)]
        for key in random.sample(keys, len(keys)):
            bare = syntax is not Syntax.JSON and random.random() < 0.8
            yield recased(key, random) if bare else f'"{padded(recased(key, random), random)}"', table[key]

    def inline(value):
        if isinstance(value, dict):
            return "{" + ", ".join(key + joint + inline(each) for key, each in entries(value)) + "}"
        if isinstance(value, list):
            return "[" + ", ".join(map(inline, value)) + "]"
        if isinstance(value, bool) and syntax is Syntax.YAML:
            return recased(random.choice(("true", "yes", "on") if value else ("false", "no", "off")), random)
        if isinstance(value, float):
            forms = [repr(value), f"{value:.17e}", f"{value:.17E}"]
            if value.is_integer() and value > 0:
                forms += [f"{value:.0f}", f"{value * 10:.0f}e-1", *[f"0{value:.0f}"] * (syntax is Syntax.YAML)]
            return random.choice(forms)
        plain = syntax is Syntax.YAML and re.fullmatch(r"[\w-]+", str(value)) and random.random() < 0.7
        return value if plain else json.dumps(value, ensure_ascii=False)

    if syntax is Syntax.JSON:
        return "{\n" + ",\n\n".join(key + joint + inline(each) for key, each in entries(document)) + "\n}"
    lines, blocks = random.choice(([], ["# A study: a = 1", ""])), []
    for key, value in entries(document):
        if isinstance(value, dict) and random.random() < 0.7:
            blocks += ["", f"[{key}]" if syntax is Syntax.TOML else f"{key}:  # a table"]
            blocks += [f"  {inner}{joint}{inline(each)}  " for inner, each in entries(value)]
        else:
            lines.append(key + joint + inline(value))
    return "\n".join(lines + blocks)


def read(data: bytes, syntax: Syntax | None = None) -> Plan | str:
    """The plan, taken as far as `check` and a store take it, or the message that refuses the spec."""
    try:
        spec = parse_spec(data, syntax)
    except BadInputError as error:
        return str(error).encode().decode()
    assert Spec.from_json(spec.to_json()) == spec, data
    plan = Plan(spec)
    list(outline(plan))
    for point in (plan.case(0).point, plan.case(plan.case_count - 1).point):
        assert 0 < point.duration < math.inf, data
        assert 0 < point.max_accel < math.inf, data
    plan.torus(plan.torus_count - 1)
    return plan


def any_saving_gives_the_clean_result(random: Random) -> None:
    document, syntax = draw(random), random.choice(list(Syntax))
    plan = read(data := saved(write(document, syntax, random), random), random.choice((syntax, None)))
    assert isinstance(plan, Plan), (plan, data)
    assert plan.spec == Spec.model_validate(document), data


def a_repeated_key_is_named(random: Random) -> None:
    key, syntax = random.choice(("duration", "theta1", "torus", "methods", "period")), random.choice(list(Syntax))
    result = read(data := saved(write(draw(random), syntax, random, twice=key), random))
    assert isinstance(result, str), data
    assert re.search(rf"line \d+|{key}", result, re.IGNORECASE), (result, data)


def a_unit_converts_or_its_key_is_named(random: Random) -> None:
    document, key = draw(random), random.choice(list(MEASURED))
    dimension, arrived = MEASURED[key]
    given = random.choice((dimension, random.choice(list(UNITS))))
    unit, size = random.choice(list(UNITS[given].items()))
    number = float(f"{random.uniform(0.5, 5) / (size if given == dimension else 1):.{random.randint(2, 16)}g}")
    put(document, key, padded(random.choice(("{!r} {}", "{!r}{}", "{:+.17E}\xa0{}")).format(number, unit), random))
    plan = read(data := saved(write(document, random.choice(list(Syntax)), random), random))
    if given == dimension:
        assert isinstance(plan, Plan), (plan, data)
        assert math.isclose(arrived(plan), number * size, rel_tol=1e-13), data
    else:
        assert str(plan).startswith(f"{key}: "), (plan, data)


def a_slip_in_a_quantity_keeps_its_size_or_is_refused(random: Random) -> None:
    """A stray mark must not cut the number short, or be taken for part of the unit."""
    document, key = draw(random), random.choice(list(MEASURED))
    dimension, arrived = MEASURED[key]
    unit, size = random.choice(list(UNITS[dimension].items()))
    digits = f"{random.uniform(0.5, 5) / size:.6f}"
    at = random.randint(0, len(digits))
    digits = digits[:at] + random.choice(" ,.'_-+/*^:%(e") + digits[at:]
    put(document, key, f"{digits} {unit}")
    if isinstance(plan := read(json.dumps(document).encode()), Plan):
        assert math.isclose(arrived(plan), float(digits.rstrip(" *")) * size, rel_tol=1e-13), (digits, unit)


def a_spacecraft_gives_its_thrust_over_its_mass(random: Random) -> None:
    force, newtons = random.choice([("N", 1), ("mN", 1e-3), ("µN", 1e-6), ("kN", 1e3), ("newtons", 1)])
    weight, kilograms = random.choice([("kg", 1), ("Kg", 1), ("g", 1e-3), ("t", 1e3), ("lb", 0.45359237)])
    document, thrust, mass = draw(random), random.uniform(0.01, 900), random.uniform(1, 900)
    del document["transfer"]["max_accel"]
    document["spacecraft"] = {"thrust": f"{thrust!r} {force}", "mass": f"{mass!r}{weight}", "isp": "1700 s"}
    plan = read(data := saved(write(document, random.choice(list(Syntax)), random), random))
    assert isinstance(plan, Plan), (plan, data)
    assert math.isclose(plan.case(0).point.max_accel, thrust * newtons / (mass * kilograms) * TU**2 / LU), data


def a_file_gives_the_row_that_is_named_and_its_own_system(random: Random) -> None:
    truth, document = Truth.draw(random), draw(random)
    document["orbit"] = {"file": "orbits.csv", "row": random.randint(1, 5)}
    del document["system"]
    valid = document["orbit"]["row"] <= len(truth.rows)
    if random.random() < 0.5:
        valid = False
        put(document, random.choice(("orbit.row", "orbit.file", "system", "system.mu", "system.name")), odd(random))
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore", category=MassRatioWarning):
        Path(folder, "orbits.csv").write_bytes(saved(as_csv(as_table(truth.columns(random)), random)[0], random))
        Path(folder, "spec.json").write_text(json.dumps(document))
        try:
            plan = Plan(read_spec(Path(folder, "spec.json")))
        except BadInputError as error:
            plan = {problem.key.partition(".")[0] for problem in error.problems}
    if not isinstance(plan, Plan):
        assert not valid, (plan, document)
        assert plan <= {"orbit", "system", "transfer"}, (plan, document)
        return
    row, orbit = document["orbit"]["row"], plan.torus(0).orbit
    first = row["start"] if isinstance(row, dict) else row[0] if isinstance(row, list) else row
    assert Truth(orbit.system.mu, [*orbit.state, orbit.period]) == Truth(truth.mu, truth.rows[int(first) - 1]), document


def odd(random: Random) -> object:
    ends = {"start": random.choice(ODD_VALUES), "stop": random.choice(ODD_VALUES)}
    spacing = random.choice(({"num": 3}, {"num": 10**9}, {"num": 3, "log": True}, {"step": ends["stop"]}))
    return copy.deepcopy(random.choice((ends["start"], ends["start"], [*ends.values()], ends | spacing)))


def odd_values_are_refused_or_planned(random: Random) -> None:
    document = draw(random)
    if random.random() < 0.3:
        del document["transfer"]["max_accel"]
        document["spacecraft"] = {"thrust": "0.1 N", "mass": "180 kg", "isp": "1700 s"}
    for _ in range(random.choice((1, 1, 2))):
        put(document, random.choice((*MEASURED, *OTHER_KEYS, "spacecraft.mass")), odd(random))
    read(json.dumps(document).encode())


def _same(ours: object, theirs: object) -> bool:
    """Whether our YAML is PyYAML's, whose base loader leaves every scalar as the text that was written."""
    if isinstance(ours, dict):
        return isinstance(theirs, dict) and list(ours) == list(theirs) and _same([*ours.values()], [*theirs.values()])
    if isinstance(ours, list):
        return isinstance(theirs, list) and len(ours) == len(theirs) and all(map(_same, ours, theirs))
    if isinstance(ours, bool) or ours is None:
        words = {True: ("true", "yes", "on"), False: ("false", "no", "off"), None: ("", "~", "null")}
        return theirs.strip().lower() in words[ours]
    return ours == (theirs if isinstance(ours, str) else type(ours)(theirs))


def noise_is_refused_or_read_as_another_parser_reads_it(random: Random) -> None:
    syntax = random.choice(list(Syntax))
    text = write(draw(random), syntax, random)
    read(mangled(saved(text, random), random))
    data = mangled(text.encode("ascii", "ignore"), random)
    if isinstance(read(data, syntax), Plan) and re.fullmatch(rb"[ -~\t\n]*", data):
        ours = decode(data, syntax)
        if syntax is Syntax.YAML:
            theirs = yaml.load_all(data, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
            assert _same([ours], [document for document in theirs if document]), data
        else:
            assert ours == (json if syntax is Syntax.JSON else tomllib).loads(data.decode()), data


CHECKS = (
    any_saving_gives_the_clean_result,
    a_repeated_key_is_named,
    a_file_gives_the_row_that_is_named_and_its_own_system,
    odd_values_are_refused_or_planned,
    noise_is_refused_or_read_as_another_parser_reads_it,
)
UNIT_CHECKS = (
    a_spacecraft_gives_its_thrust_over_its_mass,
    a_unit_converts_or_its_key_is_named,
    a_slip_in_a_quantity_keeps_its_size_or_is_refused,
)
