"""Steps by one of the paper's schemes."""

from collections.abc import Mapping
from types import SimpleNamespace

import numpy as np

from solver.engines import Damping, Engine, Spectrum
from solver.stepping.schemes import SCHEMES
from solver.stepping.splitting import Splitting
from solver.stepping.stepper import Forcing, Memory, Stepper

# While an instability grows, each step's error grows with it, and none fades. So a step's error counts once more for
# each such share of a typical step's change by which it widens the field's spread.
_GROWTH, _MOST_CAUTION = 0.02, 15


class SplitStepper(Stepper):
    """Keeps the state before `u` where the scheme or the error estimate needs that."""

    splits = True

    def __init__(self, engine: Engine, settings: SimpleNamespace, tolerance: float | None, forcing: Forcing | None):
        super().__init__(engine, settings, tolerance, forcing)
        self._split, self._scheme = Splitting(engine, forcing), SCHEMES[settings.name]
        self._static = (settings.m0, settings.m1, settings.m2 or 0.0, settings.m3)
        self._top = engine.equation.order // 2  # which of M0 to M3 is that of the highest derivative
        self._extrapolates = self._scheme.iterates and settings.extrapolate
        self.order = self._scheme.order(settings.iterations + self._extrapolates)

    def set_state(self, u: Spectrum, time: float, memory: Mapping[str, np.ndarray]) -> None:
        self._split.forget()
        self._previous = self.engine.from_coefficients(memory["previous"]) if "previous" in memory else None
        self._last_h, self._previous_rate = float(memory.get("last_step", 1.0)), None
        if self._previous is not None and self.tolerance:
            self._previous_rate = self.engine.rate(self._previous, time - self._last_h)
            self._split.remember(u, self.engine.rate(u, time))
        super().set_state(u, time, memory)

    def memory(self) -> Memory:
        return {} if self._previous is None else {"previous": self.engine.coefficients(self._previous)}

    def draw_noise(self, seed: np.random.SeedSequence, h: float) -> None:
        super().draw_noise(seed, h)
        self._split.forget()

    def splitting(self) -> float:
        if self.settings.alpha is not None:
            return self.settings.alpha * self.measures.max_mobility
        return self._static[self._top] / self.engine.equation.kappa

    def _damping(self, h: float) -> list[Damping]:
        """M0 to M3 for each unknown: those given, plus alpha times the stiffness of the highest derivatives."""
        (m0, m1, m2, m3), alpha = self._static, self.settings.alpha or 0.0
        found: list[Damping] = []
        for s0, s1, s2, s3 in self.engine.stiffness(self.measures, h):
            s0, s1, s2, s3 = s0 * (s0 > 0), s1 * (s1 > 0), s2 * (s2 > 0), s3 * (s3 > 0)
            found.append((m0 + alpha * s0, m1 + alpha * s1, m2 + alpha * s2, m3 + alpha * s3))
        return found + self.engine.viscous

    def _step(self, h: float) -> Spectrum:
        u, split, scheme = self.u, self._split, self._scheme
        split.begin(u, self.time, h, self._damping(h))
        if scheme.iterates:
            guess = self.engine.extrapolate(u, self._previous, h / self._last_h) if self._extrapolates else u
            new = scheme.step(u, h, split, self.settings.iterations, guess)
        else:
            new = scheme.step(u, h, split)
        if not self.engine.equation.is_plain:  # in a plain equation, L damps what belongs to no real field
            self.engine.make_real(new)
        return new

    def error(self) -> float:
        """How far the step is from the integral of F over it.

        The integral is taken from F at the last three states, to third order. The next step needs the newest F anyway,
        so the estimate costs no evaluation, and it sees the error of the splitting along with that of the scheme.
        F is large in stiff modes that matter little, so each mode is divided by 1 + h s(k) / 2. There s is the
        stiffness where the mobility is least: a larger one would hide the error in a film's thin parts.
        """
        split, h, u, new = self._split, self._h, self.u, self.tried
        end = self._rate_at_end = self.engine.rate(new, self._end)
        start = self._rate_at_start = split.rate(u, 0)
        if self._previous_rate is None:
            # With no history, the step must agree with both rectangle rules.
            rules = [[(1.0, start, 0.0)], [(1.0, end, 1.0)]]
        else:
            r = self._last_h / h
            bend = 1 / (6 * r * (1 + r))
            rules = [[(-bend, self._previous_rate, -r), (1 / 2 + bend * (1 + r), start, 0), (1 / 2 - bend * r, end, 1)]]
        split.damping, allowed, errors = [*self.measures.softest, *self.engine.viscous], self._allowed(u, new), []
        old = self._allowed(u)
        for rule in rules:
            integral = [(-h * weight, ((rate, 1.0, 0.0), *split.forcing(at))) for weight, rate, at in rule]
            errors.append(self._in_tolerances(split.solve(h / 2, (1, new), (-1, u), *integral), allowed))
        growth = max(after / before - 1 for before, after in zip(old[0], allowed[0], strict=True))
        typical = (self.tolerance or 1) ** (1 / (self.order + 1))
        return max(errors) * min(1 + growth / (_GROWTH * typical), _MOST_CAUTION)

    def accept(self) -> None:
        self._previous, self._last_h = self.u if self.tolerance or self._extrapolates else None, self._h
        super().accept()
        if self.tolerance:
            self._previous_rate = self._rate_at_start
            self._split.remember(self.u, self._rate_at_end)
