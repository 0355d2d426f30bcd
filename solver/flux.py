"""F(u) = div(M(u) grad w), and the energy, by planned transforms and fused kernels."""

from collections.abc import Callable
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np

from solver import spectral
from solver.grid import Grid
from solver.model import Model
from solver.spectra import Spectra, Spectrum
from solver.transforms import Rows, Slab, Transforms

_FIRST_INVERSE, _SECOND_INVERSE, _SECOND_FORWARD = map(
    methodcaller, ("first_inverse", "second_inverse", "second_forward")
)


class Measures(NamedTuple):
    energy: float
    mass: float
    max_mobility: float
    lowest: float
    highest: float


class _Axis(NamedTuple):
    row: np.ndarray
    column: np.ndarray
    outer: bool


class Flux:
    """Evaluates one equation on one grid.

    `field` holds the real values of the spectrum last measured or evaluated. So measuring a state and then
    evaluating F there share one transform, and the diagnostics cost none of their own. The first half carries u, and
    the second carries the flux, one axis at a time.
    """

    def __init__(self, model: Model, grid: Grid, threads: int | None) -> None:
        self.grid, self.evaluations = grid, 0
        self.fft = fft = Transforms(grid, threads)
        self.field, self.spectra = fft.field, Spectra(grid, fft.outer, fft.inner, fft.width)
        self._scale, self._volume, tables = 1 / grid.size, grid.volume, self.spectra.tables
        self._count = self.spectra.column(grid.multiplicity())
        self._quadratic = 0.0

        # A first derivative must drop an even grid's Nyquist mode, which would leave a checkerboard for ever.
        # Those modes get the missing k^2 back with the mean mobility: exact for a flat state, and it lowers E.
        waves = grid.wavenumbers()
        kept = [k * (np.arange(k.size) * 2 != n).reshape(k.shape) for k, n in zip(waves, grid.points, strict=True)]
        dropped = np.add.outer(*tables([(k - d) ** 2 for k, d in zip(waves, kept, strict=True)])).ravel()
        self._nyquist = (2 * np.flatnonzero(dropped)[:, None] + (0, 1)).ravel()
        self._dropped = dropped[self._nyquist // 2]

        self.k_squared, self._axes = tables([k**2 for k in waves]), []
        for axis in range(grid.ndim):
            row, column = tables([k * (axis == other) for other, k in enumerate(kept)])
            self._axes.append(_Axis(row, column, outer=0 < axis == grid.ndim - 1))
        self.use(model)

    def use(self, model: Model) -> None:
        """Take new values of the parameters."""
        self._kernels, self._p = model.kernels, model.arguments
        self._symbol = model.symbol(np.add.outer(*self.k_squared))
        self._mobility, self._chain = model.constant_mobility, model.form == "chain"
        self._damping = self._dropped * (self._symbol.ravel()[self._nyquist // 2] if self._chain else 1)
        self._in_field: Spectrum | None = None
        self._in_half: Spectrum | None = None

    def transform(self, values: np.ndarray) -> Spectrum:
        return self.spectra.adopt(np.fft.rfftn(np.broadcast_to(values, self.grid.shape), norm="forward"))

    def show(self, u: Spectrum) -> np.ndarray:
        """Bring u into `field`."""
        self._on_field(u, None)
        return self.field

    def shown_as(self, u: Spectrum) -> None:
        """Note that the caller has put u's values into `field` without a transform, to evaluate F there."""
        self._in_field = u

    def measure(self, u: Spectrum) -> Measures:
        (total, mobility, lowest, highest), *others = self._on_field(u, self._measure)
        for more, m, low, high in others:
            total, mobility, lowest, highest = total + more, max(mobility, m), min(lowest, low), max(highest, high)
        energy = self._volume * (total * self._scale + self._quadratic / 2)
        return Measures(energy, self._volume * u.values.item(0), mobility, lowest, highest)

    def deviation(self, u: Spectrum) -> float:
        """The standard deviation of u."""
        return spectral.variance(u.values, self._count) ** 0.5

    def evaluate(self, u: Spectrum) -> Spectrum:
        """F(u)."""
        self.evaluations += 1
        if self._chain:
            self._on_field(u, None)
            self._to_half(u)
            self._in_half = None  # the outer axis uses it up
            return self._divergence(u)
        if self._mobility is not None:
            return self._potential(u, 0.0, -self._mobility)
        return self._divergence(self._potential(u, 1.0, 0.0))

    def _to_half(self, u: Spectrum) -> None:
        if u is not self._in_half:
            fft, self._in_half = self.fft, u
            self._quadratic = sum(fft.each(fft.rows, self._load, u.values))
            fft.each(fft.columns, _FIRST_INVERSE)

    def _on_field(self, u: Spectrum, work: Callable[[Slab], Any] | None) -> list[Any]:
        """Work on each slab of u's values, as soon as it has been transformed."""
        if u is self._in_field:
            return self.fft.each(self.fft.slabs, work) if work else []
        self._to_half(u)
        self._in_field, self._in_half = u, u if self._chain else None
        return self.fft.each(self.fft.slabs, self._fill_field, work)

    def _potential(self, u: Spectrum, constant: float, weight: float) -> Spectrum:
        """(constant + weight k^2) w."""
        fft, out = self.fft, self.spectra.new()
        self._on_field(u, self._slope)
        fft.each(fft.columns, _SECOND_FORWARD)
        fft.each(fft.rows, self._gather_potential, out.values, u.values, (self._scale, constant, weight))
        return out

    def _divergence(self, source: Spectrum) -> Spectrum:
        """The divergence of the flux, from u in chain form and from w in potential form."""
        fft, result = self.fft, self.spectra.new()
        each, values, flux = fft.each, source.values, self._chain_flux if self._chain else self._potential_flux
        for axis in self._axes:
            if self._chain and axis.outer:
                each(fft.rows, self._spread_gradient, values, axis)
                each(fft.columns, _FIRST_INVERSE)
            each(fft.rows, self._spread_flux, values, axis)
            each(fft.columns, _SECOND_INVERSE)
            mobility = each(fft.slabs, flux, axis)
            each(fft.columns, _SECOND_FORWARD)
            each(fft.rows, self._gather_flux, result.values, axis)
        spectral.damp(result.values, values, sum(mobility) * self._scale, self._nyquist, self._damping)
        return result

    # What happens to some rows of a spectrum.

    def _load(self, rows: Rows, u: np.ndarray) -> float:
        return spectral.load(rows.first, rows.start, u, self._symbol, self._count)

    def _spread_gradient(self, rows: Rows, u: np.ndarray, axis: _Axis) -> None:
        spectral.derivative(rows.first, rows.start, u, axis.row, axis.column)

    def _spread_flux(self, rows: Rows, source: np.ndarray, axis: _Axis) -> None:
        if self._chain:
            spectral.linear_derivative(rows.second, rows.start, source, self._symbol, axis.row, axis.column)
        else:
            spectral.derivative(rows.second, rows.start, source, axis.row, axis.column)

    def _gather_flux(self, rows: Rows, out: np.ndarray, axis: _Axis) -> None:
        spectral.divergence(rows.second, rows.start, out, self._scale, axis.row, axis.column, axis is not self._axes[0])

    def _gather_potential(self, rows: Rows, out: np.ndarray, u: np.ndarray, numbers: tuple[float, ...]) -> None:
        spectral.chemical_potential(rows.second, rows.start, out, u, self._symbol, numbers, *self.k_squared)

    # What happens to one slab.

    def _fill_field(self, slab: Slab, work: Callable[[Slab], Any] | None) -> Any:
        if self._chain:
            # The transform destroys its source, and the inner derivatives of u will start from this half.
            slab.scratch[...] = slab.first
            slab.scratch_to_field()
        else:
            slab.first_to_field()
        return work and work(slab)

    def _measure(self, slab: Slab) -> tuple[float, float, float, float]:
        return self._kernels.measure(slab.field, self._p)

    def _slope(self, slab: Slab) -> None:
        self._kernels.fill_slope(slab.flux, slab.field, self._p)
        slab.flux_to_second()

    def _potential_flux(self, slab: Slab, _axis: _Axis) -> float:
        slab.second_to_flux()
        mobility = self._kernels.potential_flux(slab.flux, slab.field, self._p)
        slab.flux_to_second()
        return mobility

    def _chain_flux(self, slab: Slab, axis: _Axis) -> float:
        if axis.outer:
            slab.first_to_gradient()
        else:
            spectral.derivative(slab.scratch, 0, slab.first, axis.row, axis.column)
            slab.scratch_to_gradient()
        slab.second_to_flux()
        mobility = self._kernels.chain_flux(slab.flux, slab.gradient, slab.field, self._p)
        slab.flux_to_second()
        return mobility
