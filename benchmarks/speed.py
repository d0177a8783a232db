"""The solver beside what a designer would use instead, on one thread each, and then where its own time goes.

    python benchmarks/speed.py [PART ...] [--problems 30]

Our time is that of the whole public call, with verification and metrics. A peer's is its solve time alone, without
building or compiling. Both are CPU time, taken in turns. The exit status is 1 if any answers disagree.
"""

import os

os.environ |= dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)  # before any BLAS loads

import argparse
import importlib
import importlib.metadata
import platform
import sys
from contextlib import suppress
from pathlib import Path

from contests.problems import EXAMPLE, WORKS, rephase
from contests.scoring import HEADINGS, Row, header

import torusphase as tp

CONTESTS = ("paper", "torus", "arcs", "series", "windows")
PROBES = ("phases", "growth", "vectors")
PARTS = (*WORKS, *CONTESTS, *PROBES)
LIBRARIES = ("torusphase", "numba", "numpy", "scipy", "casadi", "heyoka")


def machine() -> str:
    processor, versions = platform.processor(), []
    with suppress(OSError, KeyError):
        lines = Path("/proc/cpuinfo").read_text().split("\n\n")[0].splitlines()
        facts = dict(map(str.strip, line.split(":", 1)) for line in lines)
        processor = f"{facts['model name']}, family {facts['cpu family']}"
    for name in LIBRARIES:
        with suppress(importlib.metadata.PackageNotFoundError):
            versions.append(f"{name} {importlib.metadata.version(name)}")
    return f"{processor}; {platform.system()}; Python {platform.python_version()}, {', '.join(versions)}."


def rows(part: str, problems: int) -> list[Row]:
    """A part is imported only if it is asked for, as heyoka cannot be installed everywhere."""
    if part in WORKS:
        return importlib.import_module("contests.direct").rows(part, problems)
    return importlib.import_module(f"contests.{part}").rows()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--problems", type=int, default=30, help="how many seeded random problems a method solves")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}; choose from {', '.join(PARTS)}")
    if arguments.problems < 1:
        parser.error("--problems must be at least 1")
    parts, agreed = [part for part in PARTS if part in (arguments.parts or PARTS)], True

    tp.compile_kernels()
    rephase("min-energy", EXAMPLE)  # a torus builds its tables once, as a peer does its program
    print(machine())
    if contests := [part for part in parts if part not in PROBES]:
        print(f"\nMethods and recoveries: medians of {arguments.problems} random problems. Tolerances are in brackets.")
        print(f"\n{header(*HEADINGS)}")
    for part in contests:
        for row in rows(part, arguments.problems):
            print(row, flush=True)
            agreed &= row.agrees
    for part in parts[len(contests) :]:
        print()
        for text in importlib.import_module(f"probes.{part}").report(arguments.problems):
            print(text, flush=True)
    if not agreed:
        sys.exit("The solver and a peer disagree.")


if __name__ == "__main__":
    main()
