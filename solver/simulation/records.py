"""What a simulation reports about itself."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from solver.grids import describe_shape

if TYPE_CHECKING:
    from solver.scenario import Scenario
    from solver.simulation.brush import Stroke


class Sample(NamedTuple):
    """The numbers known after every step. `steps`, `rises` and `rejections` count from the start."""

    time: float
    energy: float
    mass: float
    max_mobility: float
    step_size: float
    splitting: float  # M2 / kappa (M3 / kappa at sixth order), which is what max_mobility compares with
    steps: int
    rises: int
    rejections: int


def rise(before: Sample, after: Sample) -> float:
    """By what share of itself a step raised the energy: 0 unless it counts as a rise."""
    return (after.energy - before.energy) / (abs(before.energy) or 1) if after.rises > before.rises else 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Frame:
    """The field `u`, indexed (z, y, x), at one time. In a notebook it shows as a picture."""

    u: np.ndarray
    time: float
    energy: float
    mass: float
    max_mobility: float
    steps: int

    def __repr__(self) -> str:
        field = f"u from {self.u.min():.4g} to {self.u.max():.4g} on {describe_shape(self.u.shape)} points"
        return f"<Frame at t = {self.time:g}, step {self.steps}: {field}, energy {self.energy:.8g}>"

    def _repr_png_(self) -> bytes:
        from solver.analysis import preview

        return preview(self.u, thickness=self.u.min() > 0)


class Change(NamedTuple):
    """Something done to a run under way: new `settings`, or a `stroke` of the brush."""

    time: float
    settings: dict[str, Any]
    stroke: Stroke | None = None


class StepControl(NamedTuple):
    """Where the stepping stands."""

    step_size: float  # the next h to try
    since_time: float = 0.0  # fixed steps are counted from here, so that times are free of summed rounding
    since_steps: int = 0
    last_error: float = 1.0  # the controller's memory, in tolerances


@dataclass(frozen=True, eq=False, repr=False)
class Checkpoint:
    """All that a simulation needs to carry on bit for bit."""

    origin: Scenario
    changes: tuple[Change, ...]
    scenario: Scenario  # the origin with the changes made
    sample: Sample
    control: StepControl
    evaluations: int
    spectrum: np.ndarray  # numpy.fft.rfftn(u, norm="forward")
    previous: np.ndarray | None = None  # the spectrum one step before, where the scheme or the controller uses it
    before_short_step: Checkpoint | None = None  # the state before a last step that was cut short to land on the end

    def field(self) -> np.ndarray:
        shape = self.scenario.grid.shape
        return np.fft.irfftn(self.spectrum, shape, range(len(shape)), norm="forward")

    def __repr__(self) -> str:
        return f"<Checkpoint at t = {self.sample.time:g}, step {self.sample.steps}>"
