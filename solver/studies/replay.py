"""A run's history, and the same history as a task for `auto`, on its own grid or a finer one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

from solver.scenario import Scenario
from solver.simulation import Change, brush_radius
from solver.studies import defaults
from solver.studies.tasks import Task

_METHOD = ("scheme.", "time.")  # the settings that say how a problem is solved, and not what it is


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

    def reference(self, tolerance: float, refinement: float = 1) -> Task:
        """The same problem solved by `auto`, on `refinement` times the points along each axis."""
        scenario, changes = self.origin, []
        for change in self.changes:
            scenario = scenario.replace(change.settings) if change.settings else scenario
            settings = {key: value for key, value in change.settings.items() if not key.startswith(_METHOD)}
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
        origin = self.origin.replace(method | {"grid.points": defaults.scaled(self.origin, refinement)})
        return Task(
            origin,
            fields_at=(self.end,),
            changes=tuple(sorted(changes, key=lambda change: change.time)),
            start_points=None if refinement == 1 else self.origin.grid.points,
        )
