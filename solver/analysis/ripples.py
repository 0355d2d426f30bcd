"""The ripples that thermal noise leaves on a field, so that measures of its pattern can leave them out.

They reach down to the grid's shortest wave, so a measure that included them would depend on the grid.
"""

import math
from collections.abc import Mapping

import numpy as np

from solver.equations import evaluator, k_power
from solver.formulas import ZERO, Expression
from solver.grids import Grid
from solver.scenario import Scenario

_CLEAR_POWER = 2.0  # a band of waves belongs to the pattern if it has this many times the power of the ripples
_CHANCE_EXCESS = 30.0  # what the power of a band of mere ripples may exceed that by, in units of one mode's
_WIDENING = 2**0.5


def thermal_power(
    scenario: Scenario, arrays: Mapping[str, np.ndarray], name: str, time: float | None
) -> np.ndarray | None:
    """The mean square that noise gives each coefficient of a field, or None if no noise reaches it.

    By equipartition that is temperature / (volume H), where H = |W''| + kappa k^2 in the field's commonest state.
    """
    # A start from data may hold ripples of any age, as may a field whose time is not known.
    age = math.inf if time is None or scenario.data is not None else time
    equation, grid = scenario.equation.at(time or 0.0), scenario.grid
    if not (age and equation.has_noise):
        return None
    formulas, k_squared, at = equation.formulas, grid.k_squared(), evaluator(equation, grid, arrays, time or 0.0)

    def finite(formula: Expression) -> np.ndarray:
        return np.nan_to_num(at(formula), posinf=0, neginf=0)

    # A field with no temperature of its own is shaken by those that it is coupled to.
    coupled = {b for a, b, _ in formulas.energy.hessian if a == name}
    temperatures = {each: float(finite(terms.temperature).mean()) for each, terms in formulas.typed.items()}
    temperature = temperatures[name] or max((temperatures[each] for each in coupled), default=0.0)
    own = {power: entry for (a, b, power), entry in formulas.energy.hessian.items() if a == b == name}
    if temperature <= 0 or not own:
        return None
    # A crystal's H has a constant that belongs with its gradient terms, not with W''.
    constant = float(equation.value(formulas.energy.linear.get((name, name, 0), ZERO)))
    stiffness = np.full(k_squared.shape, constant + np.median(np.abs(finite(own.pop(0, ZERO)) - constant)))
    for power, entry in own.items():
        stiffness += np.median(finite(entry)) * k_power(k_squared, power)
    volume = grid.volume * _copies(grid)
    variance = np.divide(temperature / volume, stiffness, np.zeros(k_squared.shape), where=stiffness > 0)
    # Long waves take long to warm up.
    if age < math.inf and temperatures[name]:
        rate = finite(formulas.own_mobility(name)).max() * k_squared + finite(formulas.typed[name].relaxation).max()
        variance *= -np.expm1(-2 * np.abs(rate * stiffness) * age)
    return variance * (k_squared > 0)


def without_thermal_waves(grid: Grid, u: np.ndarray, thermal: np.ndarray) -> np.ndarray:
    """A field's departure from its mean, up to the wavenumber where it sinks into the ripples; 0 if that is all."""
    coefficients, k_squared = grid.transform(u - u.mean()), grid.k_squared()
    ratio = np.divide(np.abs(coefficients) ** 2, thermal, np.full(thermal.shape, _CLEAR_POWER), where=thermal > 0)
    rising = np.argsort(k_squared, axis=None)
    excess = np.cumsum((grid.multiplicity() * (ratio - _CLEAR_POWER)).ravel()[rising])
    if excess.max() < _CHANCE_EXCESS * _copies(grid):
        return np.zeros(grid.shape)
    return grid.inverse(coefficients * (k_squared <= k_squared.ravel()[rising[excess.argmax()]]))


def _copies(grid: Grid) -> int:
    """How many times the box occurs in its mirror images, whose modes are the cosines between walls."""
    return 2 ** len(grid.walls)


def smoothed(grid: Grid, u: np.ndarray, thermal: np.ndarray, allowed: float) -> tuple[np.ndarray, float]:
    """A field, blurred just enough to bring its ripples' standard deviation under `allowed`; and that deviation."""
    k_squared, width = grid.k_squared(), min(grid.spacings) / 4
    shares, weights = grid.multiplicity() * thermal, np.ones(1)
    while (deviation := math.sqrt((shares * weights**2).sum())) > allowed and width < max(grid.lengths):
        width *= _WIDENING
        weights = np.exp(-k_squared * width**2 / 2)
    return (grid.inverse(weights * grid.transform(u)) if weights.size > 1 else u), deviation
