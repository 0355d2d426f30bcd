"""A dense Jacobian of F, for small problems whose stiffness varies too much for one constant operator to match."""

from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from solver.engines import Engine, Spectrum

MOST_UNKNOWNS = 2048  # its memory grows with the square of their number, and its time with the cube

_libraries = cache(ThreadpoolController)  # finding them takes milliseconds


class Jacobian:
    """dF/du at the state `u` and `time`, by finite differences of size `nudges` (one for each unknown)."""

    def __init__(self, engine: Engine, u: Spectrum, time: float, nudges: list[float]) -> None:
        self._engine, self.u, self.time, self._shift = engine, u, time, 0.0
        everywhere = np.full((engine.unknowns, *engine.grid.spectral_shape), 1 + 1j)
        self._places = np.flatnonzero(self._floats(engine.from_coefficients(everywhere)))
        rate, width = self._floats(base := engine.rate(u, time))[self._places], self._floats(u).size // engine.unknowns
        self._matrix = np.empty((len(self._places),) * 2, order="F")
        for column, place in enumerate(self._places):
            nudged = engine.pool.new()
            nudged.rows[...] = u.rows
            self._floats(nudged)[place] += nudges[place // width]
            base = engine.rate(nudged, time)
            self._matrix[:, column] = (self._floats(base)[self._places] - rate) / nudges[place // width]

    @staticmethod
    def _floats(x: Spectrum) -> np.ndarray:
        return x.rows.reshape(-1).view(float)

    def solve(self, shift: float, x: Spectrum) -> Spectrum:
        """The y for which (1 - J / shift) y = x. A new shift costs a new factorisation."""
        from scipy.linalg import lu_factor, lu_solve

        if shift != self._shift:
            matrix = np.nan_to_num(self._matrix / -shift, copy=False)
            matrix[np.diag_indices_from(matrix)] += 1
            # The threads of BLAS spin while they wait, which makes this thirty times slower on a busy machine.
            with _libraries().limit(limits=1, user_api="blas"):
                self._shift, self._factors = shift, lu_factor(matrix, overwrite_a=True, check_finite=False)
        y = self._engine.pool.new()
        y.rows[...] = 0
        self._floats(y)[self._places] = lu_solve(self._factors, self._floats(x)[self._places], check_finite=False)
        return y
