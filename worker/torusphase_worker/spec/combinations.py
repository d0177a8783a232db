"""Keys that are right or wrong only in the light of others."""

from collections.abc import Iterator

import torusphase as tp
from torusphase_worker.dimensions import SWEEPABLE, TUNING
from torusphase_worker.errors import Problem
from torusphase_worker.spec.keys import value_at
from torusphase_worker.spec.scaling import Scaling
from torusphase_worker.spec.schema import Spec
from torusphase_worker.spec.sweeps import outermost, values

FORCING_PHASE = "is the forcing phase, which thrust cannot change; remove it, and set transfer.start_anomaly instead"

_MEMBER = ("orbit.jacobi", "orbit.period", "orbit.frequency")
_OF_A_FAMILY = ("orbit.family", "orbit.point", "orbit.branch", "orbit.jacobi", "orbit.frequency")
_SCALES = ("system.length_km", "system.time_s", "system.radii_km")


def mismatched_keys(document: object) -> Iterator[Problem]:
    """Keys that the rest of a document needs, or rules out. The document may be wrong in any other way too."""
    for check in (_system, _orbit, _angles, _thrust):
        yield from check(document)


def _system(document: object) -> Iterator[Problem]:
    scales = _given(document, *_SCALES)
    if _given(document, "system.name"):
        yield from (Problem(key, "is known from system.name; remove one of them") for key in scales)
    elif scales:
        remedy = "physical units need both system.length_km and system.time_s"
        yield from (Problem(key, f"is missing; {remedy}") for key in _SCALES[:2] if key not in scales)

    if _has_sun(document):
        if _given(document, "system.eccentricity"):
            yield Problem("system.sun", "cannot stand beside system.eccentricity, as its bodies circle; keep one")
        if _word(document, "system.name") != "earth-moon":
            yield Problem("system.sun", 'is for the Earth and the Moon; give system.name = "earth-moon", or remove it')


def _orbit(document: object) -> Iterator[Problem]:
    if not isinstance(value_at(document, "orbit"), dict) or _given(document, "orbit.file"):
        return
    if _given(document, "orbit.row", "orbit.catalogue"):
        if not _given(document, "orbit.catalogue"):
            yield Problem("orbit.row", "needs orbit.file, the catalogue that it is a row of")
        if not _given(document, "orbit.row"):
            yield Problem("orbit.row", "is missing; give the row of the catalogue, counted from 1")
        yield from _superfluous(document, "orbit.row", *_OF_A_FAMILY, "orbit.period", "orbit.state")
    elif _given(document, "orbit.state"):
        if not _given(document, "orbit.period"):
            yield Problem("orbit.period", "is missing; give the period of the orbit through orbit.state")
        yield from _superfluous(document, "orbit.state", *_OF_A_FAMILY)
    elif _given(document, "orbit.family"):
        yield from _family(document)
    else:
        remedy = 'give "halo", "vertical", "lyapunov" or "dro", or else orbit.state or orbit.file'
        yield Problem("orbit.family", f"is missing; {remedy}")


def _superfluous(document: object, source: str, *keys: str) -> Iterator[Problem]:
    for key in _given(document, *keys):
        yield Problem(key, f"cannot stand beside {source}, which settles the orbit; keep one of them")


def _family(document: object) -> Iterator[Problem]:
    family, member = _word(document, "orbit.family"), _given(document, *_MEMBER)
    if not member:
        yield Problem("orbit", f"needs {' or '.join(_MEMBER)}")
    elif len(member) > 1:
        yield Problem(member[1], f"cannot stand beside {member[0]}; keep one of them")

    if family == "dro" and _given(document, "orbit.point"):
        yield Problem("orbit.point", "has no meaning for a dro, which circles the smaller body; remove it")
    if family in ("halo", "vertical", "lyapunov") and not _given(document, "orbit.point"):
        yield Problem("orbit.point", 'is missing; give the libration point: "L1", "L2" or "L3"')
    if family == "halo" and not _given(document, "orbit.branch"):
        yield Problem("orbit.branch", 'is missing; give the side of the halo\'s largest excursion: "north" or "south"')
    if family in ("vertical", "lyapunov", "dro") and _given(document, "orbit.branch"):
        yield Problem(
            "orbit.branch", f"has no meaning for a {family} orbit, which is the same on both sides; remove it"
        )


