"""Solve the cases of the paper's three tables, and write docs/paper.md with the frontier's plot beside it.

    python benchmarks/paper_tables.py [--out FILE]

The paper is Down, Majji and Howell, arXiv:2507.07940. Its figures are quoted here only to be printed.
"""

import argparse
import dataclasses
import math
import string
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import paper_frontier
from problem_bank import paper_elliptic, paper_halo
from scipy.interpolate import CubicSpline

import torusphase as tp
from torusphase.methods.rephase import solved

HALO = {"shift": (0.6 * math.pi, math.pi / 4), "max_accel": 0.5, "winding": "nearest"}
DURATION, WINDOW = 3 * math.pi / 1.8922, np.linspace(3, 7, 17)
ELLIPTIC = {"start_anomaly": math.pi / 4, "duration": 3 * math.pi / 2.1981, "max_accel": 0.5, "winding": "nearest"}
START, TARGET = 1.3, 1.8048

# Cost x 1000, theta1, theta2, duration.
TABLE_1 = {
    ("torus-energy", "fixed"): ("2.0455", "5.0256", "2.4982", "4.981"),
    ("torus-energy", "theta2 free"): ("1.2906", "5.0256", "6.1660", "4.981"),
    ("torus-energy", "window"): ("1.2373", "2.5642", "5.7398", "7.000"),
    ("torus-throttle", "fixed"): ("9.8865", "5.0265", "2.4982", "4.981"),
    ("torus-throttle", "theta2 free"): ("7.1354", "5.0265", "4.0971", "4.981"),
    ("torus-throttle", "window"): ("9.2436", "0.2794", "3.8014", "5.793"),
}
# Delta-v, torus error, coast.
TABLE_2 = {
    "min-energy": ("0.4365", "0.2017", "0"),
    "min-fuel": ("0.3455", "0.2620", "0"),
    "tracking": ("0.6760", "0.0204", "0"),
    "patches": ("1.1385", "0.0111", "2.7037"),
}
TABLE_3 = {
    "min-energy": ("0.3439", "0.0216", "0"),
    "min-fuel": ("0.3039", "0.0055", "0"),
    "tracking": ("0.8184", "0.0088", "0"),
    "patches": ("0.5679", "0.0037", "3.1518"),
}
METRICS = ("Method", "Source", "Delta-v", "Torus error", "Coast", "Burns")


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join("| " + " | ".join(row) + " |" for row in (header, ["---"] * len(header), *rows))


def converged(transfer: tp.Transfer | None) -> tp.Transfer:
    if transfer is None or not transfer.converged:
        raise SystemExit(f"The page is left as it was, since a case failed: {transfer}")
    return transfer


def metrics(source: str, transfer: tp.Transfer) -> list[str]:
    coast = f"{transfer.coast_time:.4f}" if converged(transfer).coast_time else "0"
    return ["", source, f"{transfer.delta_v:.4f}", f"{transfer.torus_error:.5f}", coast, f"{transfer.burns:.0f}"]


def on_the_torus(torus: tp.Torus, method: str, ends: str, law: str) -> tp.Transfer:
    if ends == "window":
        return converged(tp.window(torus, **HALO, durations=WINDOW, method=method, law=law).best)
    shift = HALO["shift"] if ends == "fixed" else (HALO["shift"][0], "free")
    return converged(tp.rephase(torus, **HALO | {"shift": shift}, duration=DURATION, method=method, law=law))


def table_1(torus: tp.Torus) -> dict[str, str]:
    rows, gaps = [], []
    for (method, ends), printed in TABLE_1.items():
        rows.append([f"`{method}`", ends, "paper", *printed])
        for law in ("paper", "optimal"):
            path = on_the_torus(torus, method, ends, law)
            figures = [f"{value:.4f}" for value in (1e3 * path.cost, *path.final_angles)]
            rows.append(["", "", f'ours, `law = "{law}"`', *figures, f"{path.trajectory.time[-1]:.3f}"])
            if (method, law) == ("torus-throttle", "paper"):
                gaps.append(float(printed[0]) / (1e3 * path.cost))
    energy, throttle = (
        converged(tp.rephase(torus, **HALO | {"winding": "best"}, duration=DURATION, method=method))
        for method in ("torus-energy", "torus-throttle")
    )
    return {
        "table1": table(("Method", "Arrival", "Source", "Cost x 1000", "theta1", "theta2", "Duration"), rows),
        "step": f"{WINDOW[1] - WINDOW[0]:g}",
        "throttle_gap": f"{min(gaps):.0f} to {max(gaps):.0f}",
        "best_energy": f"{1e3 * energy.cost:.4f}",
        "best_throttle": f"{1e3 * throttle.cost:.4f}",
    }


def from_reference(transfer: tp.Transfer) -> float:
    """The integral of the distance between a transfer and its reference at the same time."""
    path, reference = transfer.trajectory, transfer.reference.trajectory
    times, first = np.unique(reference.time, return_index=True)
    followed = CubicSpline(times, reference.state[first, :3])(path.time)
    return float(np.trapezoid(np.linalg.norm(path.state[:, :3] - followed, axis=1), path.time))


