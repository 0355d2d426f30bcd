"""What a simulation reports about itself."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from solver.brush import Stroke
    from solver.scenario import Scenario


class Sample(NamedTuple):
    """The numbers known after every step. `steps`, `rises` and `rejections` count from the start."""

    time: float
    energy: float
    mass: float
    max_mobility: float
    step_size: float
    level: float  # M2 / kappa (M3 / kappa at sixth order), which is what max_mobility compares with
    steps: int
    rises: int
    rejections: int


@dataclass(frozen=True)
class Frame:
    """The field, indexed (z, y, x), at one time."""

    u: np.ndarray
    time: float
    energy: float
    mass: float
    max_mobility: float
    steps: int


class Change(NamedTuple):
    """Something done to a run under way: new `settings`, or a `stroke` of the brush."""

    time: float
    settings: dict[str, Any]
    stroke: Stroke | None = None


class Pace(NamedTuple):
    """Where the stepping stands."""

    step_size: float  # the next h to try
    since_time: float = 0.0  # fixed steps are counted from here, so that times are free of summed rounding
    since_steps: int = 0
    last_error: float = 1.0  # the controller's memory, in tolerances


@dataclass(frozen=True)
class Checkpoint:
    """All that a simulation needs to carry on bit for bit."""

    origin: Scenario
    changes: tuple[Change, ...]
    scenario: Scenario  # the origin with the changes made
    sample: Sample
    pace: Pace
    evaluations: int
    spectrum: np.ndarray  # numpy.fft.rfftn(u, norm="forward")
    previous: np.ndarray | None = None  # the spectrum one step before, where the scheme or the controller uses it
    detour: Checkpoint | None = None  # the state before a last step that was cut short to land on the end
