"""How a case ended."""

from __future__ import annotations

from enum import StrEnum

_ROUNDING = 1.02
"""A narrowest corridor is stated this much wider, so that it can be kept when it is asked for."""


class Status(StrEnum):
    CONVERGED = "converged"
    """Flown again at tighter tolerance: small defects, within the thrust limit, and outside both bodies."""
    THRUST_LIMITED = "thrust_limited"
    """The thrust or the time is too little."""
    NOT_CONVERGED = "not_converged"
    """Nothing was found, which does not prove that there is nothing."""
    NO_TORUS = "no_torus"
    """The orbit or the torus does not exist."""
    COLLISION = "collision"
    """The path, or the torus itself, enters a body."""
    TIMEOUT = "timeout"
    """The time allowed ran out."""
    CRASHED = "crashed"
    """In a study: the case raised an exception, or killed its worker."""
    CANCELLED = "cancelled"
    """In a study: left unsolved when it was cancelled."""
    PENDING = "pending"
    """In a study: not solved yet."""


class TransferError(Exception):
    """No verified transfer was found. The message gives the cause and what to try."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(status, message)
        self.status = status
        self.message = message

    def __str__(self) -> str:
        return f"{self.status}: {self.message}"


def cause_of(failure: TransferError) -> str:
    """Return the message without its advice, for a caller that has better."""
    return failure.message.partition("; ")[0]


class ThrustLimitedError(TransferError):
    def __init__(self, max_accel: float, needed: float) -> None:
        cause = f"no path was found within max_accel = {max_accel:.6g}"
        remedy = f"about {needed:.3g} would do, or try a longer duration or a smaller shift"
        super().__init__(Status.THRUST_LIMITED, f"{cause}; {remedy}")
        self.args = (max_accel, needed)
        self.needed = needed


class CorridorError(TransferError):
    """`narrowest` is the largest distance of a verified transfer. `stuck` says that the thrust is what holds it."""

    def __init__(self, max_accel: float, corridor: float, narrowest: float, stuck: bool) -> None:
        cause = f"corridor = {corridor:.6g} was not kept: the narrowest found is {_ROUNDING * narrowest:.3g}"
        remedy = f"allow that, or try a longer duration or a max_accel above {max_accel:.6g}" if stuck else "allow that"
        limit = "" if stuck else ", and the mesh resolves none narrower"
        super().__init__(Status.THRUST_LIMITED if stuck else Status.NOT_CONVERGED, f"{cause}{limit}; {remedy}")
        self.args = (max_accel, corridor, narrowest, stuck)
        self.narrowest = narrowest
