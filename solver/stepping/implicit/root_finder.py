"""Solves v = known + h F(v), the equation of an implicit step, with the preconditioner that it is given.

An iterate is good when its error is small in two senses. It must be within the tolerance. And in each band of waves it
must be a small share of the step's own change there, which may be far less: a slow drift or a faint ripple changes by
less than the tolerance in a step. A preconditioner damps a drifting interface though F does not, and so hides most of
its error. So the change is damped in the same way before the two are compared.
"""

import math
import os
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solver.engines import NO_DAMPING, Engine, Spectrum
from solver.stepping import scales
from solver.stepping.implicit.anderson import Anderson
from solver.stepping.implicit.bands import Bands
from solver.stepping.implicit.preconditioners import Preconditioner
from solver.stepping.state import State

# In tolerances, what the error may be: its root mean square, its largest value, and a share of the step's change.
_CONVERGED, _PEAK, _OF_CHANGE = 0.5, 5.0, float(os.environ.get("ETA", 5))
_OF_FAINT = float(
    os.environ.get("B", 1)
)  # that share in a band whose change is below the tolerance: it may grow many times over
_LOOSEST = 3e-3  # a looser tolerance leaves those shares as they are
_THIN = 20  # tolerances of a film's own thickness, at each point
_ROUNDING = 1e-15  # of a field's size
# Rounding in F is magnified by a long step. So an error of so few tolerances is kept if so many iterates leave it.
_SLIGHT, _PATIENCE = 1e-3, 5
# Ten times the step needs only twice the iterations, so it pays to keep long steps and allow many.
_MOST_ITERATIONS = 300
_OUTGROWN = 1e3  # times the size in which the mixer counts a field


class Problem(NamedTuple):
    """v = known + h rate(v), near `guess`. The step starts from `state`, in the direction `slope`, and takes `span`."""

    rate: Callable[[Spectrum], Spectrum]
    h: float
    known: Spectrum
    guess: Spectrum
    state: State
    slope: Spectrum
    span: float


class _Shown(NamedTuple):
    """The share of a drift that a preconditioner's measure of the error shows: in each unknown, and in its bands."""

    overall: np.ndarray
    in_bands: np.ndarray  # huge in a band that needs no test of its own


def _share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return np.divide(part, whole, out=np.ones_like(whole), where=part < whole)


class RootFinder:
    """Iterates v <- v + correction, with Anderson mixing over `history` iterates."""

    def __init__(self, engine: Engine, bands: Bands, tolerance: float, history: int) -> None:
        self._engine, self._bands, self._tolerance = engine, bands, tolerance
        self._mixer = Anderson(engine.pool.new().rows.view(float).shape, history)

    def find(self, problem: Problem, preconditioner: Preconditioner) -> Spectrum | None:
        """The root, or None if it is not found."""
        engine, mixer, v = self._engine, self._mixer, problem.guess
        limits, shown = self._limits(problem, v), self._shown(problem, preconditioner)
        mixer.restart(limits.waves)
        least, idle, worth_a_test = math.inf, 0, _CONVERGED / preconditioner.margin
        for count in range(_MOST_ITERATIONS):
            residual = {problem.rate(v): (problem.h, 0.0), v: (-1.0, 0.0), problem.known: (1.0, 0.0)}
            correction, error = preconditioner.apply(residual)
            # This counts some waves once that stand for several, so it can only be too small.
            length = mixer.record(correction.rows.view(float), error.rows.view(float))
            if length > _OUTGROWN and count <= engine.unknowns:
                # A field that was empty has no scale until a correction has filled it.
                wider = self._limits(problem, v, correction)
                if any(new > _OUTGROWN * old for new, old in zip(wider.waves, limits.waves, strict=True)):
                    mixer.restart((limits := wider).waves)
                    length = mixer.record(correction.rows.view(float), error.rows.view(float))
            if not length < 1e15:
                return None
            new = engine.pool.new()
            mixer.advance(v.rows.view(float), new.rows.view(float))
            least, idle = (length, 0) if length < 0.9 * least else (least, idle + 1)
            if length <= worth_a_test or idle >= _PATIENCE or any(error.means):
                size = preconditioner.margin * max(scales.in_tolerances(engine, error, limits))
                if size <= _CONVERGED:
                    excess = self._excess(problem, new, error, shown)
                    is_settled = excess <= 1 or (idle >= _PATIENCE and size <= _SLIGHT)
                    if is_settled and self._has_no_spike(problem.state, error, preconditioner.margin, limits):
                        engine.make_real(new)
                        return new
                    worth_a_test = length / min(max(excess / 2, 1), 10)
            v = new
        return None

    def _limits(self, problem: Problem, *more: Spectrum) -> scales.Allowed:
        return scales.allowed(self._engine, self._tolerance, problem.span, problem.state.u, *more)

    def _shown(self, problem: Problem, preconditioner: Preconditioner) -> _Shown:
        drift = preconditioner.apply({problem.slope: (1.0, 0.0)})[1]
        shown, whole = self._bands.lengths(drift), self._bands.lengths(problem.slope)
        overall = _share(*(np.linalg.norm(each[:, 1:], axis=1, keepdims=True) for each in (shown, whole)))
        in_bands = np.maximum(_share(shown, whole), overall)
        return _Shown(overall[:, 0], np.where(self._bands.leading(problem.state, whole), in_bands, 1e100))

    def _excess(self, problem: Problem, new: Spectrum, error: Spectrum, shown: _Shown) -> float:
        """The error over its share of the step's change, where that is largest."""
        engine, tolerance = self._engine, min(self._tolerance, _LOOSEST)
        change = engine.solve(0.0, [NO_DAMPING] * engine.unknowns, {new: (1.0, 0.0), problem.state.u: (-1.0, 0.0)})
        errors, changes, sizes = map(self._bands.lengths, (error, change, new))
        rounding = _ROUNDING * sizes.max(axis=1, keepdims=True) + 1e-150
        of_error, of_change = (np.linalg.norm(each[:, 1:], axis=1) for each in (errors, changes))
        overall = of_error / (_OF_CHANGE * tolerance * shown.overall * of_change + rounding[:, 0])
        is_faint = changes < tolerance * sizes[:, 1:].max(axis=1, keepdims=True)
        faint = is_faint * errors / (_OF_FAINT * tolerance * shown.in_bands * changes + rounding)
        return float(max(overall.max(), faint.max()))

    def _has_no_spike(self, state: State, error: Spectrum, margin: float, limits: scales.Allowed) -> bool:
        """Where the mobility nearly vanishes, nothing damps the error, and the predictor carries it from step to step.

        It would grow into a spike long before a mean square showed it.
        """
        if state.measures.stiffness_range() < 10:
            return True
        engine = self._engine
        errors, peaks = margin * engine.fields(error), [_PEAK * limit for limit in limits.waves]
        if any(np.ptp(each) / 2 > peak for each, peak in zip(errors, peaks, strict=False)):
            return False
        # A film's precursor may be thinner than the error allowed elsewhere.
        share = _THIN * self._tolerance
        if engine.equation.is_film and 0 < share * state.measures.lowest[0] < peaks[0]:
            return bool((np.abs(errors[0]) <= share * engine.fields(state.u)[0]).all())
        return True
