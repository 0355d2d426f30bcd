"""Adds up the terms of `solver.equations.right_side` into spectra."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from solver.engines.general import spectral_kernels
from solver.engines.general.transforms import Transforms
from solver.engines.pointwise.kernel import Kernel
from solver.equations import Equation, k_power
from solver.equations import right_side as terms_of
from solver.formulas import ZERO, Expression
from solver.grids import Grid


def floats(spectrum: np.ndarray) -> np.ndarray:
    """A flat view, in which a complex number is two entries."""
    return spectrum.reshape(-1).view(float)


def table(grid: Grid, values: np.ndarray | float) -> np.ndarray:
    """One real number for each mode, laid out to multiply `floats(spectrum)`."""
    return np.repeat(np.broadcast_to(values, grid.spectral_shape), 2 if grid.periodic else 1)


class Sum:
    """One stage of F. A single kernel evaluates all its pointwise terms, and each result is transformed once."""

    def __init__(self, equation: Equation, grid: Grid, terms: Iterable[terms_of.Term], targets: list[str]) -> None:
        self._grid, self._targets = grid, targets
        dropped = grid.k_squared() - sum(k**2 for k in grid.derivative_wavenumbers())
        self._nyquist_places = np.flatnonzero(dropped > 1e-9 * dropped.max())
        self._dropped = dropped.ravel()[self._nyquist_places] / grid.size

        pointwise: dict[tuple[str, str], Expression] = defaultdict(lambda: ZERO)
        self._linear: list[terms_of.Linear] = []
        self._nyquist: list[terms_of.Nyquist] = []
        for term in terms:
            if isinstance(term, terms_of.Pointwise) and term.formula:
                pointwise[term.target, term.operator] += terms_of.in_components(term.formula, equation.formulas)
            elif isinstance(term, terms_of.Linear) and term.coefficient:
                self._linear.append(term)
            elif isinstance(term, terms_of.Nyquist) and term.coefficient:
                self._nyquist.append(term)

        # Every stage writes to the same few arrays.
        self.outputs = [(f"result.{n}", target, operator) for n, (target, operator) in enumerate(pointwise)]
        results = {name: formula for (name, *_), formula in zip(self.outputs, pointwise.values(), strict=True)}
        means = [terms_of.in_components(term.coefficient, equation.formulas) for term in self._nyquist]
        self.kernel = Kernel(equation, grid, results, sums=means) if results else None
        self.inputs = [name for name in (self.kernel.arrays if self.kernel else ()) if name not in results]
        self.use(equation)

    def use(self, equation: Equation) -> None:
        """Take new values of the parameters."""
        if self.kernel:
            self.kernel.use(equation)
        self.tables: dict[tuple[str, str], np.ndarray] = {}
        for target, coefficient, power, source in self._linear:
            values = table(self._grid, equation.value(coefficient) * k_power(self._grid.k_squared(), power))
            self.tables[target, source] = self.tables.get((target, source), 0) + values

    def evaluate(
        self, spectra: Mapping[str, np.ndarray], transforms: Transforms, run: Callable[[Kernel], tuple[float, ...]]
    ) -> None:
        """Fill its targets among `spectra`. `run` runs a kernel on the present state."""
        filled = set()
        for (target, source), values in self.tables.items():
            spectral_kernels.multiply(floats(spectra[target]), values, floats(spectra[source]), target in filled)
            filled.add(target)
        for target in self._targets:
            if target not in filled:
                spectra[target][...] = 0
        if not self.kernel:
            return
        sums, places = run(self.kernel), self._nyquist_places
        for name, target, operator in self.outputs:
            transforms.add_to(spectra[target], operator, name)
        for (target, _, source), total in zip(self._nyquist, sums, strict=True):
            spectra[target].reshape(-1)[places] -= total * self._dropped * spectra[source].reshape(-1)[places]
