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

In a pattern that travels or oscillates, the errors of all the steps add up to a lag. So once a field has come a long
way, measured in its own spread, the tolerance is tightened in proportion. The lag then grows only as a logarithm.
"""

from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from solver.engines import Engine, Spectrum
from solver.stepping import scales
from solver.stepping.drives import just_after
from solver.stepping.implicit import preconditioners
from solver.stepping.implicit.bands import Bands
from solver.stepping.implicit.growth import Growth
from solver.stepping.implicit.root_finder import Problem, RootFinder
from solver.stepping.splitting import Splitting, Sum
from solver.stepping.state import State, Stored, Trial
from solver.stepping.stepper import Forcing, Interrupted, Stepper

_LONG_WAY = 20  # spreads
_TIGHTEST = 1e-10  # a long way does not tighten a tolerance beyond this


class _Past(NamedTuple):
    """The divided differences and the last two steps; and for each unknown, how far it has come, and its range."""

    d1: Spectrum
    d2: Spectrum
    way: np.ndarray  # indexed (the way, the largest spread, the least mean, the largest mean; unknown)
    h1: float = 0.0
    h2: float = 0.0

    @property
    def is_fresh(self) -> bool:
        return not self.h1

    @property
    def tightening(self) -> float:
        """By what factor the way so far tightens the tolerance."""
        way, spread, low, high = self.way
        return max(float((way / (spread + (high - low) + 1e-100)).max()) / _LONG_WAY, 1.0)


class ImplicitStepper(Stepper):
    """Takes steps by the formulas above."""

    order, most_growth, splits, has_careful_step = 2, 2.0, False, True
    tolerance: float

    def __init__(self, engine: Engine, settings: SimpleNamespace, tolerance: float | None, forcing: Forcing | None):
        super().__init__(engine, settings, tolerance, forcing)
        self._split, bands = Splitting(engine, forcing), Bands(engine)
        self._growth, self._finder = Growth(engine, bands), RootFinder(engine, bands, settings.history)

    def _recall(self, u: Spectrum, time: float, stored: Stored) -> _Past:
        engine, split = self.engine, self._split
        way = stored.get("way", np.array([[0.0] * engine.unknowns, engine.deviations(u), u.means, u.means]))
        if "steps" not in stored:
            split.begin(None, just_after(time), 0.0, split.damping)
            return _Past(self._sum((1, split.explicit(u, 0)), (1, split.implicit(u))), self._sum((0, u)), way)
        d1, d2 = (engine.from_coefficients(stored[name]) for name in ("first_difference", "second_difference"))
        return _Past(d1, d2, way, *stored["steps"].tolist())

    def store(self, state: State) -> Stored:
        d1, d2, way, h1, h2 = state.memory
        return {
            "first_difference": self.engine.coefficients(d1),
            "second_difference": self.engine.coefficients(d2),
            "steps": np.array([h1, h2]),
            "way": way,
        }

    def first_step(self, state: State, longest: float) -> float:
        """A step short enough to start with: a field that has a scale changes by the root of the tolerance."""
        speeds = scales.in_tolerances(self.engine, state.memory.d1, self._allowed(longest, state.u))
        flat = scales.are_flat(self.engine, state.u)
        speed = max(0.0 if is_flat else speed for speed, is_flat in zip(speeds, flat, strict=True))
        shortest = 1e-6 * min(state.measures.explicit_limit(self.engine.grid), longest)
        return max(min(longest, self.tolerance**-0.5 / (speed or 1e-300)), shortest, 1e-13 * state.time)

    def _sum(self, *terms: tuple[float, Spectrum | Sum]) -> Spectrum:
        return self._split.solve(0, *terms)

    def attempt(self, state: State, h: float, end: float, careful: bool = False) -> Trial | None:
        u, (d1, d2, _, h1, h2), split, engine = state.u, state.memory, self._split, self.engine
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

        guess, measures = p, engine.measure(p, end)
        if not self.is_valid(measures):
            guess, measures = u, engine.measure(u, end)
        tolerance = max(self.tolerance / state.memory.tightening, min(self.tolerance, _TIGHTEST))
        plateau = self._growth.of_plateaus(guess, end, measures)
        problem = Problem(rate, 1 / a, known, guess, state, d1, h, tolerance, plateau > 0)
        if (new := self._finder.find(problem, preconditioners.best(engine, guess, end, 1 / a, measures))) is None:
            return None
        measures, stricter = self._measured(state, new, end), self.tolerance / tolerance
        if careful:
            weight = stricter * h / (h + h1)
            error = self._sum((weight, new), (-weight, u), (-weight * h, d1))
        else:
            weight = stricter / ((1 / h + 1 / (h + h1)) * (h + h1 + h2))
            error = self._sum((weight, new), (-weight, p))
        trial = Trial(State(new, end, measures, self._next_past(state, new, h)), h, (error,))
        # While nothing moves, nothing invades a plateau, however unstable it is.
        plateau = plateau if plateau and self.change(state, trial) > 1 else 0.0
        longest, steady = self._growth.limits(state, trial.state.memory.d1, (h + h1) / 2, plateau, tolerance)
        return trial._replace(longest=longest, steady=steady)

    def _next_past(self, state: State, new: Spectrum, h: float) -> _Past:
        engine, past, change = self.engine, state.memory, self.engine.difference(new, state.u)
        d1, (way, spread, low, high) = self._sum((1 / h, change)), past.way
        way = way + np.hypot(engine.deviations(change), change.means)
        ranges = np.maximum(spread, engine.deviations(new)), np.minimum(low, new.means), np.maximum(high, new.means)
        d2 = self._sum((1 / (h + past.h1), d1), (-1 / (h + past.h1), past.d1))
        return _Past(d1, d2, np.array([way, *ranges]), h, past.h1)
