"""On a line: the Jacobian of F in finite differences, whose factors take time and memory in proportion to the points."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import reduce
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from solver.engines.engine import Engine, Inverse
from solver.engines.general.stencils import Band, added, difference, shifted_solver
from solver.engines.general.sums import not_backward
from solver.engines.spectrum import Spectrum
from solver.equations import WALL, Equation, Formulas, right_side
from solver.formulas import Expression, derivative
from solver.grids import Grid


class _Link(NamedTuple):
    """How `target` answers a change in `source`: by outer(coefficient inner(change)). None does nothing."""

    target: str
    outer: Band | None
    coefficient: Expression
    inner: Band | None
    source: str
    place: str = "points"  # where the coefficient is evaluated


class Banded:
    """Differentiates the terms of `right_side` one by one, with every flux at the faces."""

    @staticmethod
    def serves(equation: Equation, grid: Grid) -> bool:
        """A negative power of k reaches over the whole line."""
        return grid.ndim == 1 and all(power >= 0 for _, _, power in equation.formulas.energy.linear)

    def __init__(self, engine: Engine, formulas: Formulas) -> None:
        self._engine, self._formulas, grid = engine, formulas, engine.grid
        self._laplacian, self._divergence = difference(grid, 2), difference(grid, 1, source="faces")
        between = difference(grid, 0, target="faces")
        self._operators: dict[str, dict[str, Band | None]] = {
            "points": {"": None, "x": difference(grid, 1), "lap": self._laplacian},
            "faces": {"": between, "x": difference(grid, 1, target="faces"), "lap": between.times(self._laplacian)},
        }
        terms = chain(right_side.potentials(formulas), right_side.rates(formulas))
        self._links = [link for term in terms for link in self._links_of(term) if link.coefficient]
        self._fixed = {
            "points": {**grid.coordinates(), WALL: grid.wall_density()},
            "faces": {"x": grid.coordinates()["x"] + grid.spacings[0] / 2},
        }

    def _links_of(self, term: right_side.Term) -> Iterator[_Link]:
        if isinstance(term, right_side.Linear):
            powers = [self._laplacian.scaled(-1)] * (term.power // 2)
            yield _Link(
                term.target, None, term.coefficient, reduce(Band.times, powers) if powers else None, term.source
            )
        elif isinstance(term, right_side.Pointwise) and term.operator != "x":  # that would be thermal noise
            yield from self._chain_rule(term.target, self._operators["points"][term.operator], term.formula, "points")
        elif isinstance(term, right_side.Diffusion | right_side.Divergence):
            is_rate = isinstance(term, right_side.Diffusion) and term.target.startswith("F.")
            for flux in (not_backward(term) if is_rate else term).flux:  # type: ignore[arg-type]
                yield from self._chain_rule(term.target, self._divergence, flux, "faces")

    def _chain_rule(self, target: str, outer: Band | None, formula: Expression, place: str) -> Iterator[_Link]:
        formula = right_side.in_components(formula, self._formulas)
        for name in sorted(formula.names):
            operator, _, source = name.rpartition(":")
            if source.removeprefix("w.") in self._formulas.fields:
                yield _Link(target, outer, derivative(formula, name), self._operators[place][operator], source, place)

    def inverse(self, fields: np.ndarray, potentials: np.ndarray, time: float, h: float) -> Inverse:
        """(1 - h dF/du)^-1 where the fields and their w have these values."""
        engine, grid, names = self._engine, self._engine.grid, self._engine.equation.field_names
        arrays = dict(zip([*names, *(f"w.{a}" for a in names)], [*fields, *potentials], strict=True))
        answers = self._answers(arrays, time)
        blocks = {}
        for i, a in enumerate(names):
            for j, b in enumerate(names):
                parts = [answers[f"F.{a}", b]] if (f"F.{a}", b) in answers else []
                ways = [(answers.get((f"F.{a}", f"w.{c}")), answers.get((f"w.{c}", b))) for c in names]
                if parts := parts + [outer.times(inner) for outer, inner in ways if outer and inner]:
                    blocks[i, j] = added(parts)
        solve = shifted_solver(grid, blocks, h, [math.sqrt(u @ u) or 1.0 for u in fields])

        def apply(x: Spectrum) -> Spectrum:
            return engine.from_values(solve(engine.fields(x)))

        return apply

    def _answers(self, arrays: dict[str, np.ndarray], time: float) -> dict[tuple[str, str], Band]:
        """The sum of the links between each target and source."""
        numbers = {"t": time, **self._engine.equation.parameters}
        known: dict[str, dict[str, Any]] = {place: fixed | numbers for place, fixed in self._fixed.items()}
        found, flat = defaultdict(list), np.ones(self._engine.grid.size)
        for target, outer, formula, inner, source, place in self._links:
            for name in formula.names - known[place].keys():
                operator, _, array = name.rpartition(":")
                values, band = arrays[array], self._operators[place][operator]
                known[place][name] = band.apply(values) if band else values
                if band and not operator:  # between the points, a field may ring out of the equation's domain
                    known[place][name].clip(values.min(), values.max(), out=known[place][name])
            coefficient = formula.evaluate(known[place]) * flat
            coefficient[~np.isfinite(coefficient)] = 0
            band = inner.scaled(coefficient) if inner else Band.diagonal(coefficient)
            found[target, source].append(outer.times(band) if outer else band)
        return {key: added(bands) for key, bands in found.items()}
