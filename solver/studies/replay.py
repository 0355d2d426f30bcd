"""A run's history, and the same history as a task for `auto`, on its own grid or a finer one."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

from solver.scenario import Scenario
from solver.simulation import Change, brush_radius
from solver.studies import defaults
from solver.studies.tasks import Task

_METHOD = ("scheme.", "time.")  # the settings that say how a problem is solved, and not what it is
# Fixed steps beyond the second number are short for the sake of stability, which `auto` does not need.
_FEWEST_STEPS, _MOST_STEPS_TO_MATCH = 20, 100


@dataclass(frozen=True)
class History:
    """The scenario that a run began with, the changes and strokes made under way, and the time that it reaches."""

    origin: Scenario
    changes: tuple[Change, ...]
    end: float

    def scenarios(self) -> list[Scenario]:
        """The settings at the start, and after each change of them."""
        settings = [change.settings for change in self.changes if change.settings]
        return list(accumulate(settings, Scenario.replace, initial=self.origin))

    def replace(self, settings: Mapping[str, Any]) -> History:
        """The history with these settings from start to end, whatever was done to them under way."""
        origin = self.origin.replace(settings)
        end = origin.time.end if "time.end" in settings else self.end
        changes = tuple(
            change._replace(settings={key: value for key, value in change.settings.items() if key not in settings})
            for change in self.changes
            if change.time <= end
        )
        return History(origin, changes, end)

    def task(self) -> Task:
        """The run itself."""
        last = (Change(max((change.time for change in self.changes), default=0.0), {"time.end": self.end}),)
        changes = self.changes + last * (self.scenarios()[-1].time.end != self.end)
        return Task(self.origin, fields_at=(self.end,), changes=changes)

    def methods(self) -> list[tuple[float, Scenario]]:
        """Each way in which the problem was solved for a while, with the time at which that ended."""
        times = [0.0, *(change.time for change in self.changes if change.settings), self.end]
        return [(end, one) for (start, end), one in zip(pairwise(times), self.scenarios(), strict=True) if start < end]

    def longest_step(self) -> float:
        """No reference takes a longer step, so that none is less careful than the run."""
        limits = [self.end / _FEWEST_STEPS]
        for _, scenario in self.methods():
            time = scenario.time
            if scenario.tolerance:
                limits.append(min(time.end / time.frames, time.max_step or math.inf))
            else:
                limits.append(max(time.step, self.end / _MOST_STEPS_TO_MATCH))
        return min(limits)

    def reference(self, tolerance: float, max_step: float, refinement: float = 1) -> Task:
        """The same problem solved by `auto`, on `refinement` times the points along each axis.

        On the run's own grid it takes the flux where the run did, so that the two differ only by errors in time.
        """

        def flux(scenario: Scenario) -> dict[str, str]:
            at_faces = refinement > 1 or (scenario.is_auto and scenario["scheme.flux"] == "faces")
            return {"scheme.flux": "faces" if at_faces else "points"}

        scenario, changes = self.origin, []
        for change in self.changes:
            before, scenario = scenario, scenario.replace(change.settings) if change.settings else scenario
            settings = {key: value for key, value in change.settings.items() if not key.startswith(_METHOD)}
            settings |= flux(scenario) if flux(scenario) != flux(before) else {}
            if "grid.points" in settings:
                settings["grid.points"] = defaults.scaled(scenario, refinement)
            # A finer grid would allow a narrower brush than the one that was used.
            stroke = change.stroke and change.stroke._replace(radius=brush_radius(change.stroke, scenario.grid))
            if settings or stroke:
                changes.append(Change(change.time, settings, stroke))
        # Each stretch ends at the next change, so that a step lands exactly there.
        stops = sorted({change.time for change in changes if 0 < change.time < self.end} | {self.end})
        changes += [Change(stop, {"time.end": later}) for stop, later in pairwise(stops)]
        method = {"scheme.name": "auto", "time.tolerance": tolerance, "time.end": stops[0], "time.frames": 1}
        method |= {"time.max_step": max_step, **flux(self.origin)}
        origin = self.origin.replace(method | {"grid.points": defaults.scaled(self.origin, refinement)})
        return Task(
            origin,
            fields_at=(self.end,),
            changes=tuple(sorted(changes, key=lambda change: change.time)),
            start_points=None if refinement == 1 else self.origin.grid.points,
        )
