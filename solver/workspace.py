"""The memory and the threads of one run."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pyfftw

from solver.grid import Grid


class Spectrum:
    """The Fourier coefficients of a field, laid out as `solver.spectral` describes. They never change once computed.

    The buffer goes back to its workspace with the last reference, so a step allocates no array.
    """

    __slots__ = ("_spare", "values")

    def __init__(self, values: np.ndarray, spare: list[np.ndarray]) -> None:
        self.values, self._spare = values, spare

    def __del__(self) -> None:
        self._spare.append(self.values)


class Workspace:
    """Hands out spectra, and runs each kernel in as many parts as there are threads."""

    def __init__(self, grid: Grid, threads: int) -> None:
        self.grid, self.threads = grid, threads
        self.rows, self.columns = grid.size // grid.points[0], grid.spectral_shape[-1]
        self._spare: list[np.ndarray] = []
        self._others = ThreadPoolExecutor(threads - 1, "spinodal-kernel") if threads > 1 else None

    def spectrum(self) -> Spectrum:
        spare = self._spare
        return Spectrum(spare.pop() if spare else pyfftw.empty_aligned((self.rows, 2 * self.columns), n=64), spare)

    def adopt(self, coefficients: np.ndarray) -> Spectrum:
        spectrum = self.spectrum()
        self.coefficients(spectrum)[...] = coefficients
        return spectrum

    def coefficients(self, spectrum: Spectrum) -> np.ndarray:
        """A view of a spectrum as complex numbers, good for as long as the spectrum is kept."""
        return spectrum.values.view(complex).reshape(self.grid.spectral_shape)

    def tables(self, along_axes: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """A sum of one term for each axis, as the column and row tables that the kernels take."""
        row = sum(along_axes[1:], np.zeros((*self.grid.spectral_shape[:-1], 1)))
        return along_axes[0].ravel().copy(), row.ravel()

    def run(self, kernel: Callable[..., Any], *arguments: Any) -> list[Any]:
        """The result of each part."""
        if self._others is None:
            return [kernel(0, 1, *arguments)]
        others = [self._others.submit(kernel, part, self.threads, *arguments) for part in range(1, self.threads)]
        return [kernel(0, self.threads, *arguments), *(other.result() for other in others)]
