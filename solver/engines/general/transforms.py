"""Planned transforms of whole arrays, with a derivative taken on the way."""

import sys
from collections.abc import Callable, Collection, Mapping

import numpy as np
import pyfftw

from solver.engines.plans import FORWARD, INVERSE, Planner, planner, retire
from solver.grids import Grid

# FFTW's names for the cosine and the sine transform of values at the cells' centres, and for their inverses.
_COSINE, _SINE = ("FFTW_REDFT10", "FFTW_REDFT01"), ("FFTW_RODFT10", "FFTW_RODFT01")


class Transforms:
    """Takes the named real `arrays` to and from spectra. Each goes with an operator: "", "lap", or an axis.

    Across a wall, the derivative of a cosine series is a sine series, and so is a flux. A sine series has no mode 0,
    so its coefficients sit one place lower.
    """

    def __init__(
        self, grid: Grid, inputs: Mapping[str, str], outputs: Collection[tuple[str, str]], variant: str
    ) -> None:
        """`inputs` maps the arrays that `to_values` fills to their operators; `outputs` pairs those of `add_to`."""
        self._grid, self.dtype = grid, complex if grid.periodic else float
        names = dict.fromkeys([*inputs, *(name for name, _ in outputs)])
        self.arrays = {name: pyfftw.empty_aligned(grid.shape, float, n=64) for name in names}
        self._modes = pyfftw.empty_aligned(grid.spectral_shape, self.dtype, n=64)
        self._scale = 1 / (grid.size * 2 ** len(grid.walls))

        self._multipliers: dict[str, np.ndarray | float] = {"": 1.0}
        if "lap" in {*inputs.values(), *(operator for _, operator in outputs)}:
            self._multipliers["lap"] = -grid.k_squared().astype(self.dtype)
        for axis, k in zip(grid.axes, grid.derivative_wavenumbers(), strict=True):
            self._multipliers[axis] = (-k[self._cut(axis)[0]] if axis in grid.walls else 1j * k).astype(self.dtype)
        # The divergence is minus the transpose of the gradient.
        self._scaled = {
            operator: multiplier * (-self._scale if operator in grid.walls else self._scale)
            for operator, multiplier in self._multipliers.items()
        }
        with planner(grid.shape, variant) as plan:
            self._inverse = {name: self._plan(plan, name, operator, True) for name, operator in inputs.items()}
            self._forward = {pair: self._plan(plan, *pair, False) for pair in outputs}

    def __del__(self, finalizing: Callable[[], bool] = sys.is_finalizing) -> None:
        if not finalizing():
            retire(vars(self))

    def _plan(self, plan: Planner, name: str, operator: str, inverse: bool) -> list[Callable[[], None]]:
        grid, values, steps = self._grid, self.arrays[name], []
        if grid.walls:
            between = values if grid.periodic else self._modes
            axes = tuple(grid.ndim + axis for axis in grid.array_axes(grid.walls))
            kinds = [(_SINE if wall == operator else _COSINE)[inverse] for wall in sorted(grid.walls, reverse=True)]
            steps.append(plan(*((between, values) if inverse else (values, between)), kinds, axes))
        if grid.periodic:
            axes = tuple(grid.ndim + axis for axis in grid.array_axes(grid.periodic))
            steps.append(
                plan(self._modes, values, INVERSE, axes) if inverse else plan(values, self._modes, FORWARD, axes)
            )
        return steps[::-1] if inverse else steps

    def _cut(self, axis: str) -> tuple[tuple[object, ...], ...]:
        """Indices along a walled axis: of the cosine modes from 1, the sine modes that match, and the last of those."""
        rest = (slice(None),) * self._grid.axes.index(axis)
        return (..., slice(1, None), *rest), (..., slice(None, -1), *rest), (..., -1, *rest)

    def to_values(self, spectrum: np.ndarray, operator: str, name: str) -> None:
        """arrays[name] = the operator applied to the field that has this spectrum."""
        if operator in self._grid.walls:
            cosines, sines, last = self._cut(operator)
            np.multiply(spectrum[cosines], self._multipliers[operator], out=self._modes[sines])
            self._modes[last] = 0
        elif operator:
            np.multiply(spectrum, self._multipliers[operator], out=self._modes)
        else:
            self._modes[...] = spectrum
        for step in self._inverse[name]:
            step()

    def add_to(self, spectrum: np.ndarray, operator: str, name: str) -> None:
        """spectrum += that of the operator applied to arrays[name], whose values are lost."""
        for step in self._forward[name, operator]:
            step()
        modes = self._modes
        if operator in self._grid.walls:
            cosines, sines, _ = self._cut(operator)
            spectrum, modes = spectrum[cosines], modes[sines]
        modes *= self._scaled[operator]
        spectrum += modes
