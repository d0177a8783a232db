"""A final-time window: one transfer at many durations."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from torusphase.display import Displayed, Summary, listed, plot_function
from torusphase.errors import InputError
from torusphase.methods.minima import local_minima
from torusphase.methods.registry import REFERENCES, method_name
from torusphase.methods.rephase import check_neighbours
from torusphase.methods.request import Angles, Arrival, checked_duration, checked_torus, posed
from torusphase.methods.sweep import swept
from torusphase.methods.transfer import Transfer
from torusphase.numerics.arrays import Array, frozen
from torusphase.orbits.orbit import PeriodicOrbit
from torusphase.tori.torus import Torus

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Window(Displayed):
    """The transfers of one method over a range of durations, in the order in which those were given."""

    durations: Array
    """The times of flight."""
    transfers: tuple[Transfer, ...]
    """One for each duration, failures included."""

    @property
    def costs(self) -> Array:
        """NaN where a transfer failed."""
        return frozen([transfer.cost for transfer in self.transfers])

    @property
    def local_minima(self) -> tuple[float, ...]:
        """The durations that are cheaper than their neighbours, the cheapest first. See `local_minima`."""
        return local_minima(self.durations, self.costs)

    @property
    def best_duration(self) -> float:
        """The shortest duration that has the least cost; NaN if no transfer converged."""
        return next(iter(self.local_minima), math.nan)

    @property
    def best(self) -> Transfer | None:
        """The transfer of the best duration."""
        best = self.best_duration
        return None if math.isnan(best) else self.transfers[self.durations.tolist().index(best)]

    def plot(self, *, physical: bool = True) -> Figure:
        """Draw the cost against the duration. See `plots.window`."""
        return plot_function("window")(self, physical=physical)

    def _summary(self) -> Summary:
        counts = Counter(transfer.status for transfer in self.transfers)
        rows = [
            ("durations", f"{len(self.durations)}, from {self.durations.min():.6g} to {self.durations.max():.6g}"),
            ("outcomes", ", ".join(f"{count} {status}" for status, count in counts.items())),
        ]
        if self.best is not None:
            shown = ("duration", "delta-v", "cost")
            rows += [(f"best {label}", text) for label, text in self.best._summary()[1] if label in shown]
            rows.append(("local minima at", listed(self.local_minima)))
        return f"Window by {self.transfers[0].method}", rows

    def __repr__(self) -> str:
        count = sum(transfer.converged for transfer in self.transfers)
        best = f", best_duration={self.best_duration:.6g}, cost={self.best.cost:.6g}" if self.best else ""
        return f"Window({self.transfers[0].method}, {count} of {len(self.transfers)} converged{best})"


def window(
    torus: Torus | PeriodicOrbit,
    *,
    durations: Iterable[float],
    start: Angles | None = None,
    start_anomaly: float | None = None,
    shift: Arrival | None = None,
    target: Arrival | None = None,
    max_accel: float,
    method: str,
    winding: str = "best",
    epsilon: float = 0.9999,
    law: str = "optimal",
    weight: float = 1e4,
    corridor: float | None = None,
    guess: Transfer | None = None,
    references: Sequence[Transfer] | None = None,
    timeout: float | None = None,
    progress: Callable[[float], object] | None = None,
) -> Window:
    """Design a transfer for each of `durations`. The other arguments are those of `rephase`.

    With a `shift`, the cost never rises with the duration, unless the method is one of REFERENCES.

    Args:
        guess: A transfer shorter than any here, such as the last of an earlier window, to carry on from.
        references: For a method in REFERENCES, the transfers of the window that it is built on.
        timeout: Seconds allowed for each duration.
        progress: Called with the duration before each solve, of which a duration may have several.

    Raises:
        InputError: An argument is of the wrong kind or out of range.
    """
    torus, name = checked_torus(torus), method_name(method)
    lengths = [checked_duration("durations", duration, torus) for duration in _listed("durations", durations)]
    given = [None] * len(lengths) if references is None else _listed("references", references)
    if len(given) != len(lengths):
        raise InputError("references", f"must be one for each of the {len(lengths)} durations, not {len(given)}")
    problems = {}
    for duration, reference in zip(lengths, given, strict=True):
        check_neighbours(name, guess, reference)
        problem = posed(
            torus,
            name,
            start=start,
            start_anomaly=start_anomaly,
            shift=shift,
            target=target,
            duration=duration,
            max_accel=max_accel,
            winding=winding,
            epsilon=epsilon,
            law=law,
            weight=weight,
            corridor=corridor,
        )
        problems[duration] = replace(problem, reference=reference)
    rising = [problems[duration] for duration in sorted(problems)]
    if name in REFERENCES and references is None:
        paths = swept(REFERENCES[name], rising, guess and guess.reference, timeout, progress)
        rising = [replace(problem, reference=path) for problem, path in zip(rising, paths, strict=True)]
    transfers = dict(zip(sorted(problems), swept(name, rising, guess, timeout, progress), strict=True))
    return Window(frozen(lengths), tuple(transfers[duration] for duration in lengths))


def _listed(key: str, values: Iterable[Any]) -> list[Any]:
    items = list(values) if isinstance(values, Iterable) and getattr(values, "ndim", 1) == 1 else []
    if not items or isinstance(values, str | bytes):
        raise InputError(key, f"must be a sequence of one or more, not {values!r}")
    return items
