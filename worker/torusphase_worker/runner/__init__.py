"""Running a study: tori, then their transfers, then the recoveries from those, from the pool to the writer."""

from torusphase_worker.runner.replay import replay
from torusphase_worker.runner.study import run_study, writing

__all__ = ["replay", "run_study", "writing"]
