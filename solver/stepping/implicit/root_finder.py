"""Solves the equation of an implicit step, given a preconditioner."""

from collections.abc import Callable
from typing import NamedTuple

from solver.engines import Engine, Spectrum
from solver.stepping.implicit.anderson import Anderson
from solver.stepping.scales import Allowed

# From an iterate and F there: the correction, and a bound on the iterate's error.
Preconditioner = Callable[[Spectrum, Spectrum], tuple[Spectrum, Spectrum]]


class Root(NamedTuple):
    u: Spectrum | None
    iterations: int


class RootFinder:
    """Iterates v <- v + correction, with Anderson mixing over `history` iterates."""

    def __init__(self, engine: Engine, history: int) -> None:
        self._engine, self._mixer = engine, Anderson(engine.pool.new().rows.view(float).shape, history)

    def find(
        self,
        rate: Callable[[Spectrum], Spectrum],
        correct: Preconditioner,
        guesses: tuple[Spectrum, Spectrum],
        limits: Allowed,
        has_converged: Callable[[Spectrum, Spectrum, float, bool], bool],
        most: int,
    ) -> Root:
        """The second guess serves if the first lies outside the equation's domain."""
        engine, mixer, v = self._engine, self._mixer, guesses[0]
        mixer.restart(limits.waves)
        for iterations in range(1, most + 1):
            correction, bound = correct(v, rate(v))
            size = mixer.record(correction.rows.view(float), bound.rows.view(float))
            if not size < 1e15:
                if v is not guesses[0]:
                    break
                v = guesses[1]
                mixer.restart(limits.waves)
                continue
            new = engine.pool.new()
            mixer.advance(v.rows.view(float), new.rows.view(float))
            if has_converged(new, bound, size, iterations == most):
                engine.make_real(new)
                return Root(new, iterations)
            v = new
        return Root(None, iterations)
