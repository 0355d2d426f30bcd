"""What a tolerance allows in each unknown, and the size of an error against that."""

import math
from typing import NamedTuple

from solver.engines import Engine, Spectrum

_ROUNDING = 1e-14  # of a field's mean: no error needs to be smaller
_STILL = 1e-3  # of a cell in one step: a slower flow counts as standing still


class Allowed(NamedTuple):
    """For each unknown, the error allowed in its waves, as a root mean square, and in its mean."""

    waves: list[float]
    means: list[float]


def allowed(engine: Engine, tolerance: float, h: float, *states: Spectrum) -> Allowed:
    """The error that the tolerance allows in a step of h between these states.

    A field's scale is its standard deviation, however small: a tiny ripple may be the seed of all that follows.
    The components of a velocity share one scale, the root mean square speed.
    """
    fields = len(engine.equation.field_names)
    spreads = [max(each) for each in zip(*map(engine.deviations, states), strict=True)]
    sizes = [max(map(abs, each)) for each in zip(*(state.means for state in states), strict=True)]
    speed = math.hypot(*spreads[fields:], *sizes[fields:]) + _STILL * min(engine.grid.spacings) / h
    spreads[fields:] = [speed] * len(engine.viscous)
    waves = [tolerance * spread + _ROUNDING * size + 1e-100 for spread, size in zip(spreads, sizes, strict=True)]
    return Allowed(waves, [wave + tolerance * size for wave, size in zip(waves, sizes, strict=True)])


def in_tolerances(engine: Engine, error: Spectrum, limits: Allowed) -> float:
    """The size of an error, for the unknown in which it is worst. Infinite if it has no value."""
    rows = zip(engine.deviations(error), error.means, *limits, strict=True)
    sizes = [math.hypot(waves / for_waves, mean / for_mean) for waves, mean, for_waves, for_mean in rows]
    return max(sizes) if math.isfinite(sum(sizes)) else math.inf
