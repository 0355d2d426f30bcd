"""The step loop: time, frames, changes made under way, and checkpoints."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from solver.errors import InputError
from solver.grids import resample
from solver.scenario import SETTINGS, Scenario
from solver.simulation import diagnosis
from solver.simulation.brush import Stroke, paint
from solver.simulation.records import Change, Checkpoint, Frame, Sample, StepControl
from solver.simulation.starts import initial_field, outside_domain
from solver.stepping import Forcing, Stepper, step_control

_SLACK = 1e-9  # times closer than this share of a step are the same time
_SPAN = {"time.end", "time.frames"}
# An automatic h has collapsed at this share of the stiffest mode's time scale. Any scheme is stable below that
# scale, so an energy that still rises there is the grid's fault, and smaller steps would only hide it.
_COLLAPSE = {"error": 1e-9, "energy": 0.5, "domain": 1e-3}


def needs_restart(key: str) -> bool:
    """Whether a setting defines the problem, so that it cannot change under way."""
    return key in SETTINGS and key.startswith(("equation.", "grid.", "initial."))


class Simulation:
    """One run of a scenario. The caller owns the loop: `frames` for the stored frames, or `step` for each step.

    `forcing(t)` returns an array that is added to u_t. `threads` defaults to what suits the grid and the machine.
    """

    def __init__(self, scenario: Scenario, *, forcing: Forcing | None = None, threads: int | None = None) -> None:
        self._start: np.ndarray | None = initial_field(scenario)
        self._prepare(scenario, forcing, threads)
        self.origin = scenario
        self.changes: tuple[Change, ...] = ()
        self.sample = Sample(0.0, 0.0, 0.0, 0.0, scenario.time.step, 0.0, 0, 0, 0)
        self._control = StepControl(scenario.time.step)
        self._place(self._start)

    @classmethod
    def restore(
        cls, checkpoint: Checkpoint, *, forcing: Forcing | None = None, threads: int | None = None
    ) -> Simulation:
        """A simulation that carries on from a checkpoint. That holds no forcing, so give it again."""
        simulation = cls.__new__(cls)
        simulation._prepare(checkpoint.scenario, forcing, threads)
        simulation.rewind(checkpoint)
        return simulation

    def _prepare(self, scenario: Scenario, forcing: Forcing | None, threads: int | None) -> None:
        if threads is not None and threads < 1:
            raise InputError(f"threads = {threads}: must be at least 1.")
        self._forcing, self._threads = forcing, threads
        self._stepper = Stepper(scenario, forcing, threads)
        self._before_short_step: Checkpoint | None = None
        self._use(scenario)

    def _use(self, scenario: Scenario) -> None:
        if scenario.grid != self._stepper.flux.grid:
            evaluations = self.evaluations
            self._stepper = Stepper(scenario, self._forcing, self._threads)
            self._stepper.flux.evaluations = evaluations
        self.scenario, self._span = scenario, scenario.time
        self._stepper.use(scenario)

    def _place(self, u: np.ndarray | None) -> None:
        """Stand on a new field, or afresh on the present one."""
        stepper = self._stepper
        stepper.place(stepper.u if u is None else stepper.flux.transform(u))
        energy, mass, mobility = stepper.measures[:3]
        self.sample = self.sample._replace(energy=energy, mass=mass, max_mobility=mobility, splitting=stepper.level())
        self._before_short_step = None

    @property
    def time(self) -> float:
        return self.sample.time

    @property
    def steps(self) -> int:
        return self.sample.steps

    @property
    def evaluations(self) -> int:
        """All evaluations of F, those of rejected steps included."""
        return self._stepper.flux.evaluations

    @property
    def finished(self) -> bool:
        return self.sample.time >= self._span.end

    def frame(self) -> Frame:
        """The present state."""
        s, stepper = self.sample, self._stepper
        u = stepper.flux.values(stepper.u) if self._start is None else self._start.copy()
        return Frame(u, s.time, s.energy, s.mass, s.max_mobility, s.steps)

    def frames(self) -> Iterator[Frame]:
        """The present state, and then each of the scenario's frames up to its end."""
        yield self.frame()
        while not self.finished:
            self.step()
            if self.on_frame:
                yield self.frame()

    def run(self, until: float = math.inf) -> Frame:
        """Step to the end, or to the first step at or after `until`."""
        while not self.finished and self.time < until - _SLACK * self.sample.step_size:
            self.step()
        return self.frame()

    @property
    def on_frame(self) -> bool:
        """Whether this step is the nearest one to the time of a frame."""
        time, last_h = self.time, self.sample.step_size
        if self.finished:
            return True
        ahead = 0.0 if self._span.tolerance else min(self._span.step, self._span.end - time)
        behind = last_h if self._span.tolerance else last_h / 2
        return self._frames_by(time + ahead / 2) > self._frames_by(time - behind)

    def _frames_by(self, time: float) -> int:
        return math.floor(time / self._span.end * self._span.frames + _SLACK)

    def step(self) -> Sample:
        """Take one step. On a `Breakdown` the simulation stays where it was."""
        if self.finished:
            raise InputError(f"The run has reached time.end = {self._span.end:g}. Raise it to go on.", "time.end")
        if self._before_short_step:
            # The end has moved on, so the step that was cut short to land on it is taken again in full.
            self.rewind(replace(self._before_short_step, changes=self.changes, scenario=self.scenario))
        stepper, before = self._stepper, self.sample
        level = stepper.level()
        time, h, rose, rejections = self._adaptive_step() if self._span.tolerance else self._fixed_step()
        stepper.accept()
        self._start = None
        counts = (before.steps + 1, before.rises + rose, before.rejections + rejections)
        self.sample = Sample(time, *stepper.measures[:3], h, level, *counts)
        return self.sample

    def _fixed_step(self) -> tuple[float, float, bool, int]:
        stepper, control, now, end = self._stepper, self._control, self.sample, self._span.end
        h, before_short_step = control.step_size, None
        time, slack = control.since_time + (now.steps + 1 - control.since_steps) * h, max(_SLACK * h, 4e-16 * end)
        if time > end + slack:
            h, before_short_step = end - now.time, self.checkpoint()
        measures = stepper.attempt(now.time, h, now.step_size)
        if not stepper.is_valid(measures):
            raise diagnosis.breakdown(self, measures, stepper.domain)
        if before_short_step:
            self._before_short_step, self._control = (
                before_short_step,
                StepControl(control.step_size, end, now.steps + 1),
            )
        return end if time >= end - slack else time, h, stepper.rises(measures), 0

    def _adaptive_step(self) -> tuple[float, float, bool, int]:
        stepper, span, now = self._stepper, self._span, self.sample
        frame = self._frames_by(now.time) + 1
        target = span.end if frame >= span.frames else frame * span.end / span.frames
        wanted, left, rejections = self._control.step_size, target - now.time, 0
        while True:
            h = left if wanted >= left * (1 - _SLACK) else min(wanted, left / 2)
            measures = stepper.attempt(now.time, h, now.step_size)
            if not stepper.is_valid(measures):
                cause, factor = "domain", 0.25
            elif stepper.rises(measures):
                cause, factor = "energy", 0.4
            elif (error := stepper.error(h, now.step_size) / span.tolerance) <= 1:
                break
            else:
                cause, factor = "error", step_control.shrinking(error, stepper.order)
            wanted, rejections = h * factor, rejections + 1
            if wanted < max(_COLLAPSE[cause] * min(stepper.explicit_limit(), span.end), 1e-14 * now.time):
                raise diagnosis.collapse(self, cause, wanted)
        factor = step_control.growth(error, self._control.last_error, stepper.order)
        proposed = h * (min(factor, 1) if rejections else factor)
        # A step that was shortened only to meet a frame is no reason to slow down.
        self._control = StepControl(max(proposed, wanted) if h < wanted and factor > 1 else proposed, last_error=error)
        return target if h == left else now.time + h, h, False, rejections

    def change(self, settings: Mapping[str, Any]) -> None:
        """Change the scheme, the splitting, the step, the end, a physical parameter or the grid's points."""
        scenario = self.scenario.replace(settings)
        changed = self.scenario.differences(scenario)
        if not changed:
            return
        for key in changed:
            if needs_restart(key) and (key != "grid.points" or scenario.grid.ndim != self.scenario.grid.ndim):
                raise InputError(f"{key} cannot change during a run. Start a new one.", key)
        if changed.keys() <= _SPAN:
            self._use(scenario)
        else:
            self._change_method(scenario, changed)
        self.changes += (Change(self.time, changed),)

    def _change_method(self, scenario: Scenario, changed: Mapping[str, Any]) -> None:
        u = None
        if key := next((key for key in changed if key.startswith(("equation.", "grid."))), None):
            field = resample(self.frame().u, scenario.grid.shape)
            if problem := outside_domain(scenario.equation, field):
                raise InputError(f"{key} = {changed[key]}: the present field {problem}.", key)
            if "grid.points" in changed:
                u, self._start = field, None
        keeps_h = self._span.tolerance and scenario.time.tolerance and "time.step" not in changed
        if self._span.tolerance or {"time.step", "time.tolerance"} & changed.keys():
            self._control = StepControl(
                self._control.step_size if keeps_h else scenario.time.step, self.time, self.steps
            )
        self._use(scenario)
        self._place(u)

    def brush(self, stroke: Stroke) -> None:
        """Edit the field. The jump in energy does not count as a rise."""
        u = paint(self.frame().u, stroke, self.scenario)
        self._start = None
        self._place(u)
        self.changes += (Change(self.time, {}, stroke),)

    def checkpoint(self) -> Checkpoint:
        """The present moment, for `restore` or `rewind`."""
        stepper = self._stepper
        spectrum = stepper.flux.spectra.coefficients(stepper.u)
        previous = stepper.flux.spectra.coefficients(stepper.previous) if stepper.previous else None
        history = (self.origin, self.changes, self.scenario)
        return Checkpoint(
            *history, self.sample, self._control, self.evaluations, spectrum, previous, self._before_short_step
        )

    def rewind(self, checkpoint: Checkpoint) -> None:
        """Go back to a checkpoint of this run, with the settings of that moment."""
        self._use(checkpoint.scenario)
        spectra, previous = self._stepper.flux.spectra, checkpoint.previous
        self._stepper.place(spectra.adopt(checkpoint.spectrum), None if previous is None else spectra.adopt(previous))
        self._stepper.flux.evaluations = checkpoint.evaluations
        self.origin, self.changes, self.sample = checkpoint.origin, checkpoint.changes, checkpoint.sample
        self._control, self._before_short_step, self._start = checkpoint.control, checkpoint.before_short_step, None

    def warnings(self) -> list[str]:
        """What the user should know about the present state: too coarse a grid, or a start that will only decay."""
        return diagnosis.warnings(self)

    def __repr__(self) -> str:
        name = self.scenario.title or self.scenario.equation.label
        return f"<Simulation of {name} at t = {self.time:g} of {self._span.end:g}, step {self.steps}>"


def next_time(simulation: Simulation) -> float:
    """Where the next step will end, at the latest."""
    return min(simulation.time + simulation._control.step_size, simulation._span.end)


def field_at(simulation: Simulation, time: float) -> np.ndarray:
    """The field at a time before `next_time`, by a shorter step that leaves the run as it is."""
    stepper, h = simulation._stepper, time - simulation.time
    is_later = h > _SLACK * simulation._control.step_size
    if is_later and stepper.is_valid(stepper.attempt(simulation.time, h, simulation.sample.step_size)):
        return stepper.flux.values(stepper.tried)
    return simulation.frame().u
