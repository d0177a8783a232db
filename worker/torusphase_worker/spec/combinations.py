"""Keys that are right or wrong only in the light of others."""

from collections.abc import Iterator

import torusphase as tp
from torusphase_worker.dimensions import SWEEPABLE, TUNING
from torusphase_worker.errors import Problem
from torusphase_worker.spec.schema import Spec
from torusphase_worker.spec.sweeps import extremes
from torusphase_worker.spec.unsupported import unsupported


def mismatched_keys(document: object) -> Iterator[Problem]:
    """Keys that the rest of a document needs, or rules out. The document may be wrong in any other way too."""

    def given(key: str) -> bool:
        return _at(document, key) is not None

    family = _at(document, "orbit.family")
    family = family.strip().lower() if isinstance(family, str) else None
    if family == "halo" and not given("orbit.branch"):
        yield Problem("orbit.branch", 'is missing; give the side of the halo\'s largest excursion: "north" or "south"')
    if family == "vertical" and given("orbit.branch"):
        yield Problem("orbit.branch", "has no meaning for a vertical orbit, which is the same on both sides; remove it")

    elliptic = given("system.eccentricity")
    if elliptic and given("torus"):
        remedy = "remove the torus table to rephase on the orbit's elliptic torus, or this key for the circular problem"
        yield Problem("system.eccentricity", unsupported("a torus table in the elliptic problem", remedy))
    if given("transfer.start_anomaly") and not elliptic:
        remedy = "add system.eccentricity, or remove it"
        yield Problem("transfer.start_anomaly", f"has no meaning in the circular problem; {remedy}")

    if given("torus"):
        if isinstance(_at(document, "transfer.target"), dict) and not given("transfer.target.theta2"):
            remedy = 'give the second angle at arrival, in radians, or "free"'
            yield Problem("transfer.target.theta2", f"is missing; {remedy}")
        return
    reason = (
        "is the true anomaly, which thrust cannot change; remove it, and set transfer.start_anomaly for the departure"
        if elliptic
        else "does not exist on a periodic orbit, which has one angle; remove it, or add a torus table"
    )
    for key in ("transfer.start.theta2", "transfer.shift.theta2", "transfer.target.theta2"):
        if given(key):
            yield Problem(key, reason)


def unheeded_keys(document: object) -> Iterator[Problem]:
    """A weight or a corridor that none of the methods would heed. While the methods are wrong, that cannot be told."""
    listed = _at(document, "methods")
    if not isinstance(listed, list) or not listed or not all(isinstance(each, str) for each in listed):
        return
    try:
        methods = set(map(tp.method_name, listed))
    except tp.InputError:
        return
    for name in ("weight", "corridor"):
        if _at(document, SWEEPABLE[name]) is not None and methods.isdisjoint(TUNING[name]):
            remedy = f"add {' or '.join(TUNING[name])} to methods, or remove it"
            yield Problem(SWEEPABLE[name], f"has no meaning for any of the methods listed; {remedy}")


def late_aborts(spec: Spec) -> Iterator[Problem]:
    """An abort time that no transfer lasts until. One that only some of them reach is a result, and no fault."""
    if spec.abort is None or spec.abort.times is None:
        return
    latest, (shortest, longest) = extremes(spec.abort.times)[1], extremes(spec.transfer.duration)
    if latest > longest:
        transfer = "the transfer" if shortest == longest else "even the longest transfer"
        remedy = f"times count from departure, so give at most {longest!r}, or use abort.fractions"
        yield Problem("abort.times", f"{latest!r} is outside {transfer}; {remedy}")


def _at(document: object, key: str) -> object:
    for part in key.split("."):
        document = document.get(part) if isinstance(document, dict) else None
    return document
