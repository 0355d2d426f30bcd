"""F(u) = div(M(u) grad w), and the energy, by planned transforms and fused kernels."""

from typing import NamedTuple

import numpy as np

from solver import spectral
from solver.model import Model
from solver.transforms import Transforms
from solver.workspace import Spectrum, Workspace

_FIELD, _FLUX, _GRADIENT = range(3)
_NO_SYMBOL = np.empty((0, 0))


class Measures(NamedTuple):
    energy: float
    mass: float
    max_mobility: float
    lowest: float
    highest: float


class Flux:
    """Evaluates one equation on one grid.

    `field` holds the real values of the spectrum last measured or evaluated. So measuring a state and then
    evaluating F there share one transform, and the diagnostics cost none of their own.
    """

    def __init__(self, model: Model, space: Workspace) -> None:
        grid = space.grid
        self.space, self.evaluations = space, 0
        self._fft = Transforms(grid, fields=3 if model.form == "chain" else 2, threads=space.threads)
        self._scratch = self._fft.spectrum.view(float).reshape(space.rows, -1)
        self._real = [field.reshape(-1) for field in self._fft.fields]
        self.field = self._fft.fields[_FIELD]
        self._shown: Spectrum | None = None
        self._quadratic = 0.0
        self._scale, self._volume, self._count = 1 / grid.size, grid.volume, grid.multiplicity()

        # A first derivative must drop an even grid's Nyquist mode, which would leave a checkerboard for ever.
        # Those modes get the missing k^2 back with the mean mobility: exact for a flat state, and it lowers E.
        waves = grid.wavenumbers()
        kept = [k * (np.arange(k.size) * 2 != n).reshape(k.shape) for k, n in zip(waves, grid.points, strict=True)]
        self._k = [space.tables([k * (axis == other) for other, k in enumerate(kept)]) for axis in range(grid.ndim)]
        self.k_squared = space.tables([k**2 for k in waves])
        dropped = np.add.outer(*space.tables([(k - d) ** 2 for k, d in zip(waves, kept, strict=True)])[::-1]).ravel()
        self._nyquist = (2 * np.flatnonzero(dropped)[:, None] + (0, 1)).ravel()
        self._dropped = dropped[self._nyquist // 2]
        self.use(model)

    def use(self, model: Model) -> None:
        """Take new values of the parameters."""
        self._kernels, self._p = model.kernels, model.arguments
        self._symbol = model.symbol(np.add.outer(*self.k_squared[::-1]))
        self._mobility = model.constant_mobility
        self._chain = model.form == "chain"
        self._damping = self._dropped * (self._symbol.ravel()[self._nyquist // 2] if self._chain else 1)
        self._shown = None

    def transform(self, values: np.ndarray) -> Spectrum:
        self._fft.fields[_FLUX][...] = values
        self._fft.forward(_FLUX)
        spectrum = self.space.spectrum()
        np.multiply(self._scratch, self._scale, out=spectrum.values)
        return spectrum

    def show(self, u: Spectrum) -> np.ndarray:
        """Bring u into `field`."""
        if u is not self._shown:
            self._quadratic = sum(self.space.run(spectral.load, self._scratch, u.values, self._symbol, self._count))
            self._fft.inverse(_FIELD)
            self._shown = u
        return self.field

    def shown_as(self, u: Spectrum) -> None:
        """Note that the caller has put u's values into `field` without a transform, to evaluate F there."""
        self._shown = u

    def measure(self, u: Spectrum) -> Measures:
        self.show(u)
        parts = self.space.run(self._kernels.measure, self._real[_FIELD], self._p)
        total, mobility, lowest, highest = parts[0]
        for more, m, low, high in parts[1:]:
            total, mobility, lowest, highest = total + more, max(mobility, m), min(lowest, low), max(highest, high)
        energy = self._volume * (total * self._scale + self._quadratic / 2)
        return Measures(energy, self._volume * u.values.item(0), mobility, lowest, highest)

    def deviation(self, u: Spectrum) -> float:
        """The standard deviation of u."""
        return sum(self.space.run(spectral.variance, u.values, self._count)) ** 0.5

    def evaluate(self, u: Spectrum) -> Spectrum:
        """F(u)."""
        self.evaluations += 1
        self.show(u)
        if self._chain:
            return self._divergence(u)
        if self._mobility is not None:
            return self._potential(u, 0.0, -self._mobility)
        return self._divergence(self._potential(u, 1.0, 0.0))

    def _potential(self, u: Spectrum, constant: float, weight: float) -> Spectrum:
        """(constant + weight k^2) w."""
        run, out = self.space.run, self.space.spectrum()
        run(self._kernels.fill_slope, self._real[_FLUX], self._real[_FIELD], self._p)
        self._fft.forward(_FLUX)
        terms = (self._scratch, self._scale, u.values, self._symbol)
        run(spectral.chemical_potential, out.values, *terms, constant, weight, *self.k_squared)
        return out

    def _divergence(self, source: Spectrum) -> Spectrum:
        """The divergence of the flux, from u in chain form and from w in potential form.

        It goes one axis at a time through a single scratch spectrum, so that each array is still cached when used.
        """
        run, fft, scratch, real, result = self.space.run, self._fft, self._scratch, self._real, self.space.spectrum()
        out, values = result.values, source.values
        for axis, (column, row) in enumerate(self._k):
            run(spectral.derivative, scratch, values, self._symbol if self._chain else _NO_SYMBOL, column, row)
            fft.inverse(_FLUX)
            if self._chain:
                run(spectral.derivative, scratch, values, _NO_SYMBOL, column, row)
                fft.inverse(_GRADIENT)
                mobility = run(self._kernels.chain_flux, real[_FLUX], real[_GRADIENT], real[_FIELD], self._p)
            else:
                mobility = run(self._kernels.potential_flux, real[_FLUX], real[_FIELD], self._p)
            fft.forward(_FLUX)
            run(spectral.divergence, out, scratch, self._scale, column, row, axis == 0)
        spectral.damp(out, values, sum(mobility) * self._scale, self._nyquist, self._damping)
        return result
