"""What a catalogue holds, whichever form it came in."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass

import torusphase as tp
from torusphase.display import Displayed, Summary, quantity

# A mass ratio that was rounded to six digits is still the same one.
SAME_MASS_RATIO = 5e-6


class CatalogueError(ValueError):
    """What is wrong with a file, beginning with the line or the key."""


@dataclass(frozen=True)
class Row:
    """One orbit as the file gives it, in the rotating frame and non-dimensional."""

    state: tuple[float, ...]
    period: float


@dataclass(frozen=True, repr=False)
class Catalogue(Displayed):
    """The orbits of one export, `len(catalogue)` of them. Rows count from 1 in the file's order, whatever their Id."""

    system: tp.System | None
    """With the file's own mass ratio, and units where they are known. None if the file gives no mass ratio."""
    rows: tuple[Row, ...]
    """Each has the `state` and the `period` that the file gives."""

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        system = "no mass ratio" if self.system is None else f"mu={self.system.mu:.10g}"
        return f"Catalogue({self._count}, {system})"

    @property
    def _count(self) -> str:
        return f"{len(self):,} orbit{'' if len(self) == 1 else 's'}"

    def _summary(self) -> Summary:
        system = self.system
        rows = [("system", system.name)] if system and system.name else []
        rows.append(("mass ratio", f"{system.mu:.10g}" if system else "not in the file"))
        days = system.time_s / 86400 if system and system.time_s else math.nan
        for label, pick in (("shortest period", min), ("longest period", max)) if self.rows else ():
            period, row = pick((each.period, row) for row, each in enumerate(self.rows, 1))
            rows.append((label, f"{quantity(period, 'TU', period * days, 'days')}, in row {row}"))
        return f"Catalogue of {self._count}", rows

    def row(self, row: int) -> Row:
        """The state and period of a row, as written."""
        if isinstance(row, bool) or not isinstance(row, numbers.Integral) or not 1 <= row <= len(self):
            raise tp.InputError(
                "row", f"must be from 1 to {len(self)}, not {row!r}; it counts the file's orbits, and is not their Id"
            )
        return self.rows[row - 1]

    def orbit(self, row: int) -> tp.PeriodicOrbit:
        """The orbit of a row, corrected."""
        written = self.row(row)
        if self.system is None:
            raise tp.InputError("system", "the file gives no mass ratio; pass its row to torusphase.periodic_orbit")
        return tp.periodic_orbit(self.system, written.state, written.period)


def named_system(mu: float) -> tp.System | None:
    return next((each for each in tp.SYSTEMS.values() if math.isclose(each.mu, mu, rel_tol=SAME_MASS_RATIO)), None)


def system_with(mu: float, place: str) -> tp.System:
    """The system of a mass ratio, with a named system's units if the ratio is that one's."""
    if not 0 < mu <= 0.5:
        raise CatalogueError(f"{place}: a mass ratio is above 0 and at most 0.5, not {mu:g}")
    named = named_system(mu)
    return tp.System(mu) if named is None else tp.System(mu, named.name, named.length_km, named.time_s, named.radii_km)
