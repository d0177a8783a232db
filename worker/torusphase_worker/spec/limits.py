"""How much one spec may ask for. Each limit is checked by arithmetic, before anything is allocated."""

import math
from collections.abc import Iterator

import torusphase as tp
from torusphase_worker.errors import Problem
from torusphase_worker.spec.keys import value_at
from torusphase_worker.spec.scaling import Scaling
from torusphase_worker.spec.schema import Spec
from torusphase_worker.spec.sweeps import amounts, outermost
from torusphase_worker.spec.units import TIME, Quantity

MAX_BYTES = 2**20
MAX_NESTING = 16
MAX_CASES = 10_000_000
MAX_ABORTS = 1000
MAX_TEXTS = 10_000

# Where the Jacobi constant picks the orbit, only a worker learns its period. The periods of every family stay
# near or under that of the primaries, 2 pi, so this bound refuses only durations that every orbit would.
_LONGEST_PERIOD = 8.0

TOO_LARGE = Problem("spec", "is larger than 1 MiB; write a long list as a range, {start, stop, num}")
TOO_DEEP = Problem("spec", f"nests more than {MAX_NESTING} levels deep; no valid spec needs more than 4")


def too_long_to_read(document: object) -> Iterator[Problem]:
    """What would take seconds to validate, only to be refused or to be better written as a range."""
    if isinstance(states := value_at(document, "abort.states"), list) and len(states) > MAX_ABORTS:
        yield _too_many_aborts("states", len(states))
    if _texts(document) > MAX_TEXTS:
        reason = f"has more than {MAX_TEXTS:,} values with units or in quotes"
        yield Problem("spec", f"{reason}; write a long list as a range, {{start, stop, num}}")


def _texts(node: object) -> int:
    items = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return sum(1 if isinstance(item, str) else _texts(item) for item in items if type(item) in (str, list, dict))


def _too_many_aborts(key: str, count: int) -> Problem:
    return Problem(f"abort.{key}", f"asks for {count:,} aborts; give at most {MAX_ABORTS:,}")


def exceeded_limits(spec: Spec) -> Iterator[Problem]:
    """The limits that a spec, valid key by key, breaks as a whole."""
    sizes = {swept.key: len(amounts(swept.sweep)) for swept in spec.parameters() if swept.is_swept}
    cases = math.prod(sizes.values()) * len(spec.methods)
    if cases > MAX_CASES:
        factors = " x ".join(f"{size:,} {key}" for key, size in (sizes | {"methods": len(spec.methods)}).items())
        yield Problem(
            max(sizes, key=sizes.__getitem__),
            f"{factors} make {cases:,} cases, over the limit of {MAX_CASES:,}; sweep fewer values or split the study",
        )

    if spec.abort is not None and spec.abort.size > MAX_ABORTS:
        key = next(key for key in spec.abort.one_of if getattr(spec.abort, key) is not None)
        yield _too_many_aborts(key, spec.abort.size)

    scaling, orbit = Scaling(*spec.system.scales or ()), spec.orbit
    if orbit.period is not None:
        period = min(map(scaling.plain, outermost(orbit.period)))
    elif orbit.catalogue is not None:
        period = min(each.period for each in orbit.catalogue)
    elif orbit.frequency is not None:
        period = math.tau / max(map(scaling.plain, outermost(orbit.frequency)))
    else:
        period = _LONGEST_PERIOD
    duration, most = max(outermost(spec.transfer.duration), key=scaling.plain), tp.MAX_PERIODS * period
    if scaling.plain(duration) > most:
        allowed = f"{scaling.physical(most, TIME):.6g} days" if isinstance(duration, Quantity) else f"{most:.6g}"
        allowed = allowed if orbit.jacobi is None else "that (a period is 2 to 6 TU or so)"
        reason = f"{duration:g} is over {tp.MAX_PERIODS} periods of the orbit"
        yield Problem("transfer.duration", f"{reason}; use at most {allowed}")
