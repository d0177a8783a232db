"""How far a study has come, as the service tells it and the client hears it."""

from datetime import datetime
from enum import StrEnum

from pydantic import BaseModel, Field

from torusphase.display import Displayed, Summary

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


class StudyStatus(Displayed, BaseModel):
    """How far a study had come when the service was asked."""

    id: str = Field(description="Names the study in every route and command.")
    name: str = Field(description="As in its spec.")
    state: State = Field(description="A study with failed cases is `finished` too.")
    created: datetime = Field(description="When the service accepted it.")
    total: int = Field(description="Cases in the study.")
    done: int = Field(description="Cases whose result is on the disk, failed ones included.")
    counts: dict[str, int] = Field(description="Cases by status; a status that no case has is left out.")
    seconds_left: float | None = Field(description="An estimate from the last minute's pace, if there is one.")
    dimensions: dict[str, int] = Field(description="The length of each dimension, in the order of case numbers.")
    message: str = Field(description="For a study that failed, the cause. For one that is held up, what it waits for.")

    def __repr__(self) -> str:
        return f"StudyStatus({self.id!r}, {self.name!r}, {self.state}, {self.done:,} of {self.total:,} cases done)"

    def _summary(self) -> Summary:
        rows = {
            "name": self.name,
            "created": self.created.isoformat(" ", "seconds"),
            "dimensions": " x ".join(f"{size:,} {name}" for name, size in self.dimensions.items()),
            "cases done": f"{self.done:,} of {self.total:,}",
            "by status": ", ".join(f"{count:,} {status}" for status, count in self.counts.items()),
            "time left": _roughly(self.seconds_left) if self.seconds_left else "",
            "message": self.message,
        }
        return f"Study {self.id}: {self.state}", [(label, value) for label, value in rows.items() if value]


def _roughly(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"about {seconds / length:,.0f} {unit}"
    return f"about {max(seconds, 1):.0f} s"
