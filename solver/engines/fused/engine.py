"""F(u) = div(M(u) grad w), and the energy, by planned transforms and fused kernels."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from solver.engines.fused import spectral_kernels
from solver.engines.fused.buffers import Spectra, Spectrum
from solver.engines.fused.layout import Layout
from solver.engines.fused.pieces import Block, Slab
from solver.engines.fused.transforms import Transforms
from solver.equations import Equation
from solver.grids import Grid


class Measures(NamedTuple):
    energy: float
    mass: float
    max_mobility: float
    lowest: float
    highest: float


class Flux:
    """Evaluates one equation on one grid.

    `field` holds the real values of the spectrum last measured or evaluated, in the layout's order. So measuring a
    state and then evaluating F there share one transform, and the diagnostics cost none of their own.
    """

    def __init__(self, model: Equation, grid: Grid, threads: int | None) -> None:
        self.grid, self.evaluations, self._chain = grid, 0, model.form == "chain"
        self.layout = layout = Layout(grid)
        self.fft, self.spectra = Transforms(layout, self._chain, threads), Spectra(layout)
        self.field = self.fft.field
        self._scale, self._volume, self._quadratic = 1 / grid.size, grid.volume, 0.0
        self._counts = layout.column(grid.multiplicity())

        waves, kept = grid.wavenumbers(), grid.derivative_wavenumbers()
        self.k_squared = layout.tables([k**2 for k in waves])
        # The row and column table of each axis's wavenumber. The last is the outer axis, but in 1D its row is zero.
        axes = [layout.tables([k * (k is along) for k in kept]) for along in kept]
        self._rows, self._columns = map(np.array, zip(*axes, strict=True))
        # Nothing would damp the modes that first derivatives drop, and a checkerboard would stay for ever.
        # They get the missing k^2 back with the mean mobility: exact for a flat state, and it lowers E.
        dropped = np.add.outer(*layout.tables([(k - d) ** 2 for k, d in zip(waves, kept, strict=True)])).ravel()
        self._nyquist = np.flatnonzero(dropped)
        self._dropped = dropped[self._nyquist]
        self.use(model)

    def use(self, model: Equation) -> None:
        """Take new values of the parameters."""
        self._kernels, self._p, self._mobility = model.kernels, model.arguments, model.constant_mobility
        self._pointwise = self._kernels.chain_flux if self._chain else self._kernels.potential_flux
        self._symbol = model.symbol(np.add.outer(*self.k_squared))
        self._damping = self._dropped * (self._symbol.ravel()[self._nyquist] if self._chain else 1)
        self._in_field: Spectrum | None = None
        self._in_half: Spectrum | None = None

    def transform(self, values: np.ndarray) -> Spectrum:
        return self.spectra.adopt(np.fft.rfftn(np.broadcast_to(values, self.grid.shape), norm="forward"))

    def values(self, u: Spectrum) -> np.ndarray:
        """A copy of u's real values, indexed (z, y, x)."""
        return self.layout.unfold(self.show(u))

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
        return Measures(energy, self._volume * u.mean, mobility, lowest, highest)

    def deviation(self, u: Spectrum) -> float:
        """The standard deviation of u."""
        return spectral_kernels.variance(u.values, self._counts) ** 0.5

    def evaluate(self, u: Spectrum) -> Spectrum:
        """F(u)."""
        self.evaluations += 1
        fft, result = self.fft, self.spectra.new()
        if self._chain:
            self._to_half(u)
            for axis in range(len(self._rows)):
                fft.each(fft.blocks, self._next_axis, result.values, u.values, axis)
                mobility = sum(self._on_field(u, self._flux, axis))
            fft.each(fft.blocks, self._next_axis, result.values, u.values, axis + 1)
            self._in_half, damped = None, u
        else:
            self._on_field(u, self._slope)
            if self._mobility is not None:
                fft.each(fft.blocks, self._laplacian, result.values, u.values)
                return result
            damped = w = self.spectra.new()
            outer = self._rows[-1]
            fft.each(fft.blocks, self._spread_potential, w.values, u.values, outer)
            mobility = sum(fft.each(fft.slabs, self._flux, 0))
            fft.each(fft.blocks, self._gather_potential, result.values, outer)
        spectral_kernels.damp(result.values, damped.values, mobility * self._scale, self._nyquist, self._damping)
        return result

    def _to_half(self, u: Spectrum) -> None:
        if u is not self._in_half:
            self._in_half, self._quadratic = u, sum(self.fft.each(self.fft.blocks, self._load, u.values))

    def _on_field(self, u: Spectrum, work: Callable[..., Any] | None, *arguments: Any) -> list[Any]:
        """Work on each slab of u's values, as soon as it has been transformed."""
        if u is self._in_field:
            return self.fft.each(self.fft.slabs, work, *arguments) if work else []
        self._to_half(u)
        self._in_field, self._in_half = u, u if self._chain else None
        return self.fft.each(self.fft.slabs, self._fill_field, work, arguments)

    # What happens to one block.

    def _load(self, block: Block, u: np.ndarray) -> float:
        share = spectral_kernels.load(block.box, block.first, u, self._symbol, self._counts)
        block.first_inverse()
        return share

    def _next_axis(self, block: Block, out: np.ndarray, u: np.ndarray, axis: int) -> None:
        """In chain form: take in the flux along the axis before, and send out the derivatives along this one."""
        box, first, second, ndim = block.box, block.first, block.second, len(self._rows)
        if axis > 0:
            for call in block.second_forward:
                call()
        spectral_kernels.next_axis(
            box, first, second, out, u, self._symbol, self._scale, self._rows, self._columns, axis
        )
        if axis < ndim:
            block.second_inverse()
        if 0 < axis == ndim - 1:
            block.first_inverse()

    def _spread_potential(self, block: Block, w: np.ndarray, u: np.ndarray, outer: np.ndarray) -> None:
        for call in block.first_forward:
            call()
        spectral_kernels.spread_potential(block.box, block.first, block.second, w, u, self._symbol, self._scale, outer)
        block.first_inverse()
        block.second_inverse()

    def _gather_potential(self, block: Block, out: np.ndarray, outer: np.ndarray) -> None:
        for call in block.first_forward + block.second_forward:
            call()
        spectral_kernels.gather_potential(block.box, block.first, block.second, out, self._scale, outer)

    def _laplacian(self, block: Block, out: np.ndarray, u: np.ndarray) -> None:
        for call in block.first_forward:
            call()
        spectral_kernels.laplacian(
            block.box, block.first, out, u, self._symbol, self._scale, self._mobility, *self.k_squared
        )

    # What happens to one slab.

    def _fill_field(self, slab: Slab, work: Callable[..., Any] | None, arguments: tuple[Any, ...]) -> Any:
        for call in slab.to_field:
            call()
        return work and work(slab, *arguments)

    def _measure(self, slab: Slab) -> tuple[float, float, float, float]:
        return self._kernels.measure(slab.field, self._p)

    def _slope(self, slab: Slab) -> None:
        self._kernels.fill_slope(slab.values, slab.field, self._p)
        for call in slab.from_slope:
            call()

    def _flux(self, slab: Slab, sweep: int) -> float:
        there, back = slab.sweeps[sweep]
        for call in there:
            call()
        mobility = self._pointwise(slab.values, slab.field, self._p)
        for call in back:
            call()
        return mobility
