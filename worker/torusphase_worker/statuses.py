"""How an abort can end, beyond the solver's own statuses."""

from enum import StrEnum

import torusphase as tp


class NoRecovery(StrEnum):
    """Why a recovery was not attempted. One that was has a `Status`."""

    OUTSIDE_TRANSFER = "outside_transfer"
    NOT_FLYABLE = "not_flyable"
    NO_TRANSFER = "no_transfer"


RECOVERY_STATUSES = tuple(status.value for status in (*tp.Status, *NoRecovery))
