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

from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from solver.engines import Damping, Engine, Spectrum
from solver.stepping import newton
from solver.stepping.anderson import Anderson
from solver.stepping.splitting import Splitting
from solver.stepping.stepper import Forcing, Interrupted, Memory, Stepper

# In tolerances, what the iteration's error may be: its root mean square, its largest value, and what is never refined.
_CONVERGED, _PEAK, _NEGLIGIBLE = 0.5, 5.0, 1e-9
_THIN = 20  # tolerances of a film's own thickness, at each point
_CAREFUL = 0.1  # of a careful step's change
# Ten times the step needs only twice the iterations, so it pays to keep long steps and allow many.
_MOST_ITERATIONS = 300
_BEFORE_NEWTON, _WITH_NEWTON, _STALE = 60, 25, 10  # iterations
_PRECONDITIONER = 0.6  # of the largest stiffness

# From an iterate and F there: the correction, and a bound on the iterate's error.
Correct = Callable[[Spectrum, Spectrum], tuple[Spectrum, Spectrum]]


class _Newton(NamedTuple):
    """Where Newton's method stands."""

    is_used: bool = False
    jacobian: newton.Jacobian | None = None
    shift: float = 0.0  # the a for which the Jacobian is factorised


class ImplicitStepper(Stepper):
    """Iterates v <- v + R/P with Anderson mixing, where P = a + 0.6 s(k), for the largest stiffness s.

    Where that stalls on a small grid, P becomes a - dF/du itself, which is Newton's method.
    """

    order, most_growth, splits = 2, 2.0, False

    def __init__(self, engine: Engine, settings: SimpleNamespace, tolerance: float | None, forcing: Forcing | None):
        super().__init__(engine, settings, tolerance, forcing)
        self._split = Splitting(engine, forcing)
        self._mixer = Anderson(engine.pool.new().rows.view(float).shape, settings.history)
        self._allows_newton = engine.unknowns * engine.grid.size <= newton.MOST_UNKNOWNS

    def set_state(self, u: Spectrum, time: float, memory: Mapping[str, np.ndarray]) -> None:
        super().set_state(u, time, memory)
        engine, self._is_careful = self.engine, False
        self._kept: _Newton = _Newton()
        if "steps" not in memory:
            self._split.begin(None, time, 0.0, self._split.damping)
            self._d1 = self._sum((1, self._split.explicit(u, 0)), (1, self._split.implicit(u)))
            self._d2, self._steps = self._sum((0, u)), (0.0, 0.0)
            self.begin()
            return
        self._d1, self._d2 = (
            engine.from_coefficients(memory[name]) for name in ("first_difference", "second_difference")
        )
        self._steps, self._kept = tuple(memory["steps"].tolist()), _Newton(bool(memory["uses_newton"]))
        if "jacobian_state" in memory:
            taken, shift = memory["jacobian_time_and_shift"].tolist()
            jacobian = self._differentiate(engine.from_coefficients(memory["jacobian_state"]), taken)
            self._kept = _Newton(True, jacobian, shift)
        self.begin()

    def begin(self) -> None:
        (self._uses_newton, self._jacobian, self._shift), self._is_careful = self._kept, False

    def turn_careful(self) -> bool:
        was_careful, self._is_careful = self._is_careful, True
        return not was_careful

    def memory(self) -> Memory:
        found = {
            "first_difference": self.engine.coefficients(self._d1),
            "second_difference": self.engine.coefficients(self._d2),
            "steps": np.array(self._steps),
            "uses_newton": np.array(float(self._kept.is_used)),
        }
        if jacobian := self._kept.jacobian:
            found["jacobian_state"] = self.engine.coefficients(jacobian.u)
            found["jacobian_time_and_shift"] = np.array([jacobian.time, self._kept.shift])
        return found

    def first_step(self, longest: float) -> float:
        """A step short enough to start with: the field changes by the root of the tolerance."""
        assert self.tolerance
        self._h = longest
        speed = self._in_tolerances(self._d1, self._allowed(self.u))
        return max(min(longest, self.tolerance**-0.5 / (speed or 1e-300)), 1e-6 * min(self.explicit_limit(), longest))

    def _sum(self, *terms: tuple[float, Spectrum | tuple[tuple[Spectrum, float, float], ...]]) -> Spectrum:
        return self._split.solve(0, *terms)

    def _step(self, h: float) -> Spectrum | None:
        u, (h1, h2), split, d1, d2 = self.u, self._steps, self._split, self._d1, self._d2
        split.begin(None, self.time, h, split.damping)
        # The residual over a is F(v)/a - v + known.
        if self._is_careful:
            self._a, self._predictor = 1 / h, u
            self._known = self._sum((1, u), (h, split.forcing(1)))
        else:
            self._a = a = 1 / h + 1 / (h + h1) + (1 / (h + h1 + h2) if h2 else 0.0)
            self._predictor = p = self._sum((1, u), (h, d1), (h * (h + h1), d2))
            self._known = self._sum((1, p), (-1 / a, d1), (-(2 * h + h1) / a, d2), (1 / a, split.forcing(1)))
        self._limits = self._allowed(u, self._predictor)
        if not self._uses_newton:
            new = self._iterate(self._spectral(), _BEFORE_NEWTON if self._allows_newton else _MOST_ITERATIONS)
            if new is not None or not self._allows_newton or self._iterations < _BEFORE_NEWTON:
                return new
            self._uses_newton = True
        is_fresh = self._jacobian is not None and self._jacobian.u is u
        new = self._iterate(self._newton(), _WITH_NEWTON)
        if not is_fresh and (new is None or self._iterations > _STALE) and self._jacobian and self._jacobian.u is not u:
            self._jacobian = None
            return new or self._iterate(self._newton(), _WITH_NEWTON)
        return new

    def _spectral(self) -> Correct:
        """Convergence is judged with the least stiffness. With more, error would stay where the mobility is small."""
        engine, h = self.engine, 1 / self._a
        rows = zip(engine.stiffness(self.measures, h), engine.bulk_stiffness(self.u, self.time), strict=True)
        stiffest: list[Damping] = [
            tuple(_PRECONDITIONER * (high + max(low, 0)) for high, low in zip(*row, strict=True)) for row in rows
        ]
        stiffest, softest = stiffest + engine.viscous, [*self.measures.softest, *engine.viscous]

        def correct(v: Spectrum, rate: Spectrum) -> tuple[Spectrum, Spectrum]:
            residual = {rate: (h, 0.0), v: (-1.0, 0.0), self._known: (1.0, 0.0)}
            return engine.solve(h, stiffest, residual), engine.solve(h, softest, residual)

        return correct

    def _newton(self) -> Correct:
        if self._jacobian is None:
            self._jacobian, self._shift = self._differentiate(self.u, self.time), self._a
        if not 0.5 < self._shift / self._a < 2:
            self._shift = self._a
        jacobian = self._jacobian

        def correct(v: Spectrum, rate: Spectrum) -> tuple[Spectrum, Spectrum]:
            correction = jacobian.solve(self._shift, self._sum((1 / self._a, rate), (-1, v), (1, self._known)))
            return correction, self._sum((10, correction))

        return correct

    def _differentiate(self, u: Spectrum, time: float) -> newton.Jacobian:
        lowest = self.engine.measure(u, time).lowest
        sizes = [spread + abs(mean) or 1.0 for spread, mean in zip(self.engine.deviations(u), u.means, strict=True)]
        sizes[: len(lowest)] = (
            max(low, 1e-3 * size) if low > 0 else size for low, size in zip(lowest, sizes, strict=False)
        )
        return newton.Jacobian(self.engine, u, time, [1e-6 * size for size in sizes])

    def _iterate(self, correct: Correct, most: int) -> Spectrum | None:
        """The root of R, or None if `most` iterations do not find it."""
        engine, mixer, v = self.engine, self._mixer, self._predictor
        mixer.restart(self._limits[0])
        for self._iterations in range(1, most + 1):
            if self.interrupt and self.interrupt():
                raise Interrupted
            correction, bound = correct(v, engine.rate(v, self._end))
            size = mixer.record(correction.rows.view(float), bound.rows.view(float))
            if not size < 1e15:
                if v is not self._predictor:
                    return None
                v = self.u  # the predictor lies outside the equation's domain
                mixer.restart(self._limits[0])
                continue
            new = engine.pool.new()
            mixer.advance(v.rows.view(float), new.rows.view(float))
            # The mixer's length counts some waves once that stand for several, so it can only be too small.
            if (size <= _CONVERGED or any(bound.means)) and self._has_converged(new, bound, self._iterations == most):
                engine.make_real(new)
                return new
            v = new
        return None

    def _has_converged(self, new: Spectrum, bound: Spectrum, is_last: bool) -> bool:
        size = self._in_tolerances(bound, self._limits)
        if size > _CONVERGED:
            return False
        if self._is_careful and not is_last and size > _NEGLIGIBLE:
            # Only an error well below the step's own change leaves the energy falling.
            change = self._in_tolerances(self._sum((1, new), (-1, self.u)), self._limits)
            if size > _CAREFUL * change:
                return False
        if self.stiffness_range() < 10:
            return True
        # Where the mobility nearly vanishes, nothing damps the error, and the predictor carries it from step to step.
        # It would grow into a spike long before a mean square showed it.
        errors, limits = self.engine.fields(bound), [_PEAK * limit for limit in self._limits[0]]
        if any(np.ptp(error) / 2 > limit for error, limit in zip(errors, limits, strict=False)):
            return False
        # A film's precursor may be thinner than the error allowed elsewhere.
        assert self.tolerance
        share = _THIN * self.tolerance
        if self.engine.equation.is_film and 0 < share * self.measures.lowest[0] < limits[0]:
            return bool((np.abs(errors[0]) <= share * self.engine.fields(self.u)[0]).all())
        return True

    def error(self) -> float:
        h, (h1, h2) = self._h, self._steps
        if self._is_careful:
            weight = h / (h + h1)
            error = self._sum((weight, self.tried), (-weight, self.u), (-weight * h, self._d1))
        else:
            weight = 1 / ((1 / h + 1 / (h + h1)) * (h + h1 + h2))
            error = self._sum((weight, self.tried), (-weight, self._predictor))
        return self._in_tolerances(error, self._allowed(self.u, self.tried))

    def accept(self) -> None:
        h, h1 = self._h, self._steps[0]
        d1 = self._sum((1 / h, self._sum((1, self.tried), (-1, self.u))))
        self._d1, self._d2, self._steps = d1, self._sum((1 / (h + h1), d1), (-1 / (h + h1), self._d1)), (h, h1)
        self._kept = _Newton(self._uses_newton, self._jacobian, self._shift)
        super().accept()