def _angles(document: object) -> Iterator[Problem]:
    forced = _given(document, "system.eccentricity") or _has_sun(document)
    if _given(document, "transfer.start_anomaly") and not forced:
        remedy = "add system.eccentricity or system.sun, or remove it"
        yield Problem("transfer.start_anomaly", f"has no meaning in the circular problem; {remedy}")

    if _given(document, "torus"):
        if isinstance(value_at(document, "transfer.target"), dict) and not _given(document, "transfer.target.theta2"):
            remedy = 'give the second angle at arrival, or "free"'
            yield Problem("transfer.target.theta2", f"is missing; {remedy}")
        return
    reason = (
        FORCING_PHASE
        if forced
        else "does not exist on a periodic orbit, which has one angle; remove it, or add a torus table"
    )
    for key in _given(document, "transfer.start.theta2", "transfer.shift.theta2", "transfer.target.theta2"):
        yield Problem(key, reason)


def _thrust(document: object) -> Iterator[Problem]:
    given = _given(document, "transfer.max_accel", "spacecraft.thrust")
    if len(given) > 1:
        yield Problem("spacecraft.thrust", "cannot stand beside transfer.max_accel; keep one of them")
    elif not given and isinstance(value_at(document, "transfer"), dict):
        remedy = 'give the largest thrust acceleration, such as 0.5 or "1.36 mm/s^2", or else spacecraft.thrust'
        yield Problem("transfer.max_accel", f"is missing; {remedy}")


def unknown_orbits(spec: Spec) -> Iterator[Problem]:
    """An orbit of the user's own that is not there to be had."""
    orbit = spec.orbit
    if orbit.family is None and orbit.match != 1:
        yield Problem("orbit.match", "chooses among the members of a family, and there is none; remove it")
    if orbit.catalogue is not None and orbit.row is not None:
        listed = {each.row for each in orbit.catalogue}
        if len(listed) < len(orbit.catalogue):
            yield Problem("orbit.catalogue", "lists a row twice; give each row once")
        if (absent := next((row for row in values(orbit.row) if row not in listed), None)) is not None:
            yield Problem("orbit.row", f"{absent:.0f} is not in orbit.catalogue; add that row, or name another")


def unheeded_keys(document: object) -> Iterator[Problem]:
    """A weight or a corridor that none of the methods would heed. While the methods are wrong, that cannot be told."""
    listed = value_at(document, "methods")
    if not isinstance(listed, list) or not listed or not all(isinstance(each, str) for each in listed):
        return
    try:
        methods = set(map(tp.method_name, listed))
    except tp.InputError:
        return
    for name in ("weight", "corridor"):
        if value_at(document, SWEEPABLE[name]) is not None and methods.isdisjoint(TUNING[name]):
            remedy = f"add {' or '.join(TUNING[name])} to methods, or remove it"
            yield Problem(SWEEPABLE[name], f"has no meaning for any of the methods listed; {remedy}")


def late_aborts(spec: Spec) -> Iterator[Problem]:
    """An abort time that no transfer lasts until. One that only some of them reach is a result, and no fault."""
    if spec.abort is None or spec.abort.times is None:
        return
    plain, durations = Scaling(*spec.system.scales or ()).plain, outermost(spec.transfer.duration)
    latest, longest = max(outermost(spec.abort.times), key=plain), max(durations, key=plain)
    # On an ellipse, a time and a span of anomaly can be compared only case by case.
    comparable = spec.system.eccentricity is None or type(latest) is type(longest)
    if comparable and plain(latest) > plain(longest):
        transfer = "the transfer" if len(set(durations)) == 1 else "even the longest transfer"
        remedy = f"times count from departure, so give at most {longest}, or use abort.fractions"
        yield Problem("abort.times", f"{latest} is outside {transfer}; {remedy}")


def _given(document: object, *keys: str) -> list[str]:
    return [key for key in keys if value_at(document, key) is not None]


def _word(document: object, key: str) -> str | None:
    return text.strip().lower() if isinstance(text := value_at(document, key), str) else None


def _has_sun(document: object) -> bool:
    return value_at(document, "system.sun") is True or _word(document, "system.sun") == "true"
