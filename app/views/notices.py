"""The notices under the plots: breakdowns, rises of the energy and warnings, each with its cures as buttons."""

import time
from functools import partial
from typing import Literal

from app.forms.labels import describe, reworded
from app.session.experiment import Experiment
from app.session.lab import Lab
from app.session.messages import Message, Notice
from app.session.run import Run
from solver import Breakdown, Scenario
from solver.errors import Cure
from solver.simulation import Advice, diagnosis, needs_restart, on_rise

_SECONDS_BETWEEN_WARNINGS = 3


class NoticesView:
    """Says what is wrong with each run, and applies a cure when its button is pressed."""

    def __init__(self, lab: Lab) -> None:
        self._lab = lab
        self._warnings: list[tuple[int, str]] = []  # each with the number of its run
        self._warned_of: tuple[object, ...] = ()  # the state of affairs that those warnings are about
        self._warned_at = 0.0
        self._cures: dict[str, tuple[int, Cure]] = {}  # by the value of its button, each with the number of its run
        lab.painters.append(self._paint)
        lab.param.watch(lambda _: lab.refresh(), "lesson")
        lab.channel.on("cure", lambda value: lab.ask(partial(self._apply, str(value))))

    def _paint(self, experiment: Experiment, message: Message, details: bool) -> None:
        if not details:
            return
        self._cures = {}
        if trouble := self._trouble(experiment):
            message["notices"] = [trouble]
        elif self._lab.lesson and not experiment.time:
            message["notices"] = []  # they would give the prediction away
        else:
            warnings = self._current_warnings(experiment)
            message["notices"] = [self._notice(experiment, which, "warning", *_parts(text)) for which, text in warnings]

    def _trouble(self, experiment: Experiment) -> Notice | None:
        if experiment.breakdown:
            which, error = experiment.breakdown
            return self._notice(experiment, which, "breakdown", *_blame(experiment.runs[which], error.problem, error))
        for which, run in enumerate(experiment.runs):
            if run.rising_since is not None and run.largest_rise > diagnosis.SLIGHT_RISE:
                problem = f"The energy began to rise at step {run.rising_since:,}, which the equation forbids."
                advice = on_rise(run.simulation, run.largest_rise)
                return self._notice(experiment, which, "warning", *_blame(run, problem, advice))
        return None

    def _notice(
        self,
        experiment: Experiment,
        which: int,
        kind: Literal["warning", "breakdown"],
        text: str,
        cures: tuple[Cure, ...],
    ) -> Notice:
        scenario, buttons = experiment.runs[which].simulation.scenario, []
        for cure in cures:
            self._cures[value := f"{which} {cure.label}"] = which, cure
            buttons.append((_label(cure, scenario), value))
        whose = f"Run {'AB'[which]}: " if experiment.contrast is not None else ""
        return {"kind": kind, "text": whose + text, "cures": buttons}

    def _current_warnings(self, experiment: Experiment) -> list[tuple[int, str]]:
        # They cost several transforms, so a run that merely plays is asked only now and then.
        simulations, now = [run.simulation for run in experiment.runs], time.monotonic()
        playing = self._lab.runner.playing
        state = (id(experiment), *((s.scenario, len(s.changes), playing or s.steps) for s in simulations))
        if state != self._warned_of or now - self._warned_at > _SECONDS_BETWEEN_WARNINGS:
            by_cause: dict[str, tuple[int, str]] = {}  # what holds for both runs is said once
            for which, simulation in enumerate(simulations):
                for warning in simulation.warnings():
                    by_cause.setdefault(warning.cause if isinstance(warning, Advice) else warning, (which, warning))
            self._warnings, self._warned_of, self._warned_at = list(by_cause.values()), state, now
        return self._warnings

    def _apply(self, value: str, experiment: Experiment) -> None:
        if value not in self._cures:
            return
        which, cure = self._cures[value]
        if not _restarts(cure):
            experiment.cure(which, cure.settings)
        else:
            # Both runs solve one problem, so only the rest of a cure can be the twin's own.
            own = {key: setting for key, setting in cure.settings.items() if which and not needs_restart(key)}
            scenario = experiment.scenario.replace({key: v for key, v in cure.settings.items() if key not in own})
            self._lab.start(scenario, None if experiment.contrast is None else experiment.contrast | own)
        self._lab.runner.playing = True


def _parts(warning: str) -> tuple[str, tuple[Cure, ...]]:
    """The words and the cures of a warning. With buttons to press, the words need not name any setting."""
    if isinstance(warning, Advice) and warning.cures:
        return reworded(f"{warning.problem} {warning.why}"), warning.cures
    return reworded(warning), ()


def _blame(run: Run, problem: str, advice: Advice | Breakdown) -> tuple[str, tuple[Cure, ...]]:
    """The words and the cures for a run that is failing."""
    changed = run.first_rose_with.differences(run.simulation.scenario).keys() - {"time.end", "time.frames"}
    if (
        run.rising_since is not None
        and changed
        and not any(changed & cure.settings.keys() for cure in advice.cures[:1])
    ):
        # The advice is about the present settings, but the field was spoilt under earlier ones.
        return f"{problem} The trouble began before the settings were changed.", (Cure("Go back and try these", {}),)
    return f"{problem} {advice.why if advice.cures else advice.advice}", advice.cures


def _restarts(cure: Cure) -> bool:
    return cure.restarts or any(map(needs_restart, cure.settings))


def _label(cure: Cure, scenario: Scenario) -> str:
    """A button's words say whether the run goes on or starts again."""
    if _restarts(cure):
        return f"{cure.label} (restarts)"
    if cure.settings.keys() == {"time.tolerance"} and not scenario.tolerance:
        return "Go on with automatic h"
    return f"Go on with {describe(cure.settings)}" if cure.settings else cure.label
