"""On a line: the Jacobian of F in finite differences. Its factors take time and memory in proportion to the points."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, product
from typing import Any, NamedTuple

import numpy as np

from solver.engines.engine import Engine, Inverse
from solver.engines.general.modes import Modes, floats
from solver.engines.general.stencils import Band, ShiftedSolver, difference
from solver.engines.general.sums import not_backward
from solver.engines.general.transforms import Transforms
from solver.engines.spectrum import Spectrum
from solver.equations import Equation, places, right_side
from solver.formulas import Expression, derivative
from solver.grids import Grid

_EMPTY = 1e-100  # the size of a field that is 0


class _Link(NamedTuple):
    """How `target` answers a change in `source`: by outer(coefficient inner(change))."""

    target: str
    source: str
    outer: Band
    coefficient: Expression
    inner: Band
    place: str = "points"  # where the coefficient is evaluated


class Banded:
    """Differentiates the terms of `right_side` one by one, with every flux at the faces."""

    @staticmethod
    def serves(equation: Equation, grid: Grid) -> bool:
        """A negative power of k reaches over the whole line."""
        return grid.ndim == 1 and all(power >= 0 for _, _, power in equation.formulas.energy.linear)

    def __init__(self, engine: Engine, modes: Modes) -> None:
        self._engine, grid, names = engine, engine.grid, engine.equation.field_names
        self._transforms = Transforms(grid, modes, {"line": ""}, [("line", "")])
        self._identity, self._laplacian = Band.identity(grid.size), difference(grid, 2)
        self._divergence, between = difference(grid, 1, source="faces"), difference(grid, 0, target="faces")
        self._operators = {
            "points": {"": self._identity, "x": difference(grid, 1), "lap": self._laplacian},
            "faces": {"": between, "x": difference(grid, 1, target="faces"), "lap": between.times(self._laplacian)},
        }
        self._fixed = {
            "points": places(grid),
            "faces": {"x": grid.coordinates()["x"] + grid.spacings[0] / 2},
        }
        terms = chain(right_side.potentials(engine.formulas), right_side.rates(engine.formulas))
        self._links = [link for term in terms for link in self._links_of(term) if link.coefficient]
        by_ends = defaultdict(list)
        for link in self._links:
            by_ends[link.target, link.source].append((link.outer, link.inner))
        self._answers = answers = {ends: Band.room_for(pairs) for ends, pairs in by_ends.items()}
        # The rate of a answers the field b directly, and through each potential.
        self._ways: dict[tuple[int, int], list[tuple[Band, Band]]] = {}
        for (i, a), (j, b) in product(enumerate(names), repeat=2):
            ways = [(answers.get((f"F.{a}", f"w.{c}")), answers.get((f"w.{c}", b))) for c in names]
            if pairs := [(x, y) for x, y in [(answers.get((f"F.{a}", b)), self._identity), *ways] if x and y]:
                self._ways[i, j] = pairs
        self._blocks = {place: Band.room_for(pairs) for place, pairs in self._ways.items()}
        self._solver = ShiftedSolver(grid, len(names), self._blocks)
        # Only the operators that some coefficient needs are worth their memory.
        needed = {(link.place, name.rpartition(":")[0]) for link in self._links for name in link.coefficient.names}
        self._operators = {
            place: {operator: band for operator, band in bands.items() if (place, operator) in needed}
            for place, bands in self._operators.items()
        }

    def _links_of(self, term: right_side.Term) -> Iterator[_Link]:
        if isinstance(term, right_side.Linear):
            power = self._identity
            for _ in range(term.power // 2):
                power = power.times(self._laplacian, -1.0)
            yield _Link(term.target, term.source, self._identity, term.coefficient, power)
        elif isinstance(term, right_side.Pointwise) and term.operator != "x":  # that would be thermal noise
            yield from self._chain_rule(term.target, self._operators["points"][term.operator], term.formula, "points")
        elif isinstance(term, right_side.Diffusion | right_side.Divergence):
            for flux in (not_backward(term) if isinstance(term, right_side.Diffusion) else term).flux:
                yield from self._chain_rule(term.target, self._divergence, flux, "faces")

    def _chain_rule(self, target: str, outer: Band, formula: Expression, place: str) -> Iterator[_Link]:
        formula = right_side.in_components(formula, self._engine.formulas)
        for name in sorted(formula.names):
            operator, _, source = name.rpartition(":")
            if source.removeprefix("w.") in self._engine.formulas.fields:
                yield _Link(target, source, outer, derivative(formula, name), self._operators[place][operator], place)

    def inverse(self, fields: np.ndarray, potentials: np.ndarray, time: float, h: float) -> Inverse:
        """(1 - h dF/du)^-1 where the fields and their w have these values. It serves until the next call."""
        names, ones = self._engine.equation.field_names, self._identity.diagonals[0]
        for band in (*self._answers.values(), *self._blocks.values()):
            band.diagonals[...] = 0
        arrays = dict(zip([*names, *(f"w.{a}" for a in names)], [*fields, *potentials], strict=True))
        for link, coefficient in zip(self._links, self._coefficients(arrays, time), strict=True):
            self._answers[link.target, link.source].add_product(link.outer, coefficient, link.inner)
        for place, pairs in self._ways.items():
            for outer, inner in pairs:
                self._blocks[place].add_product(outer, ones, inner)
        self._solver.factorise(h, self._sizes(fields, h))
        return self._apply

    def _apply(self, x: Spectrum) -> Spectrum:
        result, transforms, line = self._engine.pool.new(), self._transforms, self._transforms.arrays["line"]
        values = np.empty((len(x.rows), len(line)))
        for field, row in zip(values, x.rows, strict=True):
            transforms.to_values(floats(row), "", "line")
            field[...] = line
        for field, row in zip(self._solver.solve(values), result.rows, strict=True):
            line[...] = field
            transforms.to_spectrum(floats(row), "", "line", False)
        return result

    def _sizes(self, fields: np.ndarray, h: float) -> list[float]:
        """The size of each field, or what the others can raise it to in a step if that is more."""
        sizes, links = np.abs(fields).max(axis=1) + _EMPTY, np.eye(len(fields))
        if len(fields) > 1:
            for place, block in self._blocks.items():
                links[place] += h * np.abs(block.diagonals).max()
            for _ in fields[1:]:
                sizes = (links * sizes).max(axis=1) / links.diagonal()
        return sizes.tolist()

    def _coefficients(self, arrays: dict[str, np.ndarray], time: float) -> Iterator[np.ndarray]:
        numbers = {"t": time, **self._engine.equation.parameters}
        known: dict[str, dict[str, Any]] = {place: fixed | numbers for place, fixed in self._fixed.items()}
        for link in self._links:
            for name in link.coefficient.names - known[link.place].keys():
                operator, _, array = name.rpartition(":")
                values = self._operators[link.place][operator].apply(arrays[array])
                # Between the points, a field may ring out of the equation's domain.
                known[link.place][name] = values if operator else values.clip(arrays[array].min(), arrays[array].max())
            coefficient = link.coefficient.evaluate(known[link.place]) * self._identity.diagonals[0]
            coefficient[~np.isfinite(coefficient)] = 0
            yield coefficient
