"""The kernels that touch u point by point, for any equation.

This file is a template: `compiler` appends one equation's formulas to a copy of it. `p` holds the equation's
parameters. Each loop is compiled twice, because an exponent that is a parameter costs twenty times less when it is
`whole`, that is, a small whole number.
"""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from solver.engines.jit import inline, kernel, larger

Parameters = tuple[float, ...]

# What the appended formulas replace: M, W, W' and W'' of (u, p, whole), and a test of p.
mobility = potential = slope = curvature = exponents_are_whole = cast(Callable[..., Any], None)

# Sums are taken in blocks, so that their rounding stays far below the energy test's 1e-12.
BLOCK = 2048


@inline
def is_whole(n: float) -> bool:
    return 0 <= n < 8 and n == math.floor(n)


@inline
def power(x: Any, n: float, whole: bool) -> Any:
    if not whole:
        return np.power(x, n)
    bits, square = int(n), x * x
    return (x if bits & 1 else 1.0) * (square if bits & 2 else 1.0) * (square * square if bits & 4 else 1.0)


@inline
def step(x: Any) -> Any:
    return 0.5 * (x > 0) + 0.5 * (x >= 0)


@inline
def _measure(u: np.ndarray, p: Parameters, whole: bool) -> tuple[float, float, float, float]:
    total, most, low, high = 0.0, 0.0, -u[0], u[0]
    for start in range(0, len(u), BLOCK):
        block, subtotal = u[start : start + BLOCK], 0.0
        for i in range(len(block)):
            m = mobility(block[i], p, whole)
            subtotal += potential(block[i], p, whole) + 0.0 * m  # an undefined mobility spoils the sum too
            most, low, high = larger(most, abs(m)), larger(low, -block[i]), larger(high, block[i])
        total += subtotal
    return total, most, -low, high


@kernel
def measure(u: np.ndarray, p: Parameters) -> tuple[float, float, float, float]:
    """The sum of W, max|M|, min u and max u."""
    return _measure(u, p, True) if exponents_are_whole(p) else _measure(u, p, False)


@inline
def _fill_slope(out: np.ndarray, u: np.ndarray, p: Parameters, whole: bool) -> None:
    for i in range(len(u)):
        out[i] = slope(u[i], p, whole)


@kernel
def fill_slope(values: np.ndarray, u: np.ndarray, p: Parameters) -> None:
    """The first component = W'(u)."""
    if exponents_are_whole(p):
        _fill_slope(values[0], u, p, True)
    else:
        _fill_slope(values[0], u, p, False)


@inline
def _potential_flux(values: np.ndarray, u: np.ndarray, p: Parameters, whole: bool) -> float:
    for axis in range(len(values)):
        flux, total = values[axis], 0.0
        for i in range(len(u)):
            m = mobility(u[i], p, whole)
            flux[i] *= m
            total += m
    return total


@kernel
def potential_flux(values: np.ndarray, u: np.ndarray, p: Parameters) -> float:
    """Turn grad w into M grad w, in place. Returns the sum of M."""
    if exponents_are_whole(p):
        return _potential_flux(values, u, p, True)
    return _potential_flux(values, u, p, False)


@inline
def _chain_flux(values: np.ndarray, u: np.ndarray, p: Parameters, whole: bool) -> float:
    flux, du, total = values[0], values[1], 0.0
    for i in range(len(u)):
        m = mobility(u[i], p, whole)
        flux[i] = m * (curvature(u[i], p, whole) * du[i] + flux[i])
        total += m
    return total


@kernel
def chain_flux(values: np.ndarray, u: np.ndarray, p: Parameters) -> float:
    """Given the derivatives (L u)' and u', turn the first into M (W'' u' + (L u)'). Returns the sum of M."""
    if exponents_are_whole(p):
        return _chain_flux(values, u, p, True)
    return _chain_flux(values, u, p, False)
