"""Approximations of (1 - h dF/du)^-1, which turn a residual into a correction."""

from collections.abc import Callable
from typing import NamedTuple

from solver.engines import NO_DAMPING, Damping, Engine, Inverse, Spectrum, Weights
from solver.stepping.state import State

_SHARE = 0.6  # of the largest stiffness, in the constant operator
_MARGIN = 3.0  # an iterate's error, over the correction that a local operator gives


class Preconditioner(NamedTuple):
    """`apply` takes a residual, as a sum of spectra, to the correction and to a measure of the iterate's error.

    The error itself is `margin` times that measure.
    """

    apply: Callable[[Weights], tuple[Spectrum, Spectrum]]
    margin: float = 1.0


def best(engine: Engine, state: State, guess: Spectrum, end: float, h: float) -> Preconditioner:
    """For a step from this state to about `guess`: the engine's local operator if it has one, else a constant one."""
    inverse = engine.local_inverse(guess, end, h, state.measures)
    return _local(engine, inverse) if inverse else _constant(engine, state, h)


def _local(engine: Engine, inverse: Inverse) -> Preconditioner:
    def apply(residual: Weights) -> tuple[Spectrum, Spectrum]:
        correction = inverse(engine.solve(0.0, [NO_DAMPING] * engine.unknowns, residual))
        return correction, correction

    return Preconditioner(apply, _MARGIN)


def _constant(engine: Engine, state: State, h: float) -> Preconditioner:
    """The error is judged with the least stiffness. With more, it would stay where the mobility is small."""
    rows = zip(engine.stiffness(state.measures, h), engine.bulk_stiffness(state.u, state.time), strict=True)
    stiffest: list[Damping] = [
        tuple(_SHARE * (high + max(low, 0)) for high, low in zip(*row, strict=True)) for row in rows
    ]
    stiffest, softest = stiffest + engine.viscous, [*state.measures.softest, *engine.viscous]
    return Preconditioner(lambda residual: (engine.solve(h, stiffest, residual), engine.solve(h, softest, residual)))
