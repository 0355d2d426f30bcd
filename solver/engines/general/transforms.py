"""Planned transforms of whole arrays, with a derivative taken on the way."""

import sys
from collections.abc import Callable, Collection, Mapping

import numpy as np
import pyfftw

from solver.engines.general.modes import Modes, floats
from solver.engines.general.spectral_kernels import multiply, multiply_by_i
from solver.engines.plans import FORWARD, INVERSE, Planner, planner, retire
from solver.grids import Grid

# FFTW's names for the cosine and the sine transform of values at the cells' centres, and for their inverses.
COSINE, SINE = ("FFTW_REDFT10", "FFTW_REDFT01"), ("FFTW_RODFT10", "FFTW_RODFT01")


class Transforms:
    """Takes the named real `arrays` to and from spectra. Each goes with an operator: "", "lap", or an axis.

    Across a wall, the derivative of a cosine series is a sine series, and so is a flux. A sine series has no mode 0,
    so its coefficients sit one place lower.
    """

    _face = ""  # the axis along which the arrays lie between the points

    def __init__(
        self, grid: Grid, modes: Modes, inputs: Mapping[str, str], outputs: Collection[tuple[str, str]]
    ) -> None:
        """`inputs` maps the arrays of `to_values` to their operators; `outputs` pairs those of `to_spectrum`."""
        self._grid, self.dtype = grid, complex if grid.periodic else float
        names = dict.fromkeys([*inputs, *(name for name, _ in outputs)])
        self.arrays = {name: pyfftw.empty_aligned(self._shape(), float, n=64) for name in names}
        self._modes = modes.scratch
        self._floats, self._scale = floats(self._modes), 1 / (grid.size * 2 ** len(grid.walls))
        self._tables, self._slopes, self._shifts = modes, dict[str, np.ndarray](), dict[str, int]()
        for axis, k in zip(grid.axes, grid.derivative_wavenumbers(), strict=True):
            if axis in grid.walls:
                self._shifts[axis] = self._modes.strides[grid.array_axes([axis])[0]] // 8
            elif axis in {*inputs.values(), *(operator for _, operator in outputs)} - {self._face}:
                self._slopes[axis] = np.broadcast_to(k, grid.spectral_shape).ravel()
        # Sets of plans differ only in the axes along which a sine series is taken.
        operators = (inputs.values(), [operator for _, operator in outputs])
        sines = ["".join(sorted(set(each) & set(grid.walls))) for each in operators]
        parts = ["whole", "".join(grid.walls), *sines, str(min(len(outputs), 1))]
        with planner(grid.shape, "-".join([*parts, self._face] if self._face in grid.walls else parts)) as plan:
            self._inverse = {name: self._plan(plan, name, operator, True) for name, operator in inputs.items()}
            self._forward = {pair: self._plan(plan, *pair, False) for pair in outputs}

    def __del__(self, finalizing: Callable[[], bool] = sys.is_finalizing) -> None:
        if not finalizing():
            retire(vars(self))

    def _shape(self) -> tuple[int, ...]:
        return self._grid.shape

    def _plan(self, plan: Planner, name: str, operator: str, inverse: bool) -> list[Callable[[], None]]:
        grid, values, steps = self._grid, self.arrays[name], []
        if grid.walls:
            between = values if grid.periodic else self._modes
            axes = tuple(grid.ndim + axis for axis in grid.array_axes(grid.walls))
            kinds = [(SINE if wall == operator else COSINE)[inverse] for wall in sorted(grid.walls, reverse=True)]
            steps.append(plan(*((between, values) if inverse else (values, between)), kinds, axes))
        if grid.periodic:
            axes = tuple(grid.ndim + axis for axis in grid.array_axes(grid.periodic))
            steps.append(
                plan(self._modes, values, INVERSE, axes) if inverse else plan(values, self._modes, FORWARD, axes)
            )
        return steps[::-1] if inverse else steps

    def to_values(self, spectrum: np.ndarray, operator: str, name: str) -> None:
        """arrays[name] = the operator applied to the field that has this spectrum, given as its `floats`."""
        self._load(spectrum, operator)
        for step in self._inverse[name]:
            step()

    def _load(self, spectrum: np.ndarray, operator: str) -> None:
        if shift := self._shifts.get(operator):
            # Mode 0 of the next row lands on the last sine, which must be 0, as its k is.
            multiply(self._floats[:-shift], -1.0, self._tables[f"k:{operator}"][shift:], spectrum[shift:], False)
            self._floats[-shift:] = 0
        else:
            self._apply(self._floats, 1.0, operator, spectrum, False)

    def to_spectrum(self, spectrum: np.ndarray, operator: str, name: str, adds: bool) -> None:
        """spectrum = that of the operator applied to arrays[name], whose values are lost. Or that is added to it."""
        for step in self._forward[name, operator]:
            step()
        self._unload(spectrum, operator, adds)

    def _unload(self, spectrum: np.ndarray, operator: str, adds: bool) -> None:
        if shift := self._shifts.get(operator):
            multiply(spectrum[shift:], self._scale, self._tables[f"k:{operator}"][shift:], self._floats[:-shift], adds)
            spectrum[:shift] = spectrum[:shift] if adds else 0
        else:
            self._apply(spectrum, self._scale, operator, self._floats, adds)

    def _apply(self, out: np.ndarray, factor: float, operator: str, x: np.ndarray, adds: bool) -> None:
        if operator == "lap":
            multiply(out, -factor, self._tables["k:squared"], x, adds)
        elif operator:
            multiply_by_i(out, factor, self._slopes[operator], x, adds)
        else:
            multiply(out, factor, None, x, adds)
