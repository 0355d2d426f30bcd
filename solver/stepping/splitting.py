"""F = F_im + F_ex, with F_im = -(M0 + M1 k^2 + M2 k^4 + M3 k^6) u: all that a scheme sees of the equation."""

from collections.abc import Callable

import numpy as np

from solver.engines import Flux, Spectrum
from solver.engines.fused import spectral_kernels

Forcing = Callable[[float], np.ndarray]

# A sum of (a + b s) x, where s is the symbol of -F_im. It stays unevaluated until `solve`'s single pass.
Sum = tuple[tuple[Spectrum, float, float], ...]


class Splitting:
    def __init__(self, flux: Flux, forcing: Forcing | None = None) -> None:
        self._flux, self._forcing = flux, forcing
        self._known: tuple[Spectrum, Spectrum] | None = None
        self._start: Spectrum | None = None
        self.begin(None, 0.0, 0.0, (0.0, 0.0, 0.0, 0.0))

    def begin(self, u: Spectrum | None, time: float, h: float, coefficients: tuple[float, ...]) -> None:
        """Set up for a step of h from u, with M0 to M3."""
        self._start, self._time, self._h, self.coefficients = u, time, h, coefficients

    def forget(self) -> None:
        """F itself has changed."""
        self._known = None

    def remember(self, u: Spectrum, rate: Spectrum) -> None:
        """F(u) is known already, should a step start from u."""
        self._known = (u, rate)

    def rate(self, u: Spectrum) -> Spectrum:
        """F(u) without the forcing. At the start of a step it is evaluated once, however often it is asked for."""
        if self._known and self._known[0] is u:
            return self._known[1]
        if u is not self._start:
            return self._flux.evaluate(u)
        self._known = None
        rate = self._flux.evaluate(u)
        self._known = (u, rate)
        return rate

    def forcing(self, at: float) -> Sum:
        """The forcing at the fraction `at` of the step."""
        if self._forcing is None:
            return ()
        return ((self._flux.transform(self._forcing(self._time + at * self._h)), 1.0, 0.0),)

    def explicit(self, u: Spectrum, at: float) -> Sum:
        """F_ex(u), at the fraction `at` of the step."""
        return ((self.rate(u), 1.0, 0.0), (u, 0.0, 1.0), *self.forcing(at))

    def implicit(self, u: Spectrum) -> Sum:
        """F_im(u)."""
        return ((u, 0.0, -1.0),)

    def solve(self, h: float, *terms: tuple[float, Spectrum | Sum]) -> Spectrum:
        """The v for which v - h F_im(v) is the sum of the weighted terms."""
        weights: dict[Spectrum, tuple[float, float]] = {}
        for weight, term in terms:
            for x, a, b in term if isinstance(term, tuple) else ((term, 1.0, 0.0),):
                before = weights.get(x)
                weights[x] = (before[0] + weight * a, before[1] + weight * b) if before else (weight * a, weight * b)
        while len(weights) > 4:
            weights[self._pass(0.0, dict(weights.popitem() for _ in range(4)))] = (1.0, 0.0)
        return self._pass(float(h), weights)

    def _pass(self, h: float, weights: dict[Spectrum, tuple[float, float]]) -> Spectrum:
        # The kernel always takes four arrays; a repeated one with no weight costs nothing to read.
        flux, arrays = self._flux, []
        numbers: tuple[float, ...] = ()
        for x, pair in weights.items():
            arrays.append(x.values)
            numbers += pair
        out, spare = flux.spectra.new(), 4 - len(arrays)
        arrays += arrays[:1] * spare
        numbers += (0.0, 0.0) * spare + (h,) + self.coefficients
        flux.fft.each(flux.fft.rows, spectral_kernels.solve, out.values, *arrays, numbers, *flux.k_squared)
        return out
