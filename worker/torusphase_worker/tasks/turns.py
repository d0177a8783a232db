"""One task at a time in each process, in the order in which they ask."""

import threading
from collections import deque


class Turns:
    def __init__(self) -> None:
        self._line: deque[int] = deque()
        self._moved = threading.Condition()

    @property
    def is_wanted(self) -> bool:
        """Whether anyone is waiting behind the holder."""
        return len(self._line) > 1

    def take(self) -> None:
        with self._moved:
            self._line.append(me := threading.get_ident())
            self._moved.wait_for(lambda: self._line[0] == me)

    def give(self) -> None:
        with self._moved:
            self._line.popleft()
            self._moved.notify_all()
