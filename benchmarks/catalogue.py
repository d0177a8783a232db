"""Rows of JPL's Three-Body Periodic Orbit catalogue, found from scratch and corrected from the row.

    python benchmarks/catalogue.py [--every N] [FOLDER]

FOLDER holds the three Earth-Moon exports named below, and is ../shared/data/jpl by default. Each row is found in its
family by its period alone, corrected as it stands, and corrected from a random point of it rounded to six digits.
Rows that enter a body are counted apart. The exit status is 1 if any other row misses its Jacobi constant by 1e-8.
"""

import argparse
import csv
import functools
import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import torusphase as tp
from torusphase_worker import read_catalogue

FAMILIES = {
    "em_l1_halo_north.csv": functools.partial(tp.halo, point="L1", branch="north"),
    "em_l2_halo_north.json": functools.partial(tp.halo, point="L2", branch="north"),
    "em_dro.csv": tp.dro,
}
LIMIT = 1e-8


class Misses(NamedTuple):
    family_jacobi: float
    row_jacobi: float
    row_period: float
    stability: float
    """Relative."""
    rounded_state: float


def published(path: Path) -> list[tuple[float, float]]:
    """Return each row's Jacobi constant and stability index, which torusphase itself never reads."""
    if path.suffix == ".json":
        return [(float(row[6]), float(row[8])) for row in json.loads(path.read_text())["data"]]
    return [(float(row[7]), float(row[10])) for row in list(csv.reader(path.read_text().splitlines()))[1:]]


def member(family: Callable[..., tp.PeriodicOrbit], period: float, jacobi: float) -> tp.PeriodicOrbit:
    """Return the member of that period which the row stands for."""
    first = family(period=period)
    matches = {1: first.jacobi} | {other.match: other.jacobi for other in first.other_matches}
    match = min(matches, key=lambda k: abs(matches[k] - jacobi))
    return first if match == 1 else family(period=period, match=match)


def compared(path: Path, every: int) -> dict[bool, list[Misses]]:
    """Return the misses of the rows that clear both bodies (True), and of those that do not."""
    catalogue, rng = read_catalogue(path), np.random.default_rng(0)
    family = functools.partial(FAMILIES[path.name], catalogue.system)
    results: dict[bool, list[Misses]] = {True: [], False: []}
    for number, (jacobi, stability) in list(enumerate(published(path), 1))[::every]:
        period, own = catalogue.row(number).period, catalogue.orbit(number)
        found = member(family, period, jacobi)
        *state, rounded_period = (float(f"{x:.6g}") for x in (*own(rng.uniform(0, period)), period))
        rounded = tp.periodic_orbit(own.system, state, rounded_period)
        misses = (found.jacobi - jacobi, own.jacobi - jacobi, own.period - period)
        others = (found.stability_index / stability - 1, np.abs(rounded.state - found.state).max())
        results[found.collision is None].append(Misses(*np.abs([*misses, *others])))
    return results


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).resolve().parents[2] / "shared/data/jpl")
    parser.add_argument("--every", type=int, default=1, help="take only every so many rows")
    options, passed = parser.parse_args(), True
    print("| File | Rows | Family: C | Row: C | Row: period | Stability index | Six digits: state |")
    print("|---" * 7 + "|")
    started = time.process_time()
    for name in FAMILIES:
        for clear, misses in compared(options.folder / name, options.every).items():
            if misses:
                worst = Misses(*np.max(misses, axis=0))
                passed &= not clear or max(worst[:3]) < LIMIT
                rows = f"{len(misses)} {'clear' if clear else 'inside'}"
                print(f"| `{name}` | {rows} | {' | '.join(f'{miss:.0e}' for miss in worst)} |")
    print(f"\n{time.process_time() - started:.0f} s of one core")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
