"""The solver's exceptions, as the status and the message of a result."""

import torusphase as tp
from torusphase_worker.dimensions import SWEEPABLE

# The solver names the argument at fault; the user knows it by its key in the spec.
_SPEC_KEYS = SWEEPABLE | {
    "point": "orbit.point",
    "mode": "torus.mode",
    "sun": "system.sun",
    "origin": "transfer.origin",
    "state": "abort.states",
    "at": "abort",
}


def explain(
    error: Exception, doing: str, refused: tp.Status = tp.Status.NOT_CONVERGED, **keys: str
) -> tuple[tp.Status, str]:
    """A request that the solver turned down gets the status `refused`. Any other exception is a crash.

    `keys` are those of arguments that stand for something else here than in a transfer.
    """
    if isinstance(error, tp.InputError | tp.NoTorusError):
        return refused, f"{(_SPEC_KEYS | keys).get(error.key, error.key)}: {error.reason}"
    remedy = "this is a fault in torusphase, so please report it with the spec"
    return tp.Status.CRASHED, f"{doing} raised {error!r:.500}; {remedy}"
