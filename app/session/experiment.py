"""What one visitor is running: a simulation, perhaps a twin to compare it with, and their past.

Nothing here knows of threads or of the page. Only the visitor's runner touches it.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from app.session.timeline import Moment, Timeline, capacity
from app.session.trace import Trace
from solver import Breakdown, Scenario, Simulation, Stroke
from solver.simulation import Checkpoint, Sample, field_at, next_time, rise

_CALM_STEPS = 200  # a spell of rises is over after this many steps without one
_UNDO_BYTES, _MOST_UNDO = 2 * 2**20, 20


class Run:
    def __init__(self, simulation: Simulation, earlier: Iterable[Sample] = ()) -> None:
        self.simulation, self.trace = simulation, Trace([*earlier, simulation.sample])
        self.calm()

    def calm(self) -> None:
        self._spell_began, self._last_rise, self.largest_rise = 0, -_CALM_STEPS, 0.0

    @property
    def unrest(self) -> int | None:
        """The step at which the present spell of rises in energy began, if there is one."""
        return self._spell_began if self.simulation.steps - self._last_rise < _CALM_STEPS else None

    @property
    def just_rose(self) -> bool:
        return self._last_rise == self.simulation.steps

    def step(self) -> None:
        before = self.simulation.sample
        sample = self.simulation.step()
        self.trace.add(sample)
        if sample.rises > before.rises:
            if self.unrest is None:
                self._spell_began, self.largest_rise = sample.steps, 0.0
            self._last_rise = sample.steps
            self.largest_rise = max(self.largest_rise, rise(before, sample))


class Experiment:
    """`contrast` holds the settings in which the twin differs; it is None when there is no twin."""

    def __init__(
        self, start: Scenario | Checkpoint, contrast: Mapping[str, Any] | None = None, earlier: Iterable[Sample] = ()
    ) -> None:
        self.opened = start if isinstance(start, Checkpoint) else None
        if isinstance(start, Checkpoint):
            self.runs = [Run(Simulation.restore(start, threads=1), earlier)]
        else:
            scenarios = [start] if contrast is None else [start, start.replace(contrast)]
            self.runs = [Run(Simulation(scenario, threads=1)) for scenario in scenarios]
        self.contrast = dict(contrast or {}) if len(self.runs) > 1 else None
        self.timeline = Timeline(self._moment())
        self.visiting: int | None = None  # the place on the timeline, while looking at the past
        self.breakdown: tuple[int, Breakdown] | None = None  # which run, and why
        self.undoable: list[Moment] = []
        self._largest = 10 * max(1.0, np.abs(self.simulation.frame().u).max())
        self._presentable: Moment | None = None  # the latest state worth showing, while the energy rises
        self._went_wrong: int | None = None

    @property
    def simulation(self) -> Simulation:
        return self.runs[0].simulation

    @property
    def scenario(self) -> Scenario:
        return self.simulation.scenario

    @property
    def time(self) -> float:
        return max(run.simulation.time for run in self.runs)

    @property
    def finished(self) -> bool:
        return all(run.simulation.finished for run in self.runs)

    def fields(self) -> list[np.ndarray]:
        """Each run's field, at one and the same time."""
        time = self.time
        return [field_at(run.simulation, time) for run in self.runs]

    def advance(self) -> None:
        """Step the run whose next step ends first, and then the twin if its step ends there too."""
        self._leave_the_past()
        going = [run for run in self.runs if not run.simulation.finished]
        first = min(next_time(run.simulation) for run in going)
        for run in going:
            if next_time(run.simulation) <= first * (1 + 1e-12):
                try:
                    run.step()
                except Breakdown as breakdown:
                    self._stop(self.runs.index(run), breakdown.with_traceback(None))
                    return
        if any(run.just_rose for run in self.runs) and self._is_presentable():
            self._presentable = self._moment()
        if self.timeline.is_due(self.simulation.time, self.scenario["time.end"]):
            self.timeline.add(self._moment())

    def _is_presentable(self) -> bool:
        """A blow-up passes through values like 1e60 before it overflows, and a picture of those shows nothing."""
        return all(np.abs(run.simulation.frame().u).max() <= self._largest for run in self.runs)

    def _stop(self, which: int, breakdown: Breakdown) -> None:
        self._went_wrong = self.runs[which].unrest
        earlier = [*self.timeline.moments, *filter(None, [self._presentable])]
        while earlier and not self._is_presentable():
            self._rewind(moment := earlier.pop())
            self.timeline.cut_back(moment)
            self.visiting = len(self.timeline.moments) - 1
        self.breakdown = which, breakdown

    def change(self, settings: Mapping[str, Any]) -> None:
        """Change settings under way, in the twin too unless it has its own value."""
        scenario = self.scenario.replace(settings)
        self._adopt(scenario, self.contrast)

    def change_twin(self, settings: Mapping[str, Any]) -> None:
        twin = self.runs[1].simulation.scenario.replace(settings)
        self._adopt(self.scenario, self.scenario.differences(twin))

    def drop_twin(self) -> None:
        self.runs, self.contrast, self._presentable = self.runs[:1], None, None
        self.timeline.moments = [moment[:1] for moment in self.timeline.moments]
        self.undoable = [moment[:1] for moment in self.undoable]
        if self.breakdown and self.breakdown[0]:
            self.breakdown = None

    def _adopt(self, scenario: Scenario, contrast: dict[str, Any] | None) -> None:
        wanted = [scenario] if contrast is None else [scenario, scenario.replace(contrast)]
        for run, target in zip(self.runs, wanted, strict=True):
            run.simulation.change(run.simulation.scenario.differences(target))
        self.contrast = contrast
        self._edited()

    def brush(self, stroke: Stroke, begins: bool) -> None:
        """`begins` marks the first stroke of a gesture, which is what `undo` takes back whole."""
        before = self._moment() if begins else None
        for run in self.runs:
            run.simulation.brush(stroke)
        self._edited()
        if before:
            self.undoable = [*self.undoable, before][-min(max(capacity(before, _UNDO_BYTES), 1), _MOST_UNDO) :]

    def undo(self) -> None:
        """Go back to just before the last gesture of the brush, keeping the present settings."""
        if self.undoable:
            self._return_to(self.undoable.pop())

    def cure(self, which: int, settings: Mapping[str, Any]) -> None:
        """Go back to before one run's energy began to rise, and go on from there with other settings."""
        began = self._went_wrong if self.breakdown else self.runs[which].unrest
        if began is not None:
            calm = [moment for moment in self.timeline.moments if moment[which].sample.steps < began]
            self._return_to(calm[-1] if calm else self.timeline.moments[0])
        (self.change_twin if which else self.change)(settings)

    def visit(self, place: int) -> None:
        """Look at a moment of the timeline. What came after is kept until the run goes on or is changed."""
        if self.visiting is None:
            self.timeline.add(self._moment())
        self.visiting = min(max(place, 0), len(self.timeline.moments) - 1)
        self._rewind(self.timeline.moments[self.visiting])

    def _return_to(self, moment: Moment) -> None:
        scenario, contrast = self.scenario, self.contrast
        self._rewind(moment)
        self.visiting = 0
        self._adopt(scenario, contrast)

    def _rewind(self, moment: Moment) -> None:
        for run, checkpoint in zip(self.runs, moment, strict=True):
            run.simulation.rewind(checkpoint)
            run.calm()
        self.contrast = self.scenario.differences(moment[1].scenario) if len(moment) > 1 else None
        self.breakdown = self._presentable = None

    def _leave_the_past(self) -> None:
        self.breakdown = None
        if self.visiting is not None:
            self.visiting = None
            self.timeline.cut_back(self._moment())
            self.undoable = [moment for moment in self.undoable if moment[0].sample.steps <= self.simulation.steps]
            for run in self.runs:
                run.trace.cut_back(run.simulation.sample)

    def _edited(self) -> None:
        self._presentable = None
        self._leave_the_past()
        for run in self.runs:
            run.trace.add(run.simulation.sample)
        self.timeline.add(self._moment())

    def _moment(self) -> Moment:
        return tuple(run.simulation.checkpoint() for run in self.runs)
