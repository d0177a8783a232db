"""Our frontier of delta-v against torus error in the paper's two examples, beside the rows of its tables."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

import torusphase as tp

WEIGHTS = (0, 1, 3, 10, 30, 100, 300, 1e3, 3e3, 1e4, 3e4, 1e5)
CORRIDORS = (None, 0.01, 0.005, 0.002)
HEADER = ("The paper's", "Delta-v", "Torus error", "Coast", "Ours", "Delta-v", "Torus error", "Coast", "No worse")
BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#444444"

Printed = Mapping[str, tuple[str, str, str]]
"""By method, the paper's delta-v, torus error and coast."""


class Ours(NamedTuple):
    setting: float | None
    """The weight or the corridor."""
    transfer: tp.Transfer

    def __str__(self) -> str:
        option = "weight" if self.transfer.method == "min-deviation" else "corridor"
        return f"`{self.transfer.method}`" + ("" if self.setting is None else f", {option} {self.setting:g}")

    def excess(self, printed: tuple[str, str, str]) -> float:
        """Return our worst figure over the paper's, which is at most 1 if none is worse."""
        delta_v, torus_error, coast = map(float, printed)
        shortfall = coast / self.transfer.coast_time if self.transfer.coast_time else math.inf if coast else 0.0
        return max(self.transfer.delta_v / delta_v, self.transfer.torus_error / torus_error, shortfall)


def frontier(torus: tp.Torus, case: dict[str, Any]) -> list[Ours]:
    """Solve each transfer cold."""
    sweeps = (("min-deviation", "weight", WEIGHTS), ("max-coast", "corridor", CORRIDORS))
    return [
        Ours(value, tp.rephase(torus, **case, method=method, strict=True, **{option: value}))
        for method, option, values in sweeps
        for value in values
    ]


def rows(ours: list[Ours], paper: Printed) -> Iterator[list[str]]:
    """Yield each row of the paper with the transfer of ours that beats it by most in its closest figure."""
    for method, printed in paper.items():
        best = min(ours, key=lambda each: each.excess(printed))
        transfer, excess = best.transfer, best.excess(printed)
        coast = f"{transfer.coast_time:.4f}" if transfer.coast_time else "0"
        verdict = "yes" if excess <= 1 else f"no, by {excess - 1:.1%}"
        yield [
            f"`{method}`",
            *printed,
            str(best),
            f"{transfer.delta_v:.4f}",
            f"{transfer.torus_error:.5f}",
            coast,
            verdict,
        ]


def plot(ours: list[Ours], paper: Printed, path: Path) -> None:
    figure = Figure(figsize=(7.2, 4.2), layout="constrained")
    axes = figure.subplots()
    curves = (
        ("min-deviation", BLUE, "o", "min-deviation, by weight", (0, 10, 100, 1e3, 1e4, 1e5)),
        ("max-coast", ORANGE, "s", "max-coast, by corridor", CORRIDORS),
    )
    for method, colour, marker, label, named in curves:
        points = {
            each.setting: (each.transfer.delta_v, each.transfer.torus_error)
            for each in ours
            if each.transfer.method == method
        }
        axes.plot(*zip(*points.values(), strict=True), color=colour, marker=marker, markersize=4, label=label)
        for setting in named:
            text, left = "none" if setting is None else f"{setting:,g}", method == "min-deviation"
            place = {"xytext": (-6, -4) if left else (-6, -3), "textcoords": "offset points", "ha": "right"}
            axes.annotate(text, points[setting], color=colour, fontsize=8, **place)
    theirs = {method: (float(delta_v), float(error)) for method, (delta_v, error, _) in paper.items()}
    axes.plot(
        *zip(*theirs.values(), strict=True), "x", color=GREY, markersize=8, label="Down, Majji and Howell, Table 2"
    )
    for method, point in theirs.items():
        axes.annotate(method, point, xytext=(6, 5), textcoords="offset points", color=GREY, fontsize=8)
    axes.set(xlabel="Delta-v (LU/TU)", ylabel="Torus error (LU TU)", yscale="log", xlim=(0.28, 1.25))
    axes.set_ylim(top=0.5)
    axes.set_title("Rephasing on the paper's quasi-halo: lower and further left is better", fontsize=10)
    axes.grid(alpha=0.25)
    axes.legend(loc="lower right", fontsize=9)
    figure.savefig(path, dpi=130, metadata={"Software": None})
