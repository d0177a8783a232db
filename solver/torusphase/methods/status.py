"""How a case ended."""

from __future__ import annotations

from enum import StrEnum


class Status(StrEnum):
    CONVERGED = "converged"
    """Flown again at tighter tolerance: small defects, within the thrust limit, and outside both bodies."""
    THRUST_LIMITED = "thrust_limited"
    NOT_CONVERGED = "not_converged"
    NO_TORUS = "no_torus"
    COLLISION = "collision"
    TIMEOUT = "timeout"
    CRASHED = "crashed"
    CANCELLED = "cancelled"
    PENDING = "pending"


class TransferError(Exception):
    """No verified transfer was found. The message gives the cause and what to try."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(status, message)
        self.status = status
        self.message = message

    def __str__(self) -> str:
        return f"{self.status}: {self.message}"
