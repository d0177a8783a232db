"""Fuzz the readers of specs, units and catalogues, for crashes, hangs and silent misreads.

    python benchmarks/fuzz.py [--seconds 240] [--seed 0]

Each check of tests/harness/saved_*.py knows what it wrote, and so what must be read or where the message must point.
The tests run the first few seeds of each; this runs them in turn until the time is up. A finding gives its seed, and
`check(random.Random(seed))` repeats it.
"""

import argparse
import faulthandler
import itertools
import sys
import time
from collections import Counter, defaultdict
from pathlib import Path
from random import Random

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "harness"))

import saved_catalogues
import saved_specs

READERS = {"spec": saved_specs.CHECKS, "unit": saved_specs.UNIT_CHECKS, "catalogue": saved_catalogues.CHECKS}
SLOW_SECONDS = 1.0
HUNG_SECONDS = 30.0
SHOWN_PER_CHECK = 3


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seconds", type=float, default=240.0)
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    options = parser.parse_args()

    checks = {f"{reader}: {check.__name__}": check for reader, checks in READERS.items() for check in checks}
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    slowest = dict.fromkeys(checks, 0.0)
    end = time.monotonic() + options.seconds
    for seed in itertools.takewhile(lambda _: time.monotonic() < end, itertools.count(options.seed)):
        # A hang ends the run with the place at which it is stuck.
        faulthandler.dump_traceback_later(HUNG_SECONDS, exit=True)
        for name, check in checks.items():
            began, outcome, detail = time.process_time(), "passed", ""
            try:
                check(Random(seed))
            except Exception as error:
                outcome, detail = "wrong" if isinstance(error, AssertionError) else "crashed", ascii(error)
            seconds = time.process_time() - began
            slowest[name] = max(slowest[name], seconds)
            if outcome == "passed" and seconds > SLOW_SECONDS:
                outcome, detail = "slow", f"{seconds:.1f} s"
            counts[name][outcome] += 1
            if outcome != "passed" and counts[name][outcome] <= SHOWN_PER_CHECK:
                print(f"{outcome}: {name}, seed {seed}: {detail[:900]}", flush=True)
    faulthandler.cancel_dump_traceback_later()

    print("| Check | Inputs | Wrong | Crashed | Over 1 s | Slowest, ms |\n|---|---|---|---|---|---|")
    for name, count in counts.items():
        figures = (count.total(), count["wrong"], count["crashed"], count["slow"], round(1000 * slowest[name]))
        print(f"| {name.replace('_', ' ')} | " + " | ".join(f"{figure:,}" for figure in figures) + " |")
    return int(any(count["passed"] < count.total() for count in counts.values()))


if __name__ == "__main__":
    sys.exit(main())
