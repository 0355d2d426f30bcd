"""Approximations of (1 - h dF/du)^-1, which turn a residual into a correction."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from solver.engines import NO_DAMPING, Engine, Inverse, Measures, Spectrum, Weights
from solver.equations import evaluator, stiffness

_SHARE = 0.6  # of the largest stiffness, in the constant operator
_SPIKE = 8  # cells in the longest wave that a spike is made of


class Preconditioner(ABC):
    """A residual is given as a sum of spectra."""

    margin = 1.0  # an iterate's error, over what `error` gives

    @abstractmethod
    def correction(self, residual: Weights) -> Spectrum:
        """What to add to an iterate."""

    @abstractmethod
    def error(self, residual: Weights, correction: Spectrum) -> Spectrum:
        """A measure of how far that iterate is from the root."""

    @abstractmethod
    def spikes(self, error: Spectrum) -> np.ndarray:
        """The size of that error at each point, indexed (field, z, y, x)."""


def best(engine: Engine, guess: Spectrum, time: float, h: float, measures: Measures) -> Preconditioner:
    """For a root near `guess`, which has these measures: the engine's local operator, if it has one."""
    inverse = engine.local_inverse(guess, time, h, measures)
    return _Local(engine, inverse) if inverse else _Constant(engine, guess, time, h, measures)


class _Local(Preconditioner):
    """It is so near to Newton's method that the correction itself shows the error."""

    margin = 3.0

    def __init__(self, engine: Engine, inverse: Inverse) -> None:
        self._engine, self._inverse = engine, inverse

    def correction(self, residual: Weights) -> Spectrum:
        return self._inverse(self._engine.solve(0.0, [NO_DAMPING] * self._engine.unknowns, residual))

    def error(self, residual: Weights, correction: Spectrum) -> Spectrum:
        return correction

    def spikes(self, error: Spectrum) -> np.ndarray:
        return self.margin * np.abs(self._engine.fields(error))


class _Constant(Preconditioner):
    """One division for each mode. It corrects with nearly the largest stiffness, and judges with the least."""

    def __init__(self, engine: Engine, guess: Spectrum, time: float, h: float, measures: Measures) -> None:
        self._engine, self._guess, self._time, self._h = engine, guess, time, h
        rows = zip(engine.stiffness(measures, h), engine.bulk_stiffness(guess, time), strict=True)
        stiffest = [tuple(_SHARE * (high + max(low, 0)) for high, low in zip(*row, strict=True)) for row in rows]
        self._stiffest, self._softest = stiffest + engine.viscous, [*measures.softest, *engine.viscous]

    def correction(self, residual: Weights) -> Spectrum:
        return self._engine.solve(self._h, self._stiffest, residual)

    def error(self, residual: Weights, correction: Spectrum) -> Spectrum:
        return self._engine.solve(self._h, self._softest, residual)

    def spikes(self, error: Spectrum) -> np.ndarray:
        return np.abs(self._engine.fields(error)) * self._undamped

    @cached_property
    def _undamped(self) -> np.ndarray:
        """The share of a spike that is left at each point, beyond what is left where the field is softest."""
        engine, equation, grid = self._engine, self._engine.equation, self._engine.grid
        fields = dict(zip(equation.field_names, engine.fields(self._guess), strict=True))
        evaluate, k_squared = (
            evaluator(equation, grid, fields, self._time),
            (2 * np.pi / _SPIKE / max(grid.spacings)) ** 2,
        )
        shares = np.ones((len(fields), *grid.shape))
        for n, formula in enumerate(stiffness.gradient_bounds(equation.formulas).lower):
            if formula:
                shares[n // 4] += self._h * k_squared ** (n % 4) * np.maximum(evaluate(formula), 0)
        return np.array([share.min() / share for share in shares])
