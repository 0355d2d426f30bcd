"""One run in the page's background thread, and the snapshots that it leaves for an explorer to draw."""

import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import Any, NamedTuple

import numpy as np

from app.session.experiment import Experiment
from app.session.runner import Runner
from app.session.trouble import Case
from solver import Frame, Scenario
from solver.simulation import Sample, needs_restart

_SECONDS_BETWEEN_WARNINGS = 3


class Snapshot(NamedTuple):
    """What is known of a run at one moment. `history` has one row for each kept `Sample`."""

    scenario: Scenario
    frame: Frame
    sample: Sample
    history: np.ndarray
    notices: list[str]
    finished: bool


def _in_words(case: Case) -> str:
    return f"{case.problem} {case.inquiry.explanation().advice if case.inquiry.is_done else 'Trying cures…'}"


class BackgroundRun:
    """Holds no reference to its explorer, so that an explorer which is dropped can be collected and close it."""

    def __init__(self, scenario: Scenario) -> None:
        experiment = Experiment(scenario)
        self.closed = False
        self._warnings: tuple[list[str], float] = ([], 0.0)
        self._take_snapshot(experiment, True)
        self.runner = Runner(self._take_snapshot, self._failed)
        self.runner.experiment = experiment

    def _take_snapshot(self, experiment: Experiment, changed: bool) -> None:
        simulation = experiment.simulation
        if changed or time.monotonic() - self._warnings[1] > _SECONDS_BETWEEN_WARNINGS:
            self._warnings = simulation.warnings(), time.monotonic()
        notices = [_in_words(experiment.case)] if experiment.case else self._warnings[0]
        history = experiment.runs[0].trace.rows()
        self.latest = Snapshot(
            experiment.scenario, simulation.frame(), simulation.sample, history, notices, experiment.finished
        )

    def _failed(self) -> None:
        self.latest = self.latest._replace(notices=["The run has failed and paused; the log says why. Try Restart."])

    def ask(self, work: Callable[[Experiment], object]) -> Future[None]:
        """Do `work` between two steps. Once the future is done, `latest` shows the outcome."""
        if self.closed:
            raise RuntimeError("This Explorer is closed. Make a new one.")
        done: Future[None] = Future()

        def command() -> None:
            try:
                work(self.runner.experiment)  # type: ignore[arg-type]
                self._take_snapshot(self.runner.experiment, True)  # type: ignore[arg-type]
            except Exception as error:
                done.set_exception(error)
            else:
                done.set_result(None)

        self.runner.submit(command)
        return done

    def load(self, scenario: Scenario, stopped: Experiment) -> None:
        """For `ask`: start a new run. If the old one had stopped by itself, the new one plays."""
        self.runner.experiment = Experiment(scenario)
        self.runner.playing |= stopped.finished or stopped.breakdown is not None

    def change(self, settings: Mapping[str, Any], experiment: Experiment) -> None:
        """For `ask`: change settings under way where that makes sense, and otherwise start again."""
        scenario = experiment.scenario.replace(settings)
        offered = experiment.case.inquiry.reason().cures if experiment.case else ()
        cure = next((cure for cure in offered if cure.settings == settings), None)  # it is applied as it was tried
        if (cure and cure.restarts) or any(map(needs_restart, experiment.scenario.differences(scenario))):
            self.load(scenario, experiment)
        elif cure:
            experiment.cure(0, settings)
        else:
            experiment.change(settings)

    def close(self) -> None:
        """End the thread."""
        self.closed = True
        self.runner.close()
