"""Keeps an eye on automatic steps: each may meet the tolerance while the run as a whole crawls or lags."""

import math
from typing import NamedTuple

from solver.stepping import Outcome, State, Stepper

# Where the stiffness varies by more than this over the box, the paper's schemes hold the softest parts back. The errors
# of their steps then all point one way, and shorter steps hardly lessen their sum.
WIDE_RANGE = 5000
_EVERY, _MEMORY = 32, 16  # the pace is sampled once in so many evaluations of F, and averaged over so many samples


class Watch(NamedTuple):
    """Running figures, which a checkpoint keeps."""

    pace: float = 0.0  # log10 of a recent step's change, in tolerances. About 2 where the dynamics set the step
    lag: float = 0.0  # the sum of the errors of steps that split a wide range of stiffness, over the field's spread
    sampled_at: float = 0.0  # evaluations of F

    def after(self, stepper: Stepper, state: State, outcome: Outcome) -> "Watch":
        """With a step from this state that has been found good."""
        pace, lag, sampled_at = self
        if stepper.engine.evaluations >= sampled_at + _EVERY:
            sampled_at = stepper.engine.evaluations
            pace += (math.log10(min(max(stepper.change(state, outcome.trial), 1e-6), 1e6)) - pace) / _MEMORY
        if stepper.splits and state.measures.stiffness_range() > WIDE_RANGE:
            lag += outcome.control.last_error * (stepper.tolerance or 0)
        return Watch(pace, lag, sampled_at)
