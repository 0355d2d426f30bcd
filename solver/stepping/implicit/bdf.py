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

from functools import partial
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from solver.engines import Damping, Engine, Spectrum
from solver.stepping.implicit import newton
from solver.stepping.implicit.root_finder import Preconditioner, RootFinder
from solver.stepping.scales import Allowed, in_tolerances
from solver.stepping.splitting import Splitting, Sum
from solver.stepping.state import State, Stored, Trial
from solver.stepping.stepper import Forcing, Interrupted, Stepper

# In tolerances, what the iteration's error may be: its root mean square, its largest value, and what is never refined.
_CONVERGED, _PEAK, _NEGLIGIBLE = 0.5, 5.0, 1e-9
_THIN = 20  # tolerances of a film's own thickness, at each point
_CAREFUL = 0.1  # of a careful step's change
# Ten times the step needs only twice the iterations, so it pays to keep long steps and allow many.
_MOST_ITERATIONS = 300
_BEFORE_NEWTON, _WITH_NEWTON, _STALE = 60, 25, 10  # iterations
_PRECONDITIONER = 0.6  # of the largest stiffness


class _Newton(NamedTuple):
    """Where Newton's method stands."""

    is_used: bool = False
    jacobian: newton.Jacobian | None = None
    shift: float = 0.0  # the a for which the Jacobian is factorised


class _Past(NamedTuple):
    """The divided differences, and the last two steps."""

    d1: Spectrum
    d2: Spectrum
    h1: float = 0.0
    h2: float = 0.0
    newton: _Newton = _Newton()


