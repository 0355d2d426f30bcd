"""How Fourier coefficients are laid out, and the buffers that hold them.

A spectrum is a table of floats with one row for each outer wavenumber. Along a row run the inner modes, (ky, kx) in
3D, with real and imaginary parts side by side, and then zeros up to the width of a half. So a wavenumber is
`row[i] + column[j]`, from two small tables.
"""

import numpy as np
import pyfftw

from solver.grid import Grid


class Spectrum:
    """The Fourier coefficients of a field. They never change once computed.

    The buffer goes back to the spares with the last reference, so a step allocates no array.
    """

    __slots__ = ("_spare", "values")

    def __init__(self, values: np.ndarray, spare: list[np.ndarray]) -> None:
        self.values, self._spare = values, spare

    def __del__(self) -> None:
        self._spare.append(self.values)


class Spectra:
    def __init__(self, grid: Grid, outer: int, inner: int, width: int) -> None:
        self._grid, self._outer, self._inner, self._width = grid, outer, inner, width
        self._spare: list[np.ndarray] = []

    def new(self) -> Spectrum:
        spare = self._spare
        return Spectrum(spare.pop() if spare else pyfftw.empty_aligned((self._outer, 2 * self._width), n=64), spare)

    def adopt(self, coefficients: np.ndarray) -> Spectrum:
        """From the layout of numpy.fft.rfftn."""
        spectrum = self.new()
        table = spectrum.values.view(complex)
        table[:, : self._inner], table[:, self._inner :] = coefficients.reshape(self._outer, -1), 0
        return spectrum

    def coefficients(self, spectrum: Spectrum) -> np.ndarray:
        """A copy in the layout of numpy.fft.rfftn."""
        return spectrum.values.view(complex)[:, : self._inner].copy().reshape(self._grid.spectral_shape)

    def column(self, inner: np.ndarray) -> np.ndarray:
        """The column table of values given for each inner mode, or for each kx."""
        return np.pad(np.resize(inner, self._inner).astype(float), (0, self._width - self._inner))

    def tables(self, along_axes: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """A sum of one term for each of x, y and z, as the row and the column table."""
        *inner, outer = along_axes if self._grid.ndim > 1 else [*along_axes, np.zeros(1)]
        return outer.ravel().astype(float), self.column(np.asarray(sum(inner)).ravel())
