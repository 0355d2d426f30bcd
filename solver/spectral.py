"""The kernels that work on Fourier coefficients, each one pass over some rows laid out as `solver.spectra` describes.

Those that take `start` work on that row of whole spectra and as many more as their `half` has. Slicing here costs a
small grid less than slicing in Python would.
"""

import numpy as np

from solver.jit import inline, kernel


@kernel
def load(half: np.ndarray, start: int, u: np.ndarray, symbol: np.ndarray, count: np.ndarray) -> float:
    """Copy u, and return these rows' share of the mean of u L u, by Parseval's theorem."""
    total = 0.0
    for i in range(len(half)):
        target, source, ell, subtotal = half[i], u[start + i], symbol[start + i], 0.0
        for j in range(len(ell)):
            real, imaginary = source[2 * j], source[2 * j + 1]
            target[2 * j], target[2 * j + 1] = real, imaginary
            subtotal += count[j] * ell[j] * (real * real + imaginary * imaginary)
        total += subtotal
    return total


@kernel
def derivative(half: np.ndarray, start: int, u: np.ndarray, row: np.ndarray, column: np.ndarray) -> None:
    """half = i k u."""
    for i in range(len(half)):
        target, source, k_row = half[i], u[start + i], row[start + i]
        for j in range(len(column)):
            k = k_row + column[j]
            target[2 * j], target[2 * j + 1] = -k * source[2 * j + 1], k * source[2 * j]


@kernel
def linear_derivative(
    half: np.ndarray, start: int, u: np.ndarray, symbol: np.ndarray, row: np.ndarray, column: np.ndarray
) -> None:
    """half = i k L u."""
    for i in range(len(half)):
        target, source, ell, k_row = half[i], u[start + i], symbol[start + i], row[start + i]
        for j in range(len(column)):
            k = (k_row + column[j]) * ell[j]
            target[2 * j], target[2 * j + 1] = -k * source[2 * j + 1], k * source[2 * j]


@kernel
def divergence(
    half: np.ndarray, start: int, out: np.ndarray, scale: float, row: np.ndarray, column: np.ndarray, adds: bool
) -> None:
    """out = i k scale half, or that is added to it."""
    for i in range(len(half)):
        target, source, k_row = out[start + i], half[i], row[start + i]
        if adds:
            for j in range(len(column)):
                k = (k_row + column[j]) * scale
                target[2 * j] -= k * source[2 * j + 1]
                target[2 * j + 1] += k * source[2 * j]
        else:
            for j in range(len(column)):
                k = (k_row + column[j]) * scale
                target[2 * j], target[2 * j + 1] = -k * source[2 * j + 1], k * source[2 * j]


@kernel
def damp(out: np.ndarray, u: np.ndarray, mobility: float, places: np.ndarray, rates: np.ndarray) -> None:
    """out -= mobility * rates * u, at the listed places of the flattened tables."""
    for n in range(len(places)):
        out.flat[places[n]] -= mobility * rates[n] * u.flat[places[n]]


@kernel
def chemical_potential(
    half: np.ndarray,
    start: int,
    out: np.ndarray,
    u: np.ndarray,
    symbol: np.ndarray,
    numbers: tuple[float, float, float],
    row: np.ndarray,
    column: np.ndarray,
) -> None:
    """out = (constant + weight k^2) w, where w = scale * half + L u and `numbers` is (scale, constant, weight)."""
    scale, constant, weight = numbers
    for i in range(len(half)):
        target, slope, source, ell, k2_row = out[start + i], half[i], u[start + i], symbol[start + i], row[start + i]
        for j in range(len(ell)):
            factor = constant + weight * (k2_row + column[j])
            target[2 * j] = factor * (scale * slope[2 * j] + ell[j] * source[2 * j])
            target[2 * j + 1] = factor * (scale * slope[2 * j + 1] + ell[j] * source[2 * j + 1])


@inline
def _polynomial(m: tuple[float, ...], k2: float) -> float:
    return m[0] + k2 * (m[1] + k2 * (m[2] + k2 * m[3]))


@kernel
def solve(
    start: int,
    stop: int,
    out: np.ndarray,
    x0: np.ndarray,
    x1: np.ndarray,
    x2: np.ndarray,
    x3: np.ndarray,
    numbers: tuple[float, ...],
    row: np.ndarray,
    column: np.ndarray,
) -> None:
    """out = sum of (a_n + b_n s) x_n, over 1 + h s, where s = M0 + M1 k^2 + M2 k^4 + M3 k^6.

    `numbers` is a_0, b_0, ..., a_3, b_3, h, M0, ..., M3; here `column` has an entry for each float of a row.
    """
    a0, b0, a1, b1, a2, b2, a3, b3, h = numbers[:9]
    m = numbers[9:]
    for i in range(start, stop):
        target, y0, y1, y2, y3, k2_row = out[i], x0[i], x1[i], x2[i], x3[i], row[i]
        for j in range(len(column)):
            s = _polynomial(m, k2_row + column[j])
            total = (a0 + b0 * s) * y0[j] + (a1 + b1 * s) * y1[j] + (a2 + b2 * s) * y2[j] + (a3 + b3 * s) * y3[j]
            target[j] = total / (1.0 + h * s)


@kernel
def variance(u: np.ndarray, count: np.ndarray) -> float:
    """The mean square of u less its mean, by Parseval's theorem."""
    total = 0.0
    for i in range(len(u)):
        skip = int(i == 0)
        source, weights = u[i, 2 * skip :], count[skip:]
        for j in range(len(weights)):
            total += weights[j] * (source[2 * j] ** 2 + source[2 * j + 1] ** 2)
    return total
