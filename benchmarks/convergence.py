"""How often each method converges on seeded random problems, solved cold. Every failure is listed with its cause.

    python benchmarks/convergence.py [--problems 300] [--seed 0] [--processes 2] [--thin | --further]

The problems take the tori in turn, and on each torus the two rules of winding. Every fifth is solved in a corridor too,
of a tenth of the distance that its `min-energy` transfer strays. One of each problem's flyable transfers is aborted.
"""

import argparse
import functools
import multiprocessing
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from problem_bank import FURTHER, SETTINGS, THIN, problem, torus_of

import torusphase as tp

TIMEOUT = 300.0
"""A study's default."""
ABORT = 0.4
"""As a fraction of the duration."""
CORRIDOR = 0.1
BANKS = {"usual": SETTINGS, "thin": (THIN,), "further": FURTHER}


class Outcome(NamedTuple):
    row: str
    status: str
    seconds: float
    message: str


def solved(torus: tp.Torus, case: dict, number: int) -> Iterator[tuple[str, tp.Transfer | tp.Recovery]]:
    transfers: dict[str | None, tp.Transfer] = {}
    for method in tp.METHODS:
        reference = transfers.get(tp.REFERENCES.get(method))
        transfers[method] = tp.rephase(torus, **case, method=method, reference=reference, timeout=TIMEOUT)
        yield f"`{method}`", transfers[method]
    if number % 5 == 0 and transfers["min-energy"].converged:
        options = {"corridor": CORRIDOR * transfers["min-energy"].max_distance, "weight": 0, "timeout": TIMEOUT}
        for method in ("min-deviation", "max-coast"):
            yield f"`{method}` in a corridor", tp.rephase(torus, **case, method=method, **options)
    if flown := [transfer for transfer in transfers.values() if transfer.delta_v > 0]:
        yield "Recovery", flown[number // 12 % len(flown)].recover(ABORT * case["duration"], timeout=TIMEOUT)


def outcomes(number: int, seed: int, bank: str) -> list[Outcome]:
    settings = BANKS[bank]
    setting, case = problem(number, seed, settings)
    case["winding"] = ("nearest", "best")[number // len(settings) % 2]
    found = [
        Outcome(row, result.status.value, result.seconds, result.message)
        for row, result in solved(torus_of(setting), case, number)
    ]
    for outcome in found:
        if outcome.status != "converged":
            print(f"Problem {number}, {setting.title}, {case}, {outcome.row}: {outcome.message}", flush=True)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--processes", type=int, default=2)
    for bank, tori in (("thin", "a very thin torus"), ("further", "other families, close passes and forced tori")):
        parser.add_argument(f"--{bank}", dest="bank", action="store_const", const=bank, help=f"solve on {tori} instead")
    parser.set_defaults(bank="usual")
    arguments = parser.parse_args()

    tp.compile_kernels()
    rows = defaultdict(list)
    with multiprocessing.get_context("spawn").Pool(arguments.processes) as pool:
        solve = functools.partial(outcomes, seed=arguments.seed, bank=arguments.bank)
        for found in pool.imap(solve, range(arguments.problems)):
            for outcome in found:
                rows[outcome.row].append(outcome)
    print("| | Problems | Converged | Lack thrust | Other | Median time | 95th percentile |")
    print("|---" * 7 + "|")
    for row, found in rows.items():
        counts, seconds = Counter(outcome.status for outcome in found), sorted(outcome.seconds for outcome in found)
        tally = [len(found), counts.pop("converged", 0), counts.pop("thrust_limited", 0), counts.total()]
        times = (statistics.median(seconds), seconds[int(0.95 * (len(seconds) - 1))])
        print("|", " | ".join([row, *map(str, tally), *(f"{time:.2f} s" for time in times)]), "|")


if __name__ == "__main__":
    main()
