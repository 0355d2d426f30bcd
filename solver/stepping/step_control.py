"""Automatic steps, for any stepper: which steps to accept, and how long to make the next."""

from typing import NamedTuple

from solver.engines import Measures
from solver.stepping.state import State, Trial
from solver.stepping.stepper import Stepper

SLACK = 1e-9  # times closer than this share of a step are the same time
_SAFETY, _MOST_SHRINKING = 0.85, 0.1
# Why a step may be rejected, and the share of the stiffest mode's time scale at which h has then collapsed. Any scheme
# is stable below that scale, so an energy that still rises there is the grid's fault.
_COLLAPSE = {"error": 1e-9, "energy": 0.5, "domain": 1e-3, "iteration": 1e-3}
_SHRINKING = {"energy": 0.4, "domain": 0.25, "iteration": 0.4}
# The chain form is a gradient flow only as far as the grid resolves the field. Its energy may climb by this share of
# the gradient energy, in steps that meet the tolerance, before the grid is held to be too coarse.
_SLIGHT_CLIMB = 1e-2


class StepControl(NamedTuple):
    """Where the stepping stands."""

    step_size: float  # the next h to try
    since_time: float = 0.0  # fixed steps are counted from here, so that times are free of summed rounding
    since_steps: int = 0
    last_error: float = 1.0  # the controller's memory, in tolerances


class Outcome(NamedTuple):
    """A step that has been attempted and found good."""

    trial: Trial
    control: StepControl  # for the next step
    rejections: int = 0
    rise: float = 0.0  # of the energy
    climb: float | None = None  # how far the energy is above its lowest, once the grid has been seen to raise it


class Collapse(Exception):
    """No step is good. `cause` is "error", "energy", "domain" or "iteration", and `h` the last step tried.

    `measures` are those of the state that this step led to, if it led to one.
    """

    def __init__(self, cause: str, h: float, measures: Measures | None) -> None:
        super().__init__(cause, h, measures)
        self.cause, self.h, self.measures = cause, h, measures


def adaptive_step(
    stepper: Stepper, state: State, control: StepControl, target: float, span: float, climb: float | None
) -> Outcome:
    """Attempt steps that end no later than `target`, until one is good. `span` is the length of the whole run."""
    wanted, left, rejections, rises, careful = control.step_size, target - state.time, 0, 0, False
    before, grid = state.measures, stepper.engine.grid
    may_climb = _SLIGHT_CLIMB * abs(before.quadratic) * stepper.engine.formulas.by_chain_rule
    while True:
        h = left if wanted >= left * (1 - SLACK) else min(wanted, left / 2)
        trial = stepper.attempt(state, h, target if h == left else state.time + h, careful)
        if trial is None or not stepper.is_valid(trial.state.measures):
            cause = "domain" if trial else "iteration"
        else:
            rise = stepper.rise(before, trial.state.measures)
            # A rise is the grid's doing if it outlasts two more attempts or a very short step, or if one did before.
            if rise and not (
                (climb is not None or rises >= 2 or h < 4 * before.explicit_limit(grid))
                and (climb or 0) + rise <= may_climb
            ):
                cause, rises = "energy", rises + 1
                if stepper.has_careful_step and not careful:
                    careful, rejections = True, rejections + 1
                    continue
            elif (error := stepper.error(state, trial)) <= 1:
                break
            else:
                cause = "error"
        wanted, rejections = h * (_SHRINKING.get(cause) or _shrinking(error, stepper.order)), rejections + 1
        if wanted < max(_COLLAPSE[cause] * min(before.explicit_limit(grid), span), 1e-14 * state.time):
            raise Collapse(cause, wanted, trial.state.measures if trial else None)
    factor = min(_growth(error, control.last_error, stepper.order), stepper.most_growth)
    proposed = h * (min(factor, 1) if rejections else factor)
    if h < wanted and factor > 1:  # a step that was shortened only to meet a frame is no reason to slow down
        proposed = max(proposed, wanted)
    proposed = min(proposed, stepper.longest_after(state, trial))
    if rise or climb is not None:
        climb = max((climb or 0) + trial.state.measures.energy - before.energy, 0)
    return Outcome(trial, StepControl(proposed, last_error=error), rejections, rise, climb)


def _growth(error: float, last_error: float, order: int) -> float:
    """The factor for the next h, after an accepted step (Gustafsson's PI controller). Errors are in tolerances."""
    target, power = _SAFETY ** (order + 1), 1 / (order + 1)
    return (target / max(error, 1e-10)) ** (0.7 * power) * (max(last_error, 1e-4) / target) ** (0.4 * power)


def _shrinking(error: float, order: int) -> float:
    """The factor for another try, after a step with too large an error."""
    return max(_SAFETY * error ** (-1 / order), _MOST_SHRINKING) if error < 1e100 else _MOST_SHRINKING