class ImplicitStepper(Stepper):
    """Iterates v <- v + R/P with Anderson mixing, where P = a + 0.6 s(k), for the largest stiffness s.

    Where that stalls on a small grid, P becomes a - dF/du itself, which is Newton's method.
    """

    order, most_growth, splits, has_careful_step = 2, 2.0, False, True

    def __init__(self, engine: Engine, settings: SimpleNamespace, tolerance: float | None, forcing: Forcing | None):
        super().__init__(engine, settings, tolerance, forcing)
        self._split, self._finder = Splitting(engine, forcing), RootFinder(engine, settings.history)
        self._allows_newton = engine.unknowns * engine.grid.size <= newton.MOST_UNKNOWNS

    def _recall(self, u: Spectrum, time: float, stored: Stored) -> _Past:
        engine, split = self.engine, self._split
        if "steps" not in stored:
            split.begin(None, time, 0.0, split.damping)
            return _Past(self._sum((1, split.explicit(u, 0)), (1, split.implicit(u))), self._sum((0, u)))
        d1, d2 = (engine.from_coefficients(stored[name]) for name in ("first_difference", "second_difference"))
        kept = _Newton(bool(stored["uses_newton"]))
        if "jacobian_state" in stored:
            taken, shift = stored["jacobian_time_and_shift"].tolist()
            kept = _Newton(True, self._differentiate(engine.from_coefficients(stored["jacobian_state"]), taken), shift)
        h1, h2 = stored["steps"].tolist()
        return _Past(d1, d2, h1, h2, kept)

    def store(self, state: State) -> Stored:
        d1, d2, h1, h2, kept = state.memory
        found = {
            "first_difference": self.engine.coefficients(d1),
            "second_difference": self.engine.coefficients(d2),
            "steps": np.array([h1, h2]),
            "uses_newton": np.array(float(kept.is_used)),
        }
        if jacobian := kept.jacobian:
            found["jacobian_state"] = self.engine.coefficients(jacobian.u)
            found["jacobian_time_and_shift"] = np.array([jacobian.time, kept.shift])
        return found

    def first_step(self, state: State, longest: float) -> float:
        """A step short enough to start with: the field changes by the root of the tolerance."""
        assert self.tolerance
        speed = in_tolerances(self.engine, state.memory.d1, self._allowed(longest, state.u))
        shortest = 1e-6 * min(state.measures.explicit_limit(self.engine.grid), longest)
        return max(min(longest, self.tolerance**-0.5 / (speed or 1e-300)), shortest)

    def _sum(self, *terms: tuple[float, Spectrum | Sum]) -> Spectrum:
        return self._split.solve(0, *terms)

    def attempt(self, state: State, h: float, end: float, careful: bool = False) -> Trial | None:
        u, (d1, d2, h1, h2, _), split = state.u, state.memory, self._split
        split.begin(None, state.time, h, split.damping)
        # The residual over a is F(v)/a - v + known.
        if careful:
            a, p, known = 1 / h, u, self._sum((1, u), (h, split.forcing(1)))
        else:
            a = 1 / h + 1 / (h + h1) + (1 / (h + h1 + h2) if h2 else 0.0)
            p = self._sum((1, u), (h, d1), (h * (h + h1), d2))
            known = self._sum((1, p), (-1 / a, d1), (-(2 * h + h1) / a, d2), (1 / a, split.forcing(1)))
        new, kept = self._solve(state, end, a, p, known, self._allowed(h, u, p), careful)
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
        past = _Past(slope, self._sum((1 / (h + h1), slope), (-1 / (h + h1), d1)), h, h1, kept)
        return Trial(State(new, end, measures, past), h, (error,))

    def _solve(
        self, state: State, end: float, a: float, p: Spectrum, known: Spectrum, limits: Allowed, careful: bool
    ) -> tuple[Spectrum | None, _Newton]:
        def rate(v: Spectrum) -> Spectrum:
            if self.interrupt and self.interrupt():
                raise Interrupted
            return self.engine.rate(v, end)

        converged = partial(self._has_converged, state, limits, careful)
        find = partial(self._finder.find, rate, guesses=(p, state.u), limits=limits, has_converged=converged)
        kept = state.memory.newton
        if not kept.is_used:
            most = _BEFORE_NEWTON if self._allows_newton else _MOST_ITERATIONS
            new, iterations = find(self._spectral(state, 1 / a, known), most=most)
            if new is not None or not self._allows_newton or iterations < _BEFORE_NEWTON:
                return new, kept
        while True:
            jacobian = kept.jacobian or self._differentiate(state.u, state.time)
            kept = _Newton(True, jacobian, kept.shift if kept.jacobian and 0.5 < kept.shift / a < 2 else a)
            new, iterations = find(self._newton(jacobian, kept.shift, a, known), most=_WITH_NEWTON)
            if jacobian.u is state.u or (new is not None and iterations <= _STALE):
                return new, kept
            kept = _Newton(True)
            if new is not None:
                return new, kept

    def _spectral(self, state: State, h: float, known: Spectrum) -> Preconditioner:
        """Convergence is judged with the least stiffness. With more, error would stay where the mobility is small."""
        engine = self.engine
        rows = zip(engine.stiffness(state.measures, h), engine.bulk_stiffness(state.u, state.time), strict=True)
        stiffest: list[Damping] = [
            tuple(_PRECONDITIONER * (high + max(low, 0)) for high, low in zip(*row, strict=True)) for row in rows
        ]
        stiffest, softest = stiffest + engine.viscous, [*state.measures.softest, *engine.viscous]

        def correct(v: Spectrum, rate: Spectrum) -> tuple[Spectrum, Spectrum]:
            residual = {rate: (h, 0.0), v: (-1.0, 0.0), known: (1.0, 0.0)}
            return engine.solve(h, stiffest, residual), engine.solve(h, softest, residual)

        return correct

    def _newton(self, jacobian: newton.Jacobian, shift: float, a: float, known: Spectrum) -> Preconditioner:
        def correct(v: Spectrum, rate: Spectrum) -> tuple[Spectrum, Spectrum]:
            correction = jacobian.solve(shift, self._sum((1 / a, rate), (-1, v), (1, known)))
            return correction, self._sum((10, correction))

        return correct

    def _differentiate(self, u: Spectrum, time: float) -> newton.Jacobian:
        lowest = self.engine.measure(u, time).lowest
        sizes = [spread + abs(mean) or 1.0 for spread, mean in zip(self.engine.deviations(u), u.means, strict=True)]
        sizes[: len(lowest)] = (
            max(low, 1e-3 * size) if low > 0 else size for low, size in zip(lowest, sizes, strict=False)
        )
        return newton.Jacobian(self.engine, u, time, [1e-6 * size for size in sizes])

    def _has_converged(
        self, state: State, limits: Allowed, careful: bool, new: Spectrum, bound: Spectrum, length: float, is_last: bool
    ) -> bool:
        engine = self.engine
        # The mixer's length counts some waves once that stand for several, so it can only be too small.
        if (length > _CONVERGED and not any(bound.means)) or (
            size := in_tolerances(engine, bound, limits)
        ) > _CONVERGED:
            return False
        if careful and not is_last and size > _NEGLIGIBLE:
            # Only an error well below the step's own change leaves the energy falling.
            change = in_tolerances(engine, self._sum((1, new), (-1, state.u)), limits)
            if size > _CAREFUL * change:
                return False
        if state.measures.stiffness_range() < 10:
            return True
        # Where the mobility nearly vanishes, nothing damps the error, and the predictor carries it from step to step.
        # It would grow into a spike long before a mean square showed it.
        errors, peaks = engine.fields(bound), [_PEAK * limit for limit in limits.waves]
        if any(np.ptp(error) / 2 > peak for error, peak in zip(errors, peaks, strict=False)):
            return False
        # A film's precursor may be thinner than the error allowed elsewhere.
        assert self.tolerance
        share = _THIN * self.tolerance
        if engine.equation.is_film and 0 < share * state.measures.lowest[0] < peaks[0]:
            return bool((np.abs(errors[0]) <= share * engine.fields(state.u)[0]).all())
        return True
