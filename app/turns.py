"""Shares the cores between visitors: a few solver threads step at a time, for a moment each, in turn.

Thirty threads that all ran at once would fight the server's own thread for the interpreter, and the page would lag.
"""

import threading

from solver.limits import CORES


class Lane:
    """A queue of runners, each known by the event that wakes it. Those at the front may step."""

    def __init__(self, width: int) -> None:
        self._width, self._lock = width, threading.Lock()
        self._queue: list[threading.Event] = []

    def enter(self, wake: threading.Event) -> bool:
        """Join the queue or stay in it, and say whether it is this runner's turn. If not, it is woken when it is."""
        with self._lock:
            if wake not in self._queue:
                self._queue.append(wake)
            return wake in self._queue[: self._width]

    def leave(self, wake: threading.Event) -> None:
        with self._lock:
            if wake in self._queue:
                had_turn = self._queue.index(wake) < self._width
                self._queue.remove(wake)
                if had_turn and len(self._queue) >= self._width:
                    self._queue[self._width - 1].set()

    def __len__(self) -> int:
        return len(self._queue)


# One core is left to the server. A step cannot be interrupted, so long ones queue apart and delay only each other.
QUICK, SLOW = Lane(max(1, min(CORES - 1, 4))), Lane(max(1, CORES // 2))
