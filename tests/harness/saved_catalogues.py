"""Random catalogues, saved in random ways, and what reading them must give. Each check raises AssertionError."""

import codecs
import json
import math
import re
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from random import Random

from torusphase_worker.catalogue.reading import parse_catalogue
from torusphase_worker.errors import BadInputError

STATE = ("x", "y", "z", "vx", "vy", "vz")
TITLES = ("Halo orbits, L1", "Bahnen; Größe 5 €", "# from JPL", "x, y, z, vx, vy, vz and period", '5" disk', "2025")
ENCODINGS = [
    *((b"", name) for name in ("utf-8", "cp1252", "utf-16-le", "utf-16-be")),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
]


def saved(text: str, random: Random) -> bytes:
    """In any encoding, with any line ends, and with or without the last."""
    mark, encoding = random.choice(ENCODINGS)
    text += random.choice(("", "\n", "\n\n"))
    return mark + text.replace("\n", random.choice(("\n", "\r\n", "\r"))).encode(encoding)


def recased(text: str, random: Random) -> str:
    return random.choice((str, str.lower, str.upper, str.title))(text)


def padded(text: str, random: Random) -> str:
    return random.choice(("", "", " ", "\xa0")) + text + random.choice(("", "", "  "))


@dataclass
class Truth:
    mu: float
    rows: list[list[float]]
    """Each a state and a period."""

    @classmethod
    def draw(cls, random: Random) -> "Truth":
        def state():
            return [random.uniform(-2, 2) * 10.0 ** random.choice((0, 0, -3, -30)) for _ in STATE]

        rows = [[*state(), random.uniform(0.1, 30)] for _ in range(random.randint(1, 5))]
        return cls(random.choice((1.215058560962404e-2, 3.0542e-6, random.uniform(1e-8, 0.5))), rows)

    def columns(self, random: Random) -> dict[str, list[object]]:
        """JPL's columns, or some of them, in any order and among others."""
        form = random.choice(("{}0 ({})", "{}0", "{}", "{}0 [{}]", "{}0_{}_"))
        names = [form.format(name, "LU/TU" if name[0] == "v" else "LU") for name in STATE]
        names.append(random.choice(("Period (TU)", "Period")))
        columns = dict(zip(names, map(list, zip(*self.rows, strict=True)), strict=True))
        others = {"Id": 7, "Period (days)": 12.5, "Stability index": 1180.4, "x0 (km)": 3e5, "Notes": "a, b; c\nd"}
        others = {name: value for name, value in others.items() if random.random() < 0.5} | {"Mass ratio": self.mu}
        items = [*columns.items(), *((name, [value] * len(self.rows)) for name, value in others.items())]
        return dict(random.sample(items, len(items)))


def read(data: bytes) -> Truth | str:
    """What was read, or the message that refuses it."""
    try:
        catalogue = parse_catalogue(data, "file")
    except BadInputError as error:
        return str(error)
    return Truth(catalogue.system and catalogue.system.mu, [[*row.state, row.period] for row in catalogue.rows])


def as_csv(table: list[list[object]], random: Random) -> tuple[str, list[int]]:
    """The text, and the line on which each row of the table begins."""
    separator, quoted = random.choice(",;\t"), random.random() < 0.3
    decimal = random.choice(".,") if separator != "," or quoted else "."

    def cell(value: object) -> str:
        if isinstance(value, float):
            text = random.choice((repr(value), f"{value:.17E}", f"{value:+.17e}")).replace(".", decimal)
        else:
            text = recased(str(value), random)
        text = padded(text, random)
        return f'"{text}"' if quoted or separator in text or "\n" in text else text

    def gap() -> list[str]:
        return random.choices(("", "  ", separator * (len(table[0]) - 1)), k=random.choice((0, 0, 0, 2)))

    lines = [f"sep={separator}"] * (random.random() < 0.2) + gap()
    lines += [title + separator * random.choice((0, 9)) for title in random.sample(TITLES, random.randint(0, 2))]
    starts, trailing = [], separator * (random.random() < 0.2)
    for row in table:
        lines += gap()
        starts.append(len(lines) + 1)
        lines += (separator.join(map(cell, row)) + trailing).split("\n")
    return "\n".join([*lines, *gap(), *["Source: JPL"] * (random.random() < 0.2)]), starts


