"""Adds up the terms of `solver.equations.right_side` into spectra."""

from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from solver.engines.general.modes import Modes, nyquist_part
from solver.engines.general.transforms import Transforms
from solver.engines.pointwise.kernel import Kernel
from solver.equations import Equation, right_side
from solver.formulas import ZERO, Expression
from solver.grids import Grid


class Sum:
    """One stage of F. One kernel evaluates its linear terms and one its pointwise terms, each transformed once."""

    def __init__(self, equation: Equation, grid: Grid, terms: Iterable[right_side.Term], targets: list[str]) -> None:
        linear: dict[str, Expression] = defaultdict(lambda: ZERO)
        pointwise: dict[tuple[str, str], Expression] = defaultdict(lambda: ZERO)
        self._nyquist: list[right_side.Nyquist] = []
        for term in terms:
            if isinstance(term, right_side.Pointwise) and term.formula:
                pointwise[term.target, term.operator] += right_side.in_components(term.formula, equation.formulas)
            elif isinstance(term, right_side.Linear) and term.formula:
                linear[term.target] += term.formula
            elif isinstance(term, right_side.Nyquist) and term.coefficient:
                self._nyquist.append(term)
        self._linear = Kernel(equation, grid, linear) if linear else None
        self._started = set(linear)
        self._empty = set(targets) - self._started - {target for target, _ in pointwise}

        # Every stage writes to the same few arrays.
        self.outputs = [(f"result.{n}", target, operator) for n, (target, operator) in enumerate(pointwise)]
        results = {name: formula for (name, *_), formula in zip(self.outputs, pointwise.values(), strict=True)}
        means = [right_side.in_components(term.coefficient, equation.formulas) for term in self._nyquist]
        self._pointwise = Kernel(equation, grid, results, sums=means) if results else None
        self.inputs = [name for name in (self._pointwise.arrays if self._pointwise else ()) if name not in results]

        dropped = np.repeat(nyquist_part(grid), 2 if grid.periodic else 1)
        self._nyquist_places = np.flatnonzero(dropped)
        self._dropped = dropped[self._nyquist_places] / grid.size

    def use(self, equation: Equation) -> None:
        """Take new values of the parameters."""
        for kernel in filter(None, (self._linear, self._pointwise)):
            kernel.use(equation)

    def evaluate(self, modes: Modes, transforms: Transforms, run: Callable[[Kernel], tuple[float, ...]]) -> None:
        """Fill its targets among `modes`. `run` runs a kernel on the real values of the present state."""
        for target in self._empty:
            modes[target][...] = 0
        if self._linear:
            modes.run(self._linear)
        if not self._pointwise:
            return
        sums, started, places = run(self._pointwise), self._started.copy(), self._nyquist_places
        for name, target, operator in self.outputs:
            transforms.to_spectrum(modes[target], operator, name, target in started)
            started.add(target)
        for (target, _, source), total in zip(self._nyquist, sums, strict=True):
            modes[target][places] -= total * self._dropped * modes[source][places]
