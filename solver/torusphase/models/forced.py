"""Models that a periodic forcing separates from the circular problem."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar, Self

from torusphase.models.model import (
    ACCELERATION,
    FORCES,
    MAX_STEP,
    MODEL,
    Model,
    call_gravity,
    coasting_jacobian,
    coasting_rates,
)
from torusphase.numerics.compilation import routine
from torusphase.numerics.flow import FIELD, JACOBIAN, NO_GUARD, Flow
from torusphase.numerics.pointers import Pointer, after, block_at, copy, doubles_at, fill, stack

_NUDGE = 1e-8
"""Of the strength, for a difference. That derivative only predicts the next step of a continuation."""


class ForcedModel(Model):
    """Its gravity routine has the parameters (mu, strength, forcing phase at t = 0). Strength 0 is no forcing."""

    harmonics: ClassVar[int] = 1
    """About how many harmonics of its phase the forcing spans. A curve over that phase may have nodes in proportion."""

    @property
    def strength(self) -> float:
        return float(self.gravity()[1][1])

    @abstractmethod
    def with_strength(self, strength: float) -> Self: ...

    def rising_flow(self) -> Flow:
        """Return the motion without thrust, with the strength as the flow's sigma."""
        return Flow(_rising_field, self.block(), size=6, max_step=MAX_STEP)


@routine("the motion under a rising forcing", FIELD)
def _rising_field(t: float, y: Pointer, sigma: float, mode: int, detail: int, data: int, out: Pointer) -> None:
    model, parameters, force, nudged = block_at(data, MODEL), stack(3), stack(FORCES), stack(FORCES)
    copy(doubles_at(model.parameters), 3, parameters)
    parameters[1] = sigma
    call_gravity(model.gravity, (t, y, y, 1 if detail == JACOBIAN else 0, parameters, force))
    coasting_rates(y, force, out)
    out[6] = NO_GUARD
    if detail == JACOBIAN:
        jacobian = after(out, 7)
        fill(jacobian, 42, 0.0)
        coasting_jacobian(force, 7, jacobian)
        parameters[1] = sigma + _NUDGE
        call_gravity(model.gravity, (t, y, y, 0, parameters, nudged))
        for i in range(3):
            jacobian[7 * (3 + i) + 6] = (nudged[ACCELERATION + i] - force[ACCELERATION + i]) / _NUDGE
