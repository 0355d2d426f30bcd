"""A fair queue for the cores, for runs whose steps are long."""

import threading
from collections import deque
from collections.abc import Callable


class Turns:
    """So many `places`, given out in the order in which threads ask for them."""

    def __init__(self, places: int) -> None:
        self._free = places
        self._line: deque[object] = deque()
        self._changed = threading.Condition()

    @property
    def wanted(self) -> bool:
        """Whether any thread is waiting."""
        return bool(self._line)

    def take(self, give_up: Callable[[], bool]) -> bool:
        """Wait for a place. False if `give_up()` holds first; it is asked again after each `nudge`."""
        with self._changed:
            self._line.append(ticket := object())
            self._changed.wait_for(lambda: (self._free and self._line[0] is ticket) or give_up())
            taken = bool(self._free) and self._line[0] is ticket
            self._free -= taken
            self._line.remove(ticket)
            self._changed.notify_all()
            return taken

    def give_back(self) -> None:
        """Free a place that was taken."""
        with self._changed:
            self._free += 1
            self._changed.notify_all()

    def nudge(self) -> None:
        """Have the waiting threads ask whether to give up."""
        with self._changed:
            self._changed.notify_all()
