"""The contract between a differential equation and the integrator.

A field is a routine `field(t, y, sigma, mode, detail, data, out)` for y' = f(t, y; sigma) in n dimensions:

* `sigma` is a homotopy parameter, which most fields ignore; `data` is the address of the field's own block.
* A field has two smooth modes. The sign of its *guard* g(t, y) picks one: mode 1 where g > 0, else mode 0. Within a
  step the mode is held, so each mode must extend smoothly a little beyond g = 0, and g must not depend on the mode.
* A caller may instead *hold* a mode for a whole segment. Such a field may have any number of modes, and its guard is
  what the held mode saves in the Hamiltonian against mode 0.
* It always writes f to out[:n] and g to out[n]. From out[n + 1] on it writes what `detail` asks for.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from torusphase.numerics.compilation import INTEGER, POINTER, REAL, Routine
from torusphase.numerics.pointers import Block, caller, layout

FIELD = (REAL, POINTER, REAL, INTEGER, INTEGER, INTEGER, POINTER)
call_field = caller(FIELD)

RATE = 0
"""Detail: nothing more."""
JACOBIAN = 1
"""Detail: df/d(y, sigma), n rows of n + 1."""
GUARD_GRADIENT = 2
"""Detail: dg/d(y, sigma), and then dg/dt if the flow jumps. Asked only where it jumps or its modes are held."""
OUTPUTS = 3
"""Detail: the flow's outputs, such as its control."""

BY_GUARD = -1
"""In place of a held mode."""

NO_GUARD = -1.0
"""The guard of a field with one mode."""

FLOW = layout(addresses="field data", integers="size jumps columns", reals="max_step")


@dataclass(frozen=True)
class Flow:
    """A field with its parameters."""

    field: Routine
    data: Block
    size: int
    max_step: float
    """Errors are controlled on the state alone; this keeps its sensitivities accurate where the state is idle."""
    outputs: int = 0
    jumps: bool = False
    """Whether f itself, and not only its Jacobian, differs between the modes at g = 0."""
    abreast: Routine | None = None
    """The same field for several states at once, if the flow has such a form. See `abreast`."""
    heeds_sigma: bool = True
    """If not, that form leaves out the column of the sensitivities to sigma."""

    @cached_property
    def block(self) -> Block:
        return Block(
            FLOW,
            field=self.field,
            data=self.data,
            size=self.size,
            jumps=self.jumps,
            columns=self.size + self.heeds_sigma,
            max_step=self.max_step,
        )

    @property
    def room(self) -> int:
        """The number of doubles that the field may write."""
        return self.size + 1 + max((self.size + 1) ** 2, self.outputs)