def as_json(mu: float, table: list[list[object]], random: Random) -> str:
    def cell(value: object) -> object:
        return f" {value:.17e}" if isinstance(value, float) and random.random() < 0.7 else value

    parts = {
        "system": {recased("mass_ratio", random): cell(mu), "name": "Saturn-Titan"},
        "fields": [padded(recased(name, random), random) for name in table[0]],
        "data": [list(map(cell, row)) for row in table[1:]],
        "count": "0",
    }
    reply = {padded(recased(key, random), random): parts[key] for key in random.sample(list(parts), len(parts))}
    return json.dumps(reply, indent=random.choice((None, 1)), ensure_ascii=False)


def as_table(columns: dict[str, list[object]]) -> list[list[object]]:
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def any_saving_gives_the_clean_result(random: Random) -> None:
    truth = Truth.draw(random)
    table = as_table(truth.columns(random))
    text = as_csv(table, random)[0] if random.random() < 0.75 else as_json(truth.mu, table, random)
    assert (result := read(data := saved(text, random))) == truth, (result, data)


def a_fault_is_refused_with_its_place(random: Random) -> None:
    truth = Truth.draw(random)
    table = as_table(truth.columns(random))
    row = random.randrange(1, len(table))
    column = table[row].index(random.choice(truth.rows[row - 1]))
    match random.choice(("number", "short", "long", "twice", "unit")):
        case "number":
            table[row][column] = random.choice(
                ("nan", "inf", "1e999", "", "n/a", "#REF!", "1.2.3", "1 2", "4e5", "1_0")
            )
        case "short":
            del table[row][column]
        case "long":
            table[row].insert(column, 0.5)
        case "twice":
            table, row = [[*cells, cells[column]] for cells in table], 0
        case "unit":
            table[0][column], row = re.match("[A-Za-z]+", table[0][column])[0] + " (km/s)", 0
    if random.random() < 0.75:
        text, starts = as_csv(table, random)
        place = rf"file: line {starts[row]}\b"
    else:
        text, place = as_json(truth.mu, table, random), rf"file: data, row {row}\b" if row else "file: fields"
    result = read(data := saved(text, random))
    assert re.match(place, str(result)), (place, result, data)


def a_slip_changes_only_its_own_cell(random: Random) -> None:
    """One character is typed, lost or replaced. If the file is still read, a changed number is the one now written."""
    truth = Truth.draw(random)
    rows = [[str(count), *map(repr, row), repr(truth.mu)] for count, row in enumerate(truth.rows, 1)]
    text = "\n".join(map(",".join, [["Id", *STATE, "Period", "Mass ratio"], *rows]))
    at, typed = random.randrange(len(text)), random.choice(["", *'0159.,;-+eE#" \t\n\r\0x'])
    slipped = text[:at] + typed + text[at + random.randint(0, 1) :]
    if isinstance(result := read(slipped.encode()), str) or result == truth:
        return
    line, column = text.count("\n", 0, at), text[:at].rpartition("\n")[2].count(",")
    if line == 0:
        assert result == Truth(None, truth.rows), (result, slipped)
        return
    try:
        written = float(Decimal(slipped.splitlines()[line].split(",")[column].strip(' \t"')))
    except InvalidOperation:
        written = math.nan
    if column == 8:
        truth.mu = written
    elif column:
        truth.rows[line - 1][column - 1] = written
    assert result == truth, (result, slipped)


def mangled(data: bytes, random: Random) -> bytes:
    """With a few bytes or runs of bytes replaced, dropped or repeated."""
    for _ in range(random.randint(1, 4)):
        start = random.randrange(len(data) + 1)
        end = start + random.choice((0, 1, 1, 20, len(data)))
        noise = bytes([random.choice(b"\"'[]{},;:=#&*!|>-. \t\n\\0e")]) * random.choice((1, 1, 1, 3000))
        data = data[:start] + random.choice((b"", random.randbytes(1), noise, data[start:end] * 2)) + data[end:]
    return data


def noise_is_refused_or_read_as_orbits(random: Random) -> None:
    truth = Truth.draw(random)
    table = as_table(truth.columns(random))
    text = as_csv(table, random)[0] if random.random() < 0.5 else as_json(truth.mu, table, random)
    if not isinstance(result := read(data := mangled(saved(text, random), random)), str):
        assert all(len(row) == 7 and all(map(math.isfinite, row)) and row[6] > 0 for row in result.rows), data


CHECKS = (
    any_saving_gives_the_clean_result,
    a_fault_is_refused_with_its_place,
    a_slip_changes_only_its_own_cell,
    noise_is_refused_or_read_as_orbits,
)
