"""The functions of formulas that NumPy lacks, as generated kernels call them."""

import math

import numpy as np

from solver.engines.jit import inline


def is_whole(n: float) -> bool:
    """Whether `whole_power` can take this exponent."""
    return 0 <= n < 8 and n == math.floor(n)


@inline
def whole_power(x: float, n: float) -> float:
    """x^n for a small whole n, twenty times faster than in general."""
    bits, square = int(n), x * x
    return (x if bits & 1 else 1.0) * (square if bits & 2 else 1.0) * (square * square if bits & 4 else 1.0)


@inline
def step(x: float) -> float:
    return 0.5 * (x > 0) + 0.5 * (x >= 0)


@inline
def sech(x: float) -> float:
    return 1.0 / np.cosh(x)


@inline
def erf(x: float) -> float:
    return math.erf(x)
