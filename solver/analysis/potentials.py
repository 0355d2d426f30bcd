"""The chemical potential of a field, which for a film is its pressure."""

from functools import cache
from typing import Any

import numpy as np

from solver.analysis.fields import Fields, chosen
from solver.equations import gradient_product, k_power, laplacian
from solver.errors import InputError
from solver.formulas import Expression, derivative
from solver.scenario import Scenario


def pressure(scenario: Scenario, fields: Fields, field: str | None = None, time: float = 0.0) -> np.ndarray:
    """The chemical potential w = dE/du, which for one field is W'(u) + L u.

    `fields` is u, or all of a system's arrays by name. The potential is that of `field`, by default the first.
    """
    grid, equation, (arrays, name) = scenario.grid, scenario.equation, chosen(scenario, fields, field)
    energy, names = equation.formulas.energy, equation.field_names
    if missing := [each for each in names if each not in arrays]:
        raise InputError(f"The potential of {name} needs every field, by name. Missing: {', '.join(missing)}.")

    @cache
    def gradient(of: str) -> np.ndarray:
        return np.array([grid.differentiate(arrays[of], axis) for axis in grid.axes])

    products = {gradient_product(a, b): (a, b) for a in names for b in names}
    laplacians = {laplacian(a): a for a in names}
    known: dict[str, Any] = {**grid.coordinates(), "t": time, **equation.parameters, **arrays}

    @cache
    def value(symbol: str) -> np.ndarray | float:
        if symbol in products:
            return (gradient(products[symbol][0]) * gradient(products[symbol][1])).sum(axis=0)
        return grid.differentiate(arrays[laplacians[symbol]], "lap") if symbol in laplacians else known[symbol]

    def at(formula: Expression) -> np.ndarray:
        return formula.evaluate({symbol: value(symbol) for symbol in formula.names}) + np.zeros(grid.shape)

    w = at(derivative(energy.density, name))
    if by_wall := derivative(energy.wall, name):
        w += grid.wall_density() * at(by_wall)
    if by_laplacian := derivative(energy.density, laplacian(name)):
        w += grid.differentiate(at(by_laplacian), "lap")
    for other in names:
        if formula := energy.gradient_weight(name, other):
            weight = at(formula)
            slopes = np.array([grid.differentiate(weight, axis) for axis in grid.axes])
            w -= weight * value(laplacian(other)) + (slopes * gradient(other)).sum(axis=0)
    for (a, b, power), coefficient in energy.linear.items():
        if a == name:
            w += equation.value(coefficient) * grid.inverse(
                k_power(grid.k_squared(), power) * grid.transform(arrays[b])
            )
    return w
