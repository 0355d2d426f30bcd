"""A run's trouble on the page, and the trials of its cures."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from threading import Thread

from app.session.timeline import Moment
from solver import Scenario
from solver.simulation import Inquiry


@dataclass(frozen=True, eq=False)
class Case:
    """The `problem` of the run numbered `which`. Its cures are tried from `moment`, and their buttons go back there."""

    which: int
    problem: str
    moment: Moment
    inquiry: Inquiry
    subject: tuple[object, ...]  # the state of affairs that it is about


class Preparations:
    """Runs `prepare` for each scenario that is not ready, in a thread of its own, so that the asker never waits."""

    def __init__(self, is_ready: Callable[[Scenario], bool], prepare: Callable[[Scenario], None]) -> None:
        self._is_ready, self._prepare = is_ready, prepare
        self._latest: tuple[Scenario, Future[None]] | None = None

    def is_done(self, scenario: Scenario) -> bool:
        """Whether a scenario has been prepared. If not, that begins once the one before it has ended."""
        if self._is_ready(scenario):
            return True
        if self._latest and not self._latest[1].done():
            return False
        if self._latest and self._latest[0] == scenario:
            self._latest[1].result()  # raises what it raised
            return True
        self._latest = scenario, Future()
        Thread(target=self._work, args=self._latest, name="spinodal-preparing", daemon=True).start()
        return False

    def _work(self, scenario: Scenario, done: Future[None]) -> None:
        try:
            self._prepare(scenario)
        except Exception as error:
            done.set_exception(error)
        else:
            done.set_result(None)
