"""Transforms to the faces halfway between the points, and of a flux there back to its divergence.

A first derivative at the points has the symbol ik, which jumps at the Nyquist wavenumber. So it reaches far: it carries
a drop's large flux out into the thin film around it, which no local preconditioner can match. The derivative from the
points to the faces has the symbol ik exp(ik dx/2), which has no jump, and it keeps the Nyquist mode.
"""

from collections.abc import Callable, Collection, Mapping
from functools import partial

import numpy as np

from solver.engines.general.modes import Modes
from solver.engines.general.spectral_kernels import multiply
from solver.engines.general.transforms import COSINE, SINE, Transforms
from solver.engines.plans import FORWARD, INVERSE, Planner
from solver.grids import Grid


def face_transforms(
    grid: Grid, axis: str, modes: Modes, inputs: Mapping[str, str], outputs: Collection[tuple[str, str]]
) -> Transforms:
    """`Transforms` whose arrays lie on `grid.faces(axis)`. The operator of every output is that axis."""
    return (_BetweenWalls if axis in grid.walls else _Periodic)(grid, axis, modes, inputs, outputs)


class _Periodic(Transforms):
    """A shift by half a cell is a factor for each mode."""

    def __init__(
        self, grid: Grid, axis: str, modes: Modes, inputs: Mapping[str, str], outputs: Collection[tuple[str, str]]
    ) -> None:
        self._face, n = axis, grid.axes.index(axis)
        super().__init__(grid, modes, inputs, outputs)
        k = grid.wavenumbers()[n]
        shift = np.exp(0.5j * k * grid.spacings[n])
        # The Nyquist mode is 0 at every face.
        self._shift, self._slope = shift * (k == grid.derivative_wavenumbers()[n]), 1j * k * shift
        self._divergence = -self._scale * self._slope.conj()

    def _load(self, spectrum: np.ndarray, operator: str) -> None:
        if operator in ("", self._face):
            coefficients = spectrum.view(complex).reshape(self._modes.shape)
            np.multiply(coefficients, self._slope if operator else self._shift, out=self._modes)
        else:
            super()._load(spectrum, operator)
            self._modes *= self._shift

    def _unload(self, spectrum: np.ndarray, operator: str, adds: bool) -> None:
        self._modes *= self._divergence
        multiply(spectrum, 1.0, None, self._floats, adds)


class _BetweenWalls(Transforms):
    """The series are summed by transforms of type I: cosines at all the faces, and sines at the inner ones."""

    def __init__(
        self, grid: Grid, axis: str, modes: Modes, inputs: Mapping[str, str], outputs: Collection[tuple[str, str]]
    ) -> None:
        self._face = axis
        super().__init__(grid, modes, inputs, outputs)

    def _shape(self) -> tuple[int, ...]:
        return self._grid.faces(self._face).shape

    def _plan(self, plan: Planner, name: str, operator: str, inverse: bool) -> list[Callable[[], None]]:
        grid, values, is_sine = self._grid, self.arrays[name], operator == self._face

        def cut(start: int | None, stop: int | None) -> np.ndarray:
            return values[(..., slice(start, stop), *[slice(None)] * grid.axes.index(self._face))]

        def array_axes(names: tuple[str, ...]) -> tuple[int, ...]:
            return tuple(grid.ndim + axis for axis in grid.array_axes(names))

        # Coefficient n lies on face n, so the last face has none.
        source, target = (self._modes, cut(None, -1)) if inverse else (cut(None, -1), self._modes)
        if grid.periodic:
            modes = plan(source, target, INVERSE if inverse else FORWARD, array_axes(grid.periodic))
        else:
            modes = partial(np.copyto, target, source)
        own, summed = ("FFTW_RODFT00", cut(1, -1)) if is_sine else ("FFTW_REDFT00", values)
        kinds = [
            own if wall == self._face else (SINE if wall == operator else COSINE)[inverse]
            for wall in sorted(grid.walls, reverse=True)
        ]
        walls = plan(summed, summed, kinds, array_axes(grid.walls))
        if inverse:
            return [modes, partial(cut(-1, None).fill, 0.0), walls]
        return [walls, partial(cut(0, 1).fill, 0.0), modes]

    def _load(self, spectrum: np.ndarray, operator: str) -> None:
        if operator == self._face:
            multiply(self._floats, -1.0, self._tables[f"k:{operator}"], spectrum, False)
        else:
            super()._load(spectrum, operator)

    def _unload(self, spectrum: np.ndarray, operator: str, adds: bool) -> None:
        multiply(spectrum, self._scale, self._tables[f"k:{operator}"], self._floats, adds)