def table_2(torus: tp.Torus) -> dict[str, str]:
    def solve(method: str, **options: float | str) -> tp.Transfer:
        return tp.rephase(torus, **HALO, duration=DURATION, method=method, **{"epsilon": 0.9968, **options})

    rows, times, transfers = [], {}, {method: solve(method) for method in TABLE_2}
    for method, transfer in transfers.items():
        rows += [[f"`{method}`", "paper", *TABLE_2[method], ""], metrics("ours", transfer)]
        if method == "tracking":
            rows += [metrics(f"ours, epsilon {value}", solve(method, epsilon=value)) for value in (0.9999, 0.99999)]
        if method == "patches":
            rows.append(metrics('ours, `law = "paper"`', solve(method, law="paper")))
    for method in ("min-deviation", "max-coast"):
        transfers[method] = solve(method)
        rows.append([f"`{method}`", *metrics("ours", transfers[method])[1:]])
    for method, transfer in transfers.items():
        times[method] = [transfer.recover(k / 7 * DURATION, strict=True).duration for k in range(1, 7)]
    recoveries = ([f"`{method}`", *(f"{time:.4f}" if time else "0" for time in row)] for method, row in times.items())
    return {
        "table2": table(METRICS, rows),
        "from_reference": f"{from_reference(transfers['tracking']):.4f}",
        "recoveries": table(("From", *(f"{k}/7" for k in range(1, 7))), recoveries),
        "recovery_gap": f"{sum(times['min-energy']) / sum(times['tracking']):.1f}",
    }


def the_long_way(transfer: tp.Transfer) -> tp.Transfer:
    """The library goes the nearest way or the cheapest, so this reaches behind it."""
    problem = transfer._seed.problem
    longer = dataclasses.replace(problem, shift=problem.shift - math.copysign(math.tau, problem.shift[0]))
    return converged(solved(transfer.method, longer, None))


def table_3(torus: tp.Torus) -> dict[str, str]:
    def solve(method: str, origin: float = 0.0) -> tp.Transfer:
        ends = {"start": START + origin, "target": TARGET + origin}
        return converged(tp.rephase(torus, **ELLIPTIC, **ends, method=method, epsilon=0.9998))

    rows = []
    for method, printed in TABLE_3.items():
        rows += [[f"`{method}`", "paper", *printed, ""], metrics("ours", transfer := solve(method))]
        if method in tp.REFERENCES:
            rows.append(metrics("ours, the long way round", the_long_way(transfer)))
    rows += [[f"`{method}`", *metrics("ours", solve(method))[1:]] for method in ("min-deviation", "max-coast")]
    near = solve("torus-energy")
    far, spread = the_long_way(near), [solve("min-energy", k * math.tau / 8).delta_v for k in range(8)]
    return {
        "table3": table(METRICS, rows),
        "fuel_gap": f"{abs(solve('min-fuel').delta_v / float(TABLE_3['min-fuel'][0]) - 1):.1%}",
        "origin_range": f"{min(spread):.3f} to {max(spread):.3f}",
        "near": f"{near.shift[0]:+.3f}",
        "near_cost": f"{near.cost:.3e}",
        "far": f"{far.shift[0]:+.3f}",
        "far_cost": f"{far.cost:.3e}",
    }


def beyond(halo: tp.Torus, vertical: tp.Torus, picture: Path) -> dict[str, str]:
    on_halo = paper_frontier.frontier(halo, HALO | {"duration": DURATION})
    on_vertical = paper_frontier.frontier(vertical, ELLIPTIC | {"start": START, "target": TARGET, "winding": "best"})
    paper_frontier.plot(on_halo, TABLE_2, picture)
    ends = ({"start": START + turn, "target": TARGET + turn} for turn in np.arange(24) * math.tau / 24)
    cheap = [converged(tp.rephase(vertical, **ELLIPTIC, **each, method="min-fuel")) for each in ends]
    cheap.sort(key=lambda transfer: transfer.delta_v)
    return {
        "beyond2": table(paper_frontier.HEADER, paper_frontier.rows(on_halo, TABLE_2)),
        "beyond3": table(paper_frontier.HEADER, paper_frontier.rows(on_vertical, TABLE_3)),
        "fuel_range": (
            f"{cheap[0].delta_v:.4f}, with a torus error of {cheap[0].torus_error:.4f}, to {cheap[-1].delta_v:.4f}"
        ),
    }


def main() -> None:
    here = Path(__file__).resolve()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=here.parent.parent / "docs" / "paper.md")
    page = parser.parse_args().out

    halo, vertical = paper_halo(), paper_elliptic()
    print("Solving the frontiers", flush=True)
    figures = beyond(halo, vertical, page.with_name("frontier.png"))
    for number, (tabulate, torus) in enumerate([(table_1, halo), (table_2, halo), (table_3, vertical)], start=1):
        print(f"Solving the cases of Table {number}", flush=True)
        figures |= tabulate(torus)
    template = string.Template(here.with_suffix(".md").read_text(encoding="utf-8"))
    page.write_text(template.substitute(figures), encoding="utf-8")
    print(f"Wrote {page}")


if __name__ == "__main__":
    main()
