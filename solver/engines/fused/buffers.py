"""The buffers that hold Fourier coefficients."""

import numpy as np
import pyfftw

from solver.engines.fused.layout import Layout


class Spectrum:
    """The Fourier coefficients of a field, laid out as `Layout` says. They never change once computed.

    The buffer goes back to the spares with the last reference, so a step allocates no array.
    """

    __slots__ = ("_spare", "values")

    def __init__(self, values: np.ndarray, spare: list[np.ndarray]) -> None:
        self.values, self._spare = values, spare

    @property
    def mean(self) -> float:
        return self.values.item(0).real

    def __del__(self) -> None:
        self._spare.append(self.values)


class Spectra:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._shape = layout, (layout.outer, layout.width)
        self._spare: list[np.ndarray] = []

    def new(self) -> Spectrum:
        spare = self._spare
        return Spectrum(spare.pop() if spare else pyfftw.empty_aligned(self._shape, complex, n=64), spare)

    def adopt(self, coefficients: np.ndarray) -> Spectrum:
        """From the layout of numpy.fft.rfftn."""
        spectrum = self.new()
        self._layout.pack(coefficients, spectrum.values)
        return spectrum

    def coefficients(self, spectrum: Spectrum) -> np.ndarray:
        """A copy in the layout of numpy.fft.rfftn."""
        return self._layout.unpack(spectrum.values)
