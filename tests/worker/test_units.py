"""The reader of numbers with units: what it understands, what it refuses, and that it never guesses."""

import math
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from torusphase_worker.spec import units
from torusphase_worker.spec.units import Quantity, read_number, read_quantity

KINDS = [each for each in vars(units).values() if isinstance(each, units.Kind)]


@pytest.mark.parametrize(
    ("kind", "value", "texts"),
    [
        (
            units.TIME,
            1.5,
            ["1.5 days", "1.5d", " 1.5   Days ", "36 h", "36 HRS", "2160 min", "1.296e5 s", "1.5\xa0day"],
        ),
        (units.TIME, 730.5, ["2 years", "+2. yr"]),
        (units.ANGLE, -108, ["-108 deg", "-108°", "\N{MINUS SIGN}108 º", "-108 DEGREES", "-.3 rev"]),
        (units.LENGTH, 500, ["500 km", "500KM", "5E5 m", "500 kilometres"]),
        (units.LENGTH, 149_597_870.7, ["1 AU"]),
        (units.SPEED, 0.2, ["0.2 km/s", "200 m / s", "720 km per hour", "200 m s^-1", "200 m·s⁻¹"]),
        (units.ACCELERATION, 0.00136, ["1.36 mm/s^2", "1.36 mm/s²", "1.36mm/s**2", "1.36 mm/s2", "1.36 mm/s/s"]),
        (units.ACCELERATION, 0.00136, ["1360 µm/s^2", "1360 \N{GREEK SMALL LETTER MU}m s-2", "1.36 mN/kg"]),
        (units.RATE, 24, ["24 deg/day", "1 °/h"]),
        (units.RATE, 360 * 86_400, ["1 Hz"]),
        (units.ENERGY, 3.2, ["3.2 km^2/s^2", "3.2e6 m²/s²"]),
        (units.FORCE, 0.03, ["30 mN", "0.03 N", "0.03 n", "30000 uN", "30 Millinewtons", "0.03 kg m/s^2"]),
        (units.FORCE, 4.4482216152605, ["1 lbf"]),
        (units.MASS, 180, ["180 kg", "180 Kg", "0.18 t", "180000 g"]),
        (units.SECONDS, 1700, ["1700 s", "1700 S", "1700 secs", "1700seconds"]),
    ],
)
def test_every_spelling_gives_the_same_bits(kind, value, texts):
    assert [read_quantity(text, kind) for text in texts] == [Quantity(value, kind)] * len(texts)


@pytest.mark.parametrize(
    ("kind", "text"),
    [(units.TIME, " 1.885 "), (units.TIME, "1.885 TU"), (units.ANGLE, "1.885 rad"), (units.RATE, "1.885 rad/TU")],
)
def test_the_solvers_own_units_give_a_bare_number(kind, text):
    assert read_quantity(text, kind) == 1.885


def test_a_radian_a_day_is_physical():
    assert read_quantity("1 rad/day", units.RATE).value == pytest.approx(math.degrees(1), rel=1e-15)


@pytest.mark.parametrize(
    ("kind", "cause", "texts"),
    [
        (units.TIME, "two ways", ["1,5 days", "1,000 s", "1 000 s", "1'000 s", "1_000 s", "1,5"]),
        (units.TIME, "is a length; write a time", ["500 km", "5 m"]),
        (units.TIME, "unknown unit", ["1 month", "3 periods", "5 ms", "1e d", "0x10 s", "1e9999 s"]),
        (
            units.TIME,
            "not one number",
            ["1 h 30 min", "1.5d1", "9**9**9 s", "10² s", "1/2 d", "1-2 d", "2 d.", "2 d^9"],
        ),
        (units.TIME, "must be a number", ["", "days", "nan s", "inf", "1.2.3 d", "٣ d", "1" * 10**6, "--1 d"]),
        (units.TIME, "out of range", ["1e999 s", "1e-999 s"]),
        (units.FORCE, "milli or mega", ["30 MN", "30 mn", "30 Mn"]),
        (units.LENGTH, "milli or mega", ["5 Mm", "5 MM"]),
        (units.FORCE, "needs a physical unit", ["0.3"]),
        (units.SECONDS, "needs a physical unit", ["3 TU"]),
        (units.ACCELERATION, "is a speed", ["1.36 mm/s"]),
        (units.ACCELERATION, "is a mass", ["1e-4 g"]),
        (units.SPEED, "mixes", ["1 km/TU"]),
        (units.RATE, "another dimension", ["0.1 /day", "0.1 d^-1"]),
    ],
)
def test_what_is_not_certain_is_refused_with_its_cause(kind, cause, texts):
    for text in texts:
        with pytest.raises(ValueError, match=cause):
            read_quantity(text, kind)


# In days, worked out apart from the reader's table.
DAYS = {"d": 1, "day": 1, "weeks": 7, "h": 1 / 24, "minutes": 1 / 1440, "s": 1 / 86_400, "yr": 365.25}
SPACES = st.text(" \t\xa0", max_size=3)


@given(
    number=st.decimals(-(10**9), 10**9, places=6),
    form=st.sampled_from(["f", "e", "+E"]),
    unit=st.sampled_from(list(DAYS)),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    spaces=st.tuples(SPACES, SPACES, SPACES),
)
def test_a_time_is_read_however_it_is_typed(number: Decimal, form, unit, case, spaces):
    text = f"{spaces[0]}{number:{form}}{spaces[1]}{case(unit)}{spaces[2]}"
    assert read_quantity(text, units.TIME).value == pytest.approx(float(number) * DAYS[unit], rel=1e-15)


PIECES = [*"0159.,-+eE^*/ ²°", "**", "km", "m", "s", "d", "N", "kg", "rad", "TU", " per ", "\0", "\ud800"]


@settings(max_examples=600)
@given(text=st.lists(st.sampled_from(PIECES), max_size=7).map("".join) | st.text(max_size=8), lead=st.booleans())
def test_any_text_is_refused_or_reads_back_and_has_one_dimension(text, lead):
    text, physical = "15" * lead + text, set()
    for kind in KINDS:
        try:
            amount = read_quantity(text, kind)
        except ValueError:
            continue
        assert "," not in text
        if isinstance(amount, Quantity):
            assert read_quantity(str(amount), kind) == amount
            physical.add(kind.noun)
    assert len(physical) <= 1
    if (number := read_number(text)) is not None:
        assert number == float(text.replace("\N{MINUS SIGN}", "-"))
