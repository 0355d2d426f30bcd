"""Runs the tasks of studies on any `concurrent.futures` executor."""

from __future__ import annotations

from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from dataclasses import dataclass, field

from solver.limits import CORES
from solver.studies.ledger import Ledger
from solver.studies.study import Study
from solver.studies.tasks import Outcome, Task, advance

PATIENT_SLICE = 2.0  # seconds, for a study that has the workers to itself
_ATTEMPTS = 4
_LOOK_EVERY = 0.1


@dataclass
class _Flight:
    study: Study
    index: int
    task: Task
    outcome: Outcome = field(default_factory=Outcome)
    losses: int = 0

    def share_done(self) -> float:
        checkpoint = self.outcome.checkpoint
        return checkpoint.sample.time / self.task.scenario["time.end"] if checkpoint else 0.0

    def land(self, future: Future[Outcome]) -> bool:
        """Take in a slice. Returns whether the task is complete."""
        try:
            self.outcome, self.losses = self.outcome.then(future.result()), 0
        except (BrokenExecutor, CancelledError) as error:
            self.losses += 1
            if self.losses < _ATTEMPTS:
                return False
            raise BrokenExecutor(
                f"One run lost its worker {_ATTEMPTS} times in a row. The workers may be short of memory, or gone."
            ) from error
        return self.outcome.checkpoint is None

    def deliver(self) -> None:
        self.study.keep(self.index, self.outcome)
        self.study.done += 1


def all_parts(studies: Iterable[Study]) -> list[Study]:
    return list(dict.fromkeys(part for study in studies for part in study.parts()))


def sweep(
    studies: Iterable[Study], executor: Executor, *, seconds: float = PATIENT_SLICE, ledger: Ledger | None = None
) -> Generator[float]:
    """Fill the studies in, and yield several times a second how many tasks are done, counting those under way in part.

    Work is handed out only while the caller iterates, and closing the generator withdraws what has not started.
    Only one task more than there are workers is out at a time, so sweeps that share an executor take turns.
    """
    parts = all_parts(studies)
    for part in parts:
        part.done = 0
    waiting = (_Flight(part, index, part.task(index)) for part in parts for index in range(part.size))
    flying: dict[Future[Outcome], _Flight] = {}

    def launch(flight: _Flight) -> None:
        flying[executor.submit(advance, flight.task, flight.outcome.checkpoint, seconds)] = flight

    try:
        while True:
            room = getattr(executor, "workers", CORES) + 1
            while len(flying) < room and (flight := next(waiting, None)):
                if ledger is not None and (known := ledger.find(flight.task)):
                    flight.outcome = known
                    flight.deliver()
                else:
                    launch(flight)
            yield sum(part.done for part in parts) + sum(flight.share_done() for flight in flying.values())
            if not flying:
                return
            wait(flying, _LOOK_EVERY, FIRST_COMPLETED)
            for future in [future for future in flying if future.done()]:
                flight = flying.pop(future)
                if not flight.land(future):
                    launch(flight)
                    continue
                if ledger is not None:
                    ledger.add(flight.task, flight.outcome)
                flight.deliver()
    finally:
        for future in flying:
            future.cancel()
