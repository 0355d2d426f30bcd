"""The scheme `auto`: backward difference formulas (BDF), solved to convergence.

The paper's iterated schemes approach an implicit step. Taken to convergence, their splitting becomes a preconditioner,
and leaves no error behind. With the divided differences d1 = [U(n), U(n-1)] and d2 = [U(n), U(n-1), U(n-2)], the last
two steps h1 and h2, and H = h + h1 + h2:

    predictor   p = U(n) + h d1 + h (h + h1) d2
    corrector   F(v) = d1 + (2 h + h1) d2 + a (v - p),  with a = 1/h + 1/(h + h1) + 1/H
    error       (v - p) / (a H)

The corrector is BDF3, while the error is that of BDF2, which lacks the term 1/H. So the estimate errs on the safe side.
A run starts with d1 = F(U) and d2 = h1 = h2 = 0, which makes its first step the trapezoidal rule, and its second BDF2.

Near a steady state these formulas overshoot a little, and the energy may rise. Such a step is taken again by backward
Euler, F(v) = (v - U(n)) / h, which does not overshoot.
"""

import os
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from solver.engines import Engine, Spectrum
from solver.stepping import scales
from solver.stepping.drives import just_after
from solver.stepping.implicit import preconditioners
from solver.stepping.implicit.bands import Bands
from solver.stepping.implicit.root_finder import Problem, RootFinder
from solver.stepping.splitting import Splitting, Sum
from solver.stepping.state import State, Stored, Trial
from solver.stepping.stepper import Forcing, Interrupted, Stepper

# How far the logarithm of a band's rate may move in one step: upward, in cube roots of the tolerance, and downward.
_GROWTH, _DECAY = float(os.environ.get("GROW", 1.5)), float(os.environ.get("DECAY", 0.5))
_FAINT = float(os.environ.get("FAINT", 0.03))
_COHERENT = 0.9  # the cosine between a band's rates in two steps, above which they are no rounding


class _Past(NamedTuple):
    """The divided differences, and the last two steps."""

    d1: Spectrum
    d2: Spectrum
    h1: float = 0.0
    h2: float = 0.0

    @property
    def is_fresh(self) -> bool:
        return not self.h1


class ImplicitStepper(Stepper):
    """Takes steps by the formulas above."""

    order, most_growth, splits, has_careful_step = 2, 2.0, False, True

    def __init__(self, engine: Engine, settings: SimpleNamespace, tolerance: float, forcing: Forcing | None):
        super().__init__(engine, settings, tolerance, forcing)
        self._split, self._bands = Splitting(engine, forcing), Bands(engine)
        self._finder = RootFinder(engine, self._bands, tolerance, int(os.environ.get("DEPTH", settings.history)))

    def _recall(self, u: Spectrum, time: float, stored: Stored) -> _Past:
        engine, split = self.engine, self._split
        if "steps" not in stored:
            split.begin(None, just_after(time), 0.0, split.damping)
            return _Past(self._sum((1, split.explicit(u, 0)), (1, split.implicit(u))), self._sum((0, u)))
        d1, d2 = (engine.from_coefficients(stored[name]) for name in ("first_difference", "second_difference"))
        return _Past(d1, d2, *stored["steps"].tolist())

    def store(self, state: State) -> Stored:
        d1, d2, h1, h2 = state.memory
        return {
            "first_difference": self.engine.coefficients(d1),
            "second_difference": self.engine.coefficients(d2),
            "steps": np.array([h1, h2]),
        }

    def first_step(self, state: State, longest: float) -> float:
        """A step short enough to start with: a field that has a scale changes by the root of the tolerance."""
        assert self.tolerance
        speeds = scales.in_tolerances(self.engine, state.memory.d1, self._allowed(longest, state.u))
        flat = scales.are_flat(self.engine, state.u)
        speed = max(speed * (not is_flat) for speed, is_flat in zip(speeds, flat, strict=True))
        shortest = 1e-6 * min(state.measures.explicit_limit(self.engine.grid), longest)
        return max(min(longest, self.tolerance**-0.5 / (speed or 1e-300)), shortest)

    def _sum(self, *terms: tuple[float, Spectrum | Sum]) -> Spectrum:
        return self._split.solve(0, *terms)

    def attempt(self, state: State, h: float, end: float, careful: bool = False) -> Trial | None:
        u, (d1, d2, h1, h2), split, engine = state.u, state.memory, self._split, self.engine
        split.begin(None, state.time, end - state.time, split.damping)
        if careful:
            a, p, known = 1 / h, u, self._sum((1, u), (h, split.forcing(1)))
        else:
            a = 1 / h + 1 / (h + h1) + (1 / (h + h1 + h2) if h2 else 0.0)
            p = self._sum((1, u), (h, d1), (h * (h + h1), d2))
            known = self._sum((1, p), (-1 / a, d1), (-(2 * h + h1) / a, d2), (1 / a, split.forcing(1)))

        def rate(v: Spectrum) -> Spectrum:
            if self.interrupt and self.interrupt():
                raise Interrupted
            return engine.rate(v, end)

        guess = p if self.is_valid(engine.measure(p, end)) else u
        preconditioner = preconditioners.best(engine, state, guess, end, 1 / a)
        new = self._finder.find(Problem(rate, 1 / a, known, guess, state, d1, h), preconditioner)
        if new is None:
            return None
        measures = self._measured(state, new, end)
        if careful:
            weight = h / (h + h1)
            error = self._sum((weight, new), (-weight, u), (-weight * h, d1))
        else:
            weight = 1 / ((1 / h + 1 / (h + h1)) * (h + h1 + h2))
            error = self._sum((weight, new), (-weight, p))
        slope = self._sum((1 / h, self._sum((1, new), (-1, u))))
        past = _Past(slope, self._sum((1 / (h + h1), slope), (-1 / (h + h1), d1)), h, h1)
        return Trial(State(new, end, measures, past), h, (error,))

    def longest_after(self, state: State, trial: Trial, usual: float) -> float:
        """A long implicit step damps a wave that should grow, and the error does not show that while the wave is faint.

        So the steps follow any band whose rate is growing, however small that is. While a band's rate is falling they
        grow no further than that allows, so that they are still short enough when a fainter wave comes up beneath it.
        """
        assert self.tolerance
        old, new, h, products = state.memory.d1, trial.state.memory.d1, trial.h, self._bands.products
        before, after = self._bands.lengths(old), self._bands.lengths(new)
        sizes = self._bands.lengths(state.u)
        # The error of a step already shows a change that is not small beside the field's own spread.
        is_faint = h * after < _FAINT * sizes[:, 1:].max(axis=1, keepdims=True)
        is_real = h * before > scales.floor(sizes.max(axis=1, keepdims=True))
        is_signal = self._bands.leading(state, after) & is_faint & is_real
        is_signal &= products(old, new) > _COHERENT * before * after
        rates = np.log(after[is_signal] / before[is_signal]) * 2 / (h + state.memory.h1)
        growing = _GROWTH * self.tolerance ** (1 / 3) / rates.max(initial=1e-300)
        return min(max(growing, usual / 2), max(_DECAY / -rates.min(initial=-1e-300), usual))
