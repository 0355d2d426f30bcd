"""Takes single steps of one scenario, and knows nothing of time but what it is told."""

import math

import numpy as np

from solver.engines import Flux, Measures, Spectrum
from solver.scenario import Scenario
from solver.stepping import step_control
from solver.stepping.schemes import SCHEMES
from solver.stepping.splitting import Forcing, Splitting


class Stepper:
    """Holds the state `u`, and the state before it where the scheme or the error estimate needs that."""

    def __init__(self, scenario: Scenario, forcing: Forcing | None, threads: int | None) -> None:
        self.flux = Flux(scenario.equation, scenario.grid, threads)
        self._split, self._forced, self._model = Splitting(self.flux, forcing), forcing is not None, scenario.equation
        self.use(scenario)

    def use(self, scenario: Scenario) -> None:
        """Take new settings on the same grid."""
        if scenario.equation != self._model:
            self._model = scenario.equation
            self.flux.use(self._model)
        self._settings, self._scheme = scenario.scheme, SCHEMES[scenario.scheme.name]
        self._sixth, self._kappa = self._model.order == 6, self._model.kappa
        self._extrapolates = self._scheme.iterates and self._settings.extrapolate
        self._adaptive = scenario.time.tolerance is not None
        self.order = self._scheme.order(self._settings.iterations + self._extrapolates)

    def place(self, u: Spectrum, previous: Spectrum | None = None) -> None:
        """Stand on a state."""
        self._split.forget()
        self.u, self.previous, self._previous_rate, self._previous_field = u, previous, None, None
        if previous is not None and self._adaptive:
            self._previous_rate = self.flux.evaluate(previous)
            self._split.remember(u, self.flux.evaluate(u))
        if previous is not None and self._extrapolates:
            self._previous_field = self.flux.show(previous).copy()
        self.measures = self.flux.measure(u)
        self.domain = self._model.domain(u.mean)

    def level(self) -> float:
        """The implicit coefficient of the highest derivative for a step from here, over kappa."""
        settings = self._settings
        if settings.alpha is not None:
            return settings.alpha * self.measures.max_mobility
        return (settings.m3 if self._sixth else settings.m2) / self._kappa

    def _coefficients(self) -> tuple[float, ...]:
        s = self._settings
        if s.alpha is None:
            return s.m0, s.m1, s.m2, s.m3
        dynamic = s.alpha * self._kappa * self.measures.max_mobility
        return (s.m0, s.m1, 0.0, dynamic) if self._sixth else (s.m0, s.m1, dynamic, s.m3)

    def attempt(self, time: float, h: float, last_h: float) -> Measures:
        """Take a step that `accept` may then keep."""
        u, split = self.u, self._split
        split.begin(u, time, h, self._coefficients())
        if self._scheme.iterates:
            new = self._scheme.step(u, h, split, self._settings.iterations, self._guess(h / last_h))
        else:
            new = self._scheme.step(u, h, split)
        if not self._forced:
            # F has no mean, so this only stops the rounding of the schemes' weights from adding up.
            new.values[0, 0] = u.values[0, 0]
        self.tried, self._tried_measures = new, self.flux.measure(new)
        return self._tried_measures

    def _guess(self, ratio: float) -> Spectrum:
        if not self._extrapolates:
            return self.u
        field = self.flux.show(self.u)
        self._field_at_start = field.copy()
        if self.previous is None or self._previous_field is None:
            return self.u
        # The real values are extrapolated too, which saves the transform that measuring U_n took.
        guess = self._split.solve(0, (1 + ratio, self.u), (-ratio, self.previous))
        field -= self._previous_field
        field *= ratio
        field += self._field_at_start
        self.flux.shown_as(guess)
        return guess

    def is_valid(self, measures: Measures) -> bool:
        return math.isfinite(measures.energy) and self.domain[0] < measures.lowest and measures.highest < self.domain[1]

    def rises(self, measures: Measures) -> bool:
        """The energy test. Without its tolerance, rounding would mark a settled run as unstable."""
        before = self.measures.energy
        return measures.energy > before + 1e-12 * abs(before) and not self._forced

    def error(self, h: float, last_h: float) -> float:
        """The relative error of the step just attempted."""
        new, stiffest = self.tried, self._kappa * self.measures.max_mobility
        self._rate_at_end = self.flux.evaluate(new)
        self._rate_at_start = self._split.rate(self.u)
        rates = (self._previous_rate, self._rate_at_start, self._rate_at_end)
        stiffness = (0.0, 0.0, 0.0, stiffest) if self._sixth else (0.0, 0.0, stiffest, 0.0)
        return step_control.local_error(self.flux, self._split, (self.u, new), rates, (last_h, h), stiffness)

    def accept(self) -> None:
        self.previous = self.u if self._adaptive or self._extrapolates else None
        self.u, self.measures = self.tried, self._tried_measures
        if self._extrapolates:
            self._previous_field = self._field_at_start
        if self._adaptive:
            self._previous_rate = self._rate_at_start
            self._split.remember(self.u, self._rate_at_end)

    def explicit_limit(self) -> float:
        """The time scale of the stiffest mode: about the longest step that needs no splitting."""
        k_squared = sum((np.pi / spacing) ** 2 for spacing in self.flux.grid.spacings)
        return 1 / (self.measures.max_mobility * k_squared * abs(float(self._model.symbol(k_squared))) + 1e-100)
