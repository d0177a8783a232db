"""What runs on a worker. Each task is a pure function of its arguments, and touches no store.

The process that hands tasks out imports these modules too, and must not load numba. So they postpone their
annotations, and name the solver's classes only inside functions.
"""

from torusphase_worker.tasks.recoveries import recover
from torusphase_worker.tasks.tori import compute_tori
from torusphase_worker.tasks.transfers import solve_batch, solve_batches

__all__ = ["compute_tori", "recover", "solve_batch", "solve_batches"]
