"""The typeset equation, the line of status, and the notices with their cures."""

import time

from app.forms.labels import describe
from app.session.experiment import Experiment
from app.session.lab import Lab
from app.session.messages import Message
from app.session.trace import RISES, STEPS, increases
from solver.simulation import diagnosis

_SECONDS_BETWEEN_WARNINGS = 3


class StatusView:
    def __init__(self, lab: Lab) -> None:
        self._lab = lab
        self._typeset: tuple[object, list[str]] = (None, [])
        self._warnings: list[str] = []
        self._warned: tuple[object, float] = (None, 0.0)
        self._cure: tuple[int, dict[str, object]] | None = None
        lab.painters.append(self._paint)
        lab.channel.on("cure", lambda _: lab.ask(self._apply_cure))

    def _paint(self, experiment: Experiment, message: Message, details: bool) -> None:
        if not details:
            return
        model = experiment.scenario.equation
        if self._typeset[0] is not model:
            self._typeset = model, list(model.latex())
        message["equation"] = self._typeset[1]
        message["state"]["playing"] = self._lab.runner.playing
        message["text"]["status"] = self._status(experiment)
        message["notices"] = self._notices(experiment)

    def _status(self, experiment: Experiment) -> str:
        simulation = experiment.simulation
        now, start = simulation.sample, experiment.timeline.moments[0][0].sample
        parts = [f"t = {experiment.time:.5g} of {simulation.scenario['time.end']:g}", f"step {now.steps:,}"]
        if simulation.scenario["time.tolerance"]:
            parts.append(f"h = {now.step_size:.2g}, {now.rejections:,} rejected")
        parts.append(f"energy {now.energy:.6g}")
        rises = [run.simulation.sample.rises for run in experiment.runs]
        if len(rises) > 1 and any(rises):
            parts.append(f"rises: {rises[0]:,} in A, {rises[1]:,} in B")
        else:
            rows = experiment.runs[0].trace.rows()
            first = [f", the first at step {step:,.0f}" for step in rows[increases(rows, RISES), STEPS][:1]]
            parts.append(f"{rises[0]:,} rise{'s' * (rises[0] > 1)}{''.join(first)}" if rises[0] else "no rise")
        volume = simulation.scenario.grid.volume
        parts.append(
            f"mean {round(now.mass / volume, 12) + 0:.5g}"
            + ", conserved" * (abs(now.mass - start.mass) < 1e-12 * volume)
        )
        if experiment.breakdown:
            parts.append("broke down")
        elif experiment.finished:
            parts.append("finished: Play goes on")
        elif not self._lab.runner.playing:
            parts.append("paused")
        return " · ".join(parts)

    def _notices(self, experiment: Experiment) -> list[dict[str, str]]:
        self._cure = None
        names = ["Run A: ", "Run B: "] if len(experiment.runs) > 1 else [""]
        if experiment.breakdown:
            which, breakdown = experiment.breakdown
            return [self._offer(which, names[which] + breakdown.problem, breakdown.advice, breakdown.cure, "breakdown")]
        for which, run in enumerate(experiment.runs):
            if run.unrest is not None and run.largest_rise > diagnosis.SLIGHT_RISE:
                problem = f"{names[which]}The energy began to rise at step {run.unrest:,}, which the equation forbids."
                return [self._offer(which, problem, *diagnosis.likely_cure(run.simulation, run.largest_rise), "")]
        if self._warned[0] is not experiment.scenario or time.monotonic() - self._warned[1] > _SECONDS_BETWEEN_WARNINGS:
            self._warnings, self._warned = experiment.simulation.warnings(), (experiment.scenario, time.monotonic())
        return [{"text": warning} for warning in self._warnings]

    def _offer(self, which: int, problem: str, advice: str, cure: dict[str, object], kind: str) -> dict[str, str]:
        if not cure:
            return {"text": f"{problem} {advice}", "kind": kind}
        self._cure = which, cure
        # The advice ends with the keys of a scenario file; here the button stands for them.
        cause, restarts = advice.partition(": try")[0], "grid.points" in cure
        label = f"{'Restart' if restarts else 'Go on'} with {describe(cure)}"
        return {"text": f"{problem} {cause}.", "kind": kind, "button": label, "action": "cure"}

    def _apply_cure(self, experiment: Experiment) -> None:
        if not self._cure:
            return
        which, cure = self._cure
        if "grid.points" in cure:
            self._lab.start(experiment.scenario.replace(cure), experiment.contrast)
        else:
            experiment.cure(which, cure)
        self._lab.runner.playing = True
