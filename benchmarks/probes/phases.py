"""Where a method's time goes, by a timer that samples the stack. Unlike a tracing profiler, it hardly slows Python."""

import functools
import math
import signal
import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FrameType

from contests.problems import WORKS, call, random_cases
from contests.scoring import duration, header, line, timed

from torusphase.numerics.compilation import Kernel

PHASES = {
    "Drafts": ("drafting", "race", "starts", "direct", "descent"),
    "Shooting": ("polishing", "shooting", "on_off", "least_time"),
    "Interior point": ("interior", "refinement", "program"),
    "Verification": ("verification",),
    "Metrics": ("metrics",),
}
"""The modules and packages of each. A sample belongs to the innermost that is on the stack."""
_OTHER = "The rest"
_INTERVAL, _LEAST_SECONDS = 5e-4, 2.0


@functools.cache
def _phase_of(file: str) -> str | None:
    names = Path(file).with_suffix("").parts[-2:]
    return next((phase for phase, modules in PHASES.items() if set(modules) & set(names)), None)


def _sampled(work: Callable[[], object]) -> Counter[tuple[str, bool]]:
    """Count the timer's ticks by phase, and by whether a kernel ran. Those within a kernel arrive as it returns."""
    ticks = Counter[tuple[str, bool]]()
    seen = 0

    def sample(_: int, frame: FrameType | None) -> None:
        nonlocal seen
        due, phase = int((time.perf_counter() - began) / _INTERVAL), None
        new, seen, compiled = due - seen, due, frame.f_code is Kernel.__call__.__code__
        while frame and not phase:
            phase, frame = _phase_of(frame.f_code.co_filename), frame.f_back
        ticks[phase or _OTHER, compiled] += new

    signal.signal(signal.SIGALRM, sample)
    began = time.perf_counter()
    signal.setitimer(signal.ITIMER_REAL, _INTERVAL, _INTERVAL)
    try:
        work()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    return ticks


def _row(work: str, problems: int) -> str:
    calls = [call(work, case) for case in random_cases(problems)]
    seconds, _ = timed(lambda: [solve() for solve in calls])
    ticks = _sampled(lambda: [solve() for solve in calls * math.ceil(_LEAST_SECONDS / seconds)])
    counts = [ticks[phase, True] + ticks[phase, False] for phase in (*PHASES, _OTHER)]
    counts.append(sum(count for (_, compiled), count in ticks.items() if compiled))
    return line(work, duration(seconds / problems), *(f"{count / ticks.total():.0%}" for count in counts))


def report(problems: int) -> Iterator[str]:
    yield f"Where the time of {problems} random problems goes. What is not in kernels is Python, NumPy and LAPACK.\n"
    yield header("Work", "Mean time", *PHASES, _OTHER, "In kernels")
    yield from (_row(work, problems) for work in WORKS)
