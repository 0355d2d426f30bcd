"""The values that stepping passes around. None of them changes once it is made."""

import math
from typing import Any, NamedTuple

import numpy as np

from solver.engines import Measures, Spectrum

Stored = dict[str, np.ndarray]  # a stepper's memory as a checkpoint keeps it


class State(NamedTuple):
    """The unknowns `u` at a time. `memory` is what the stepper that made it knows of earlier steps."""

    u: Spectrum
    time: float
    measures: Measures
    memory: Any


class Trial(NamedTuple):
    """The `state` that a step of `h` leads to. With a tolerance, each of `errors` is an estimate of its error.

    Whatever that error, the next step should be no longer than `longest`, and should not grow beyond `steady`.
    """

    state: State
    h: float
    errors: tuple[Spectrum, ...] = ()
    longest: float = math.inf
    steady: float = math.inf
