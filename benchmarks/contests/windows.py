"""A window of the paper's example, against as many of our own cold solves. `tracking` includes its references."""

import functools

import numpy as np

import torusphase as tp
from contests.problems import EXAMPLE, halo
from contests.scoring import Row, timed
from torusphase.methods.metrics import measure
from torusphase.methods.sweep import searched_places
from torusphase.methods.verification import verify

METHODS = ("min-energy", "min-fuel", "torus-energy", "tracking")
_DURATIONS = np.linspace(3, 7, 41)
_TOLERANCE = 1e-4
_TURNS = 2


def _floor(window: tp.Window, cold_seconds: float) -> float:
    """Return the time of a window that searches where this one must, and only verifies and measures elsewhere."""
    transfers = [each for transfer in window.transfers for each in (transfer, transfer.reference) if each]
    checking = timed(lambda: [measure(each.method, verify(each._seed.extremal)) for each in transfers])[0]
    searched = len(searched_places(_DURATIONS / halo().period)) / len(_DURATIONS)
    return searched * cold_seconds + (1 - searched) * checking


def _row(method: str, winding: str) -> Row:
    """Where the two follow different paths, it is those whose costs are compared."""
    ends = {key: value for key, value in EXAMPLE.items() if key != "duration"} | {"method": method, "winding": winding}
    sweep = functools.partial(tp.window, halo(), **ends, durations=_DURATIONS)
    seconds = []
    for _ in range(_TURNS):
        ours, window = timed(sweep)
        theirs, cold = timed(lambda: [tp.rephase(halo(), **ends, duration=duration) for duration in _DURATIONS])
        seconds.append((ours, theirs))
    pairs = list(zip(window.transfers, cold, strict=True))
    gaps = np.array([warm.cost / alone.cost - 1 for warm, alone in pairs])
    paths = np.array([warm.reference.cost / alone.reference.cost - 1 if warm.reference else 0 for warm, alone in pairs])
    gaps = np.where(np.abs(paths) > _TOLERANCE, paths, gaps)
    counts = {
        f"within {_TOLERANCE:.2%}": (np.abs(gaps) <= _TOLERANCE).sum(),
        "the window's is a lower minimum": (gaps < -_TOLERANCE).sum(),
        "the window's is a higher minimum": (gaps > _TOLERANCE).sum(),
        "one of the two fails": np.isnan(gaps).sum(),
    }
    agreement = "; ".join(f"{verdict} in {count}" for verdict, count in counts.items() if count)
    (ours, theirs), count = np.median(seconds, axis=0), len(_DURATIONS)
    work, name = f"A {count}-point window by `{method}`, {winding} winding", f"{count} of our cold solves"
    return Row(work, ours, name, theirs, 3, agreement, bool(np.isfinite(gaps).all()), _floor(window, theirs))


def rows() -> list[Row]:
    return [_row(method, winding) for winding in ("best", "nearest") for method in METHODS]
