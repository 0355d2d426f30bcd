"""A state of a run, or a rate of change, as coefficients."""

import numpy as np
import pyfftw


class Spectrum:
    """The coefficients of every unknown: the fields, and then the velocity's components if the fluid has inertia.

    `values` has the layout of the engine that made it. Elsewhere, only `rows` may be used: one row for each unknown,
    in some fixed order that starts with the mean. A linear combination of rows is that combination of the unknowns.
    A spectrum never changes once an engine has seen it.

    Its memory goes back to the pool with the last reference, so a step allocates no array.
    """

    __slots__ = ("_memory", "_spare", "rows", "values")

    def __init__(self, memory: tuple[np.ndarray, np.ndarray], spare: list[tuple[np.ndarray, np.ndarray]]) -> None:
        self._memory, self._spare = memory, spare
        self.values, self.rows = memory

    @property
    def means(self) -> list[float]:
        """The mean of each unknown."""
        return self.rows[:, 0].real.tolist()

    def __del__(self) -> None:
        self._spare.append(self._memory)


class Pool:
    """Makes spectra of one shape, and uses their memory again."""

    def __init__(self, shape: tuple[int, ...], dtype: type, unknowns: int) -> None:
        self._shape, self._dtype, self._unknowns = shape, dtype, unknowns
        self._spare: list[tuple[np.ndarray, np.ndarray]] = []

    def new(self) -> Spectrum:
        """A spectrum with arbitrary contents."""
        if self._spare:
            return Spectrum(self._spare.pop(), self._spare)
        values = pyfftw.zeros_aligned(self._shape, self._dtype, n=64)
        return Spectrum((values, values.reshape(self._unknowns, -1)), self._spare)
