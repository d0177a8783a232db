"""The progress of a run: a live bar on a terminal or in a notebook, and a bar now and then in a log."""

import time
from collections.abc import Mapping
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn

import torusphase as tp
from torusphase_service.terminal.text import printable, tell
from torusphase_worker.statuses import unsolved

_LOG_SECONDS = 10.0
_BAR_WIDTH = 30


class ProgressBar:
    def __init__(self, counts: Mapping[str, int]) -> None:
        self._console = Console(stderr=True, markup=False, emoji=False, highlight=False)
        self._is_live = self._console.is_interactive or self._console.is_jupyter
        self._bar = Progress(
            BarColumn(_BAR_WIDTH),
            MofNCompleteColumn(),
            TextColumn("cases, {task.fields[failed]} failed"),
            TimeElapsedColumn(),
            TimeRemainingColumn(),
            console=self._console,
            disable=not self._is_live,
        )
        self._total = sum(counts.values())
        # Cases from an earlier run are there from the start, so that they do not count towards the speed.
        done = self._total - unsolved(counts)
        self._task = self._bar.add_task("", total=self._total, completed=done, failed=0)
        self._logged = -_LOG_SECONDS

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._is_live:
            self._bar.stop()

    def report(self, text: str) -> None:
        self._console.print(printable(text), soft_wrap=True)

    def update(self, counts: Mapping[str, int]) -> None:
        done = self._total - unsolved(counts)
        failed = done - counts.get(tp.Status.CONVERGED, 0)
        self._bar.update(self._task, completed=done, failed=failed)
        if not self._is_live and (done == self._total or time.monotonic() > self._logged + _LOG_SECONDS):
            self._logged = time.monotonic()
            bar = "#" * (_BAR_WIDTH * done // self._total)
            tell(f"[{bar:.<{_BAR_WIDTH}}] {100 * done // self._total:3}% {done}/{self._total} cases, {failed} failed")
