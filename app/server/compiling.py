"""Compiles equations and plans transforms in other processes, so that no visitor waits for another's new run.

The machine code and the plans reach the server through the cache on disk.
"""

import atexit
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, wait
from contextlib import suppress

from app.server.hosting import HOST
from app.server.preparing import load_compiler
from app.server.studies import making_room
from solver import InputError, Scenario
from solver.simulation import is_prepared, prepare
from solver.studies import ProcessPool

_LONGEST_SECONDS = 180
_LARGE_GRID = 2**17  # points; planning so many can take longer than compiling ten equations
_JOBS_FOR_EACH_PROCESS = 25  # Numba never frees what it has compiled


class _Compiler:
    """One process. A warm one stays between jobs, with the compiler loaded; any other leaves at once."""

    def __init__(self, warm: bool) -> None:
        self._warm, self._jobs = warm, 0
        self._pool = ProcessPool(1, idle_seconds=None if warm else 0.5)
        atexit.register(lambda: self._pool.shutdown(cancel_futures=True))

    def warm_up(self) -> None:
        if self._warm:
            self._pool.submit(load_compiler)

    def run(self, scenario: Scenario) -> None:
        future = self._pool.submit(prepare, scenario)
        self._jobs += 1
        late = not wait([future], _LONGEST_SECONDS).done
        if late or self._jobs % _JOBS_FOR_EACH_PROCESS == 0:
            self._pool.shutdown(cancel_futures=True)
            self._pool = ProcessPool(1, idle_seconds=None if self._warm else 0.5)
            self.warm_up()
        if late:
            raise InputError("This equation takes too long to compile. Simplify it.", "equation.potential")
        # Any other failure is not reported: the same failure follows in the server, with its proper message.
        if isinstance(future.exception(), BrokenExecutor):
            raise InputError("The server could not prepare this run; it may be short of memory. Try again.")


class Queue:
    """Scenarios that wait, in the order of their arrival, for one of a few compiling processes."""

    def __init__(self, processes: int, warm: bool) -> None:
        self._free = [_Compiler(warm) for _ in range(processes)]
        self._waiting: list[object] = []
        self._changed = threading.Condition()

    def warm_up(self) -> None:
        """Start the process that will take the next job."""
        with self._changed:
            for compiler in self._free[-1:]:
                compiler.warm_up()

    def prepare(self, scenario: Scenario, report: Callable[[int], None]) -> None:
        """Wait for a turn and take it, unless someone ahead has meanwhile prepared the same thing."""
        if compiler := self._wait_for_turn(scenario, report):
            try:
                report(0)
                with making_room():
                    compiler.run(scenario)
            finally:
                with self._changed:
                    self._free.append(compiler)
                    self._changed.notify_all()

    def _wait_for_turn(self, scenario: Scenario, report: Callable[[int], None]) -> _Compiler | None:
        ticket, reported = object(), None
        with self._changed:
            self._waiting.append(ticket)
            try:
                while not is_prepared(scenario):
                    place = self._waiting.index(ticket) + 1
                    if place == 1 and self._free:
                        return self._free.pop()
                    if place != reported:
                        report(reported := place)
                    self._changed.wait()
                return None
            finally:
                self._waiting.remove(ticket)
                self._changed.notify_all()


_USUAL = Queue(min(max(HOST.workers - 1, 1), 4), warm=not HOST.is_small)
_LARGE = _USUAL if HOST.is_small else Queue(1, warm=False)


def warm_up() -> None:
    """Have a process ready for the first equation that is typed."""
    with suppress(BrokenExecutor):  # the server is stopping already
        _USUAL.warm_up()


def ensure_prepared(scenario: Scenario, report: Callable[[int], None] = lambda _place: None) -> None:
    """Return once `Simulation(scenario)` will neither compile nor plan.

    If that takes a wait, `report` is given each new place in the queue, from 1, and then 0 when the work begins.
    """
    if not is_prepared(scenario):
        (_LARGE if scenario.grid.size >= _LARGE_GRID else _USUAL).prepare(scenario, report)


def describe(place: int) -> str:
    """A place in the queue, as a line of status."""
    if place:
        return f"Waiting to compile: you are number {place} in the queue…"
    return "Compiling this equation for this grid, once only…"
