"""Time left, from the recent pace: a study slows when another starts, and quickens when workers join."""

import time
from collections import deque
from collections.abc import Callable

_RECENT_SECONDS = 60.0
_FEWEST_SAMPLES = 16
_SAMPLE_SECONDS = 0.5


class Pace:
    def __init__(self, done: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._samples = deque([(clock(), done)])
        self._done = done

    def advance(self, done: int) -> None:
        now, samples, self._done = self._clock(), self._samples, done
        if now > samples[-1][0] + _SAMPLE_SECONDS:
            samples.append((now, done))
        # Windows finish minutes apart, so there the recent past has to be longer.
        while len(samples) > _FEWEST_SAMPLES and samples[1][0] < now - _RECENT_SECONDS:
            samples.popleft()

    def seconds_for(self, cases: int) -> float | None:
        began, done_before = self._samples[0]
        if self._done == done_before:
            return None
        return max(0.1, round((self._clock() - began) / (self._done - done_before) * cases, 1))
