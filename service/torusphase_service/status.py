"""How far a study has come, as the service tells it and the client hears it."""

from datetime import datetime
from enum import StrEnum

from pydantic import BaseModel, Field

CASE_WARNING = "Torusphase-Warning"
"""The header in which a case's CSV says what its JSON would say under `warning`."""


class State(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    FINISHED = "finished"
    CANCELLED = "cancelled"
    FAILED = "failed"

    @property
    def is_active(self) -> bool:
        return self in (State.QUEUED, State.RUNNING)


class StudyStatus(BaseModel):
    id: str
    name: str
    state: State
    created: datetime
    total: int = Field(description="Cases in the study.")
    done: int = Field(description="Cases whose result is on the disk, failed ones included.")
    counts: dict[str, int] = Field(description="Cases by status; a status that no case has is left out.")
    seconds_left: float | None = Field(description="An estimate, once the study is running and has a pace.")
    dimensions: dict[str, int] = Field(description="The length of each dimension, in the order of case numbers.")
    message: str = Field(description="For a study that failed, the cause. For one that is held up, what it waits for.")
