"""The notices under the plots: breakdowns and rises of the energy, with their cures, and warnings."""

import time
from typing import Literal

from app.forms.labels import describe
from app.session.experiment import Experiment
from app.session.lab import Lab
from app.session.messages import Message, Notice
from solver.simulation import diagnosis, needs_restart

_SECONDS_BETWEEN_WARNINGS = 3


class NoticesView:
    """Says what is wrong with the run, and applies the cure that it offered when its button is pressed."""

    def __init__(self, lab: Lab) -> None:
        self._lab = lab
        self._warnings: list[str] = []
        self._warned_of: tuple[object, ...] = ()  # the state of affairs that those warnings are about
        self._warned_at = 0.0
        self._cure: tuple[int, dict[str, object]] | None = None  # which run, and its new settings
        lab.painters.append(self._paint)
        lab.channel.on("cure", lambda _: lab.ask(self._apply_cure))

    def _paint(self, experiment: Experiment, message: Message, details: bool) -> None:
        if details:
            self._cure = None
            trouble = self._trouble(experiment)
            message["notices"] = [trouble] if trouble else self._current_warnings(experiment)

    def _trouble(self, experiment: Experiment) -> Notice | None:
        if experiment.breakdown:
            which, error = experiment.breakdown
            return self._offer(experiment, which, "breakdown", error.problem, error.advice, error.cure)
        for which, run in enumerate(experiment.runs):
            if run.rising_since is not None and run.largest_rise > diagnosis.SLIGHT_RISE:
                problem = f"The energy began to rise at step {run.rising_since:,}, which the equation forbids."
                advice, cure = diagnosis.likely_cure(run.simulation, run.largest_rise)
                return self._offer(experiment, which, "warning", problem, advice, cure)
        return None

    def _offer(
        self,
        experiment: Experiment,
        which: int,
        kind: Literal["warning", "breakdown"],
        problem: str,
        advice: str,
        cure: dict[str, object],
    ) -> Notice:
        run = experiment.runs[which]
        problem = f"Run {'AB'[which]}: {problem}" if experiment.contrast is not None else problem
        changed = run.first_rose_with.differences(run.simulation.scenario).keys() - {"time.end", "time.frames"}
        if run.rising_since is not None and changed and not changed & cure.keys():
            # The advice is about the present settings, but the field was spoilt under earlier ones.
            cause, label, cure = "The trouble began before the settings were changed", "Go back and try these", {}
        elif cure:
            cause = advice.partition(": try")[0]
            label = f"{'Restart' if any(map(needs_restart, cure)) else 'Go on'} with {describe(cure)}"
        else:
            return {"kind": kind, "text": f"{problem} {advice}", "cures": []}
        self._cure = which, cure
        return {"kind": kind, "text": f"{problem} {cause}.", "cures": [(label, "")]}

    def _current_warnings(self, experiment: Experiment) -> list[Notice]:
        # They cost several transforms, so a run that merely plays is asked only now and then.
        simulation, now = experiment.simulation, time.monotonic()
        state = (
            id(experiment),
            simulation.scenario,
            len(simulation.changes),
            self._lab.runner.playing or simulation.steps,
        )
        if state != self._warned_of or now - self._warned_at > _SECONDS_BETWEEN_WARNINGS:
            self._warnings, self._warned_of, self._warned_at = simulation.warnings(), state, now
        return [{"kind": "warning", "text": warning, "cures": []} for warning in self._warnings]

    def _apply_cure(self, experiment: Experiment) -> None:
        if not self._cure:
            return
        which, cure = self._cure
        if any(map(needs_restart, cure)):
            self._lab.start(experiment.scenario.replace(cure), experiment.contrast)
        else:
            experiment.cure(which, cure)
        self._lab.runner.playing = True
