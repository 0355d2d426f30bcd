"""The unit of work of every study: one run, taken a slice at a time.

A task hands back a checkpoint whenever its slice of processor time is used up. So on any executor a cancelled study
frees its cores within a slice, studies that share workers take turns, and a lost worker costs a slice and no more.
"""

from __future__ import annotations

import hashlib
import time
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from solver import analysis
from solver.errors import Breakdown
from solver.scenario import Scenario
from solver.simulation import Checkpoint, Simulation
from solver.studies import forced

TRACED = ("time", "energy", "mass", "max_mobility", "length", "domains", "lowest", "highest")


@dataclass(frozen=True)
class Task:
    """One run, and what to keep of it."""

    scenario: Scenario
    stops_on_rise: bool = False
    forced: bool = False  # whether the forcing of the paper's test problem 2 is added
    fields_at: tuple[float, ...] = ()  # the times at which the field is kept
    traced: bool = False  # whether TRACED is measured at each of the scenario's frames

    @property
    def end(self) -> float:
        """The time at which the run ends."""
        return self.scenario["time.end"]

    def fingerprint(self) -> str:
        """Equal for two tasks only if they have the same outcome."""
        scenario = self.scenario
        wanted = (scenario.settings(), self.stops_on_rise, self.forced, self.fields_at, self.traced)
        digest = hashlib.sha256(repr(wanted).encode())
        if scenario.data is not None:
            digest.update(repr(scenario.data.shape).encode() + scenario.data.tobytes())
        return digest.hexdigest()


@dataclass
class Outcome:
    """What a task has found so far. It is complete once it holds no checkpoint."""

    first_rise: int = 0  # the first step that raised the energy or broke down, 0 if none did
    breakdown: int = 0  # the step that broke down, 0 if none did
    rises: int = 0
    evaluations: int = 0
    fields: list[np.ndarray] = field(default_factory=list)
    trace: list[np.ndarray] = field(default_factory=list)
    problem: str = ""  # what the breakdown was, and the advice for it
    checkpoint: Checkpoint | None = None

    def then(self, later: Outcome) -> Outcome:
        """This slice followed by the next."""
        kept = {"fields": self.fields + later.fields, "trace": self.trace + later.trace}
        return replace(later, first_rise=self.first_rise or later.first_rise, **kept)  # type: ignore[arg-type]


def advance(task: Task, checkpoint: Checkpoint | None, seconds: float) -> Outcome:
    """Take a task on from its checkpoint, for about `seconds` of processor time."""
    simulation, outcome = _simulation(task, checkpoint), Outcome()
    if task.traced and checkpoint is None:
        outcome.trace.append(_measure(simulation))
    deadline = time.thread_time() + seconds
    while not simulation.finished:
        before = simulation.sample
        try:
            now = simulation.step()
        except Breakdown as error:
            outcome.breakdown, outcome.problem = before.steps + 1, str(error)
            outcome.first_rise = outcome.first_rise or outcome.breakdown
            break
        if now.rises > before.rises:
            outcome.first_rise = outcome.first_rise or now.steps
            if task.stops_on_rise:
                break
        outcome.fields += [simulation.frame().u for at in task.fields_at if before.time < at * (1 - 1e-12) <= now.time]
        if task.traced and simulation.on_frame:
            outcome.trace.append(_measure(simulation))
        if time.thread_time() >= deadline and not simulation.finished:
            outcome.checkpoint = simulation.checkpoint()
            break
    outcome.rises, outcome.evaluations = simulation.sample.rises, simulation.evaluations
    return outcome


def _simulation(task: Task, checkpoint: Checkpoint | None) -> Simulation:
    # The other cores have tasks of their own.
    options: dict[str, Any] = {"forcing": forced.forcing(task.scenario) if task.forced else None, "threads": 1}
    return Simulation.restore(checkpoint, **options) if checkpoint else Simulation(task.scenario, **options)


def _measure(simulation: Simulation) -> np.ndarray:
    frame, scenario = simulation.frame(), simulation.scenario
    shape = analysis.characteristic_length(scenario.grid, frame.u), analysis.count_domains(scenario, frame.u)
    return np.array([frame.time, frame.energy, frame.mass, frame.max_mobility, *shape, frame.u.min(), frame.u.max()])
