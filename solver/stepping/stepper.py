"""What every way of stepping shares: the state, the tests that a step must pass, and the size of an error."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from types import SimpleNamespace

import numpy as np

from solver.engines import NO_DAMPING, Engine, Measures, Spectrum

Forcing = Callable[[float], np.ndarray]
Memory = dict[str, np.ndarray]  # what a stepper knows of earlier steps, by name

_ROUNDING = 1e-14  # of a field's mean: no error needs to be smaller
_STILL = 1e-3  # of a cell in one step: a slower flow counts as standing still


class Interrupted(Exception):
    """A long step was given up on request. The run stays where it was."""


class Stepper(ABC):
    """Holds the state `u` at `time`. A step is attempted, judged by its measures and its error, and then accepted.

    `settings` are a scenario's `scheme`. `forcing(t)` returns an array that is added to u_t.
    """

    order: int  # of accuracy in time
    splits: bool  # whether the splitting leaves an error behind
    most_growth = 3.0  # of h, from one step to the next
    interrupt: Callable[[], bool] | None = None  # polled inside a long step

    def __init__(self, engine: Engine, settings: SimpleNamespace, tolerance: float | None, forcing: Forcing | None):
        self.engine, self.settings, self.tolerance, self._forcing = engine, settings, tolerance, forcing
        equation = engine.equation
        self._conserved = [
            n for n, name in enumerate(equation.field_names) if equation.keeps_mass(name) and not forcing
        ]
        self._lowers_energy = equation.lowers_energy and not forcing

    def set_state(self, u: Spectrum, time: float, memory: Mapping[str, np.ndarray]) -> None:
        """Make u the state. `memory` is what `memory()` returned there, or is empty for a fresh start."""
        self.u, self.time, self.measures = u, time, self.engine.measure(u, time)
        equation = self.engine.equation
        means = u.means[: len(equation.field_names)]
        self.domains = [equation.domain(means, name) for name in equation.field_names]

    @abstractmethod
    def memory(self) -> Memory:
        """All that the next step needs, besides `u`, to come out bit for bit the same."""

    @abstractmethod
    def _step(self, h: float) -> Spectrum | None:
        """The state after a step of h, or None if it cannot be found."""

    @abstractmethod
    def error(self) -> float:
        """The local error of the step just attempted, in tolerances."""

    def begin(self) -> None:  # noqa: B027
        """Forget all attempts since the last accepted step, so that they have no effect on the next."""

    def turn_careful(self) -> bool:
        """After a rise of the energy: turn to a safer way of taking this step. False if there is none left."""
        return False

    def change(self) -> float:
        """How far the step just attempted moves the state, in tolerances."""
        change = self.engine.solve(
            0.0, [NO_DAMPING] * self.engine.unknowns, {self.tried: (1.0, 0.0), self.u: (-1.0, 0.0)}
        )
        return self._in_tolerances(change, self._allowed(self.u))

    def splitting(self) -> float:
        """The implicit coefficient of the highest derivative for a step from here, over kappa."""
        return 0.0

    def draw_noise(self, seed: np.random.SeedSequence, h: float) -> None:
        """Draw the white noise that all stages of a step of h share: N(0, 1) / sqrt(cell volume h) at each point."""
        grid = self.engine.grid
        random = np.random.Generator(np.random.SFC64(seed))
        for values in self.engine.noise():
            random.standard_normal(out=values)
            values *= (grid.volume / grid.size * h) ** -0.5

    def attempt(self, h: float, end: float) -> Measures | None:
        """Take a step of h, to the time `end`, that `accept` may then keep. None if its equations were not solved."""
        self._h, self._end = h, end
        if (new := self._step(h)) is None:
            return None
        for n in self._conserved:
            new.rows[n, 0] = self.u.rows[n, 0]  # F has no mean, so this only stops rounding from adding up
        self.tried, self._tried_measures = new, self.engine.measure(new, end)
        return self._tried_measures

    def accept(self) -> None:
        """Make the step just attempted the state."""
        self.u, self.time, self.measures = self.tried, self._end, self._tried_measures

    def is_valid(self, measures: Measures) -> bool:
        """Whether the equation is defined for a state."""
        if measures.negative or not math.isfinite(measures.energy):
            return False
        lowest, highest, kinks = measures.lowest, measures.highest, self.engine.equation.kinks
        for n, (low, high) in enumerate(self.domains):
            if not (low < lowest[n] and highest[n] < high):
                return False
        return not kinks or not any(lowest[0] < kink < highest[0] for kink in kinks)

    def rise(self, measures: Measures) -> float:
        """The energy test: how far the energy of a gradient flow has risen. 0 if rounding could explain it."""
        rise = measures.energy - self.measures.energy
        if not self._lowers_energy or rise <= 1e-12 * abs(self.measures.energy):
            return 0.0
        # Where the density's terms cancel, as they may in a well, E is far smaller than its own rounding suggests.
        equation = self.engine.equation
        ends = dict(zip(equation.field_names, np.array([measures.lowest, measures.highest]).T, strict=True))
        size = np.nanmax(equation.value(equation.formulas.energy.magnitude, ends), initial=0)
        return rise if rise > 1e-14 * size * self.engine.grid.volume else 0.0

    def explicit_limit(self) -> float:
        """The time scale of the stiffest mode: about the longest step that needs no splitting."""
        k_squared = sum((np.pi / spacing) ** 2 for spacing in self.engine.grid.spacings)
        rates = (abs(float(np.polyval(damping[::-1], k_squared))) for damping in self.measures.stiffest)
        return 1 / (max(rates) + 1e-100)

    def stiffness_range(self) -> float:
        """By what factor the stiffness varies over the box, in the field where it varies most."""
        ratio = 1.0
        for stiffest, softest in zip(self.measures.stiffest, self.measures.softest, strict=True):
            if top := [(most, least) for most, least in zip(stiffest, softest, strict=True) if most > 0]:
                ratio = max(ratio, top[-1][0] / max(top[-1][1], 1e-100))
        return ratio

    def _allowed(self, *states: Spectrum) -> tuple[list[float], list[float]]:
        """For each unknown, the error that the tolerance allows in a step between these states, and in its mean.

        A field's scale is its standard deviation, however small: a tiny ripple may be the seed of all that follows.
        The components of a velocity share one scale, the root mean square speed.
        """
        assert self.tolerance
        engine, fields = self.engine, len(self.domains)
        spreads = [max(each) for each in zip(*map(engine.deviations, states), strict=True)]
        sizes = [max(map(abs, each)) for each in zip(*(state.means for state in states), strict=True)]
        speed = math.hypot(*spreads[fields:], *sizes[fields:]) + _STILL * min(engine.grid.spacings) / self._h
        spreads[fields:] = [speed] * len(engine.viscous)
        waves = [
            self.tolerance * spread + _ROUNDING * size + 1e-100 for spread, size in zip(spreads, sizes, strict=True)
        ]
        return waves, [wave + self.tolerance * size for wave, size in zip(waves, sizes, strict=True)]

    def _in_tolerances(self, error: Spectrum, allowed: tuple[list[float], list[float]]) -> float:
        """The size of an error, for the unknown in which it is worst. Infinite if it has no value."""
        rows = zip(self.engine.deviations(error), error.means, *allowed, strict=True)
        sizes = [math.hypot(waves / for_waves, mean / for_mean) for waves, mean, for_waves, for_mean in rows]
        return max(sizes) if math.isfinite(sum(sizes)) else math.inf
