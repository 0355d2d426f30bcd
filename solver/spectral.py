"""The kernels that work on Fourier coefficients, each one pass over memory.

A spectrum is a table of floats with one row for each (kz, ky), and real and imaginary parts side by side along kx.
A wavenumber is given as a pair of tables, `column[j] + row[i]`, which costs no memory traffic.
"""

import numpy as np

from solver.jit import inline, kernel, share


@kernel
def load(part: int, parts: int, out: np.ndarray, u: np.ndarray, symbol: np.ndarray, count: np.ndarray) -> float:
    """Copy u, and return the mean of u L u by Parseval's theorem."""
    total = 0.0
    for i in range(*share(part, parts, len(u))):
        target, source, ell, subtotal = out[i], u[i], symbol[i], 0.0
        for j in range(len(ell)):
            real, imaginary = source[2 * j], source[2 * j + 1]
            target[2 * j], target[2 * j + 1] = real, imaginary
            subtotal += count[j] * ell[j] * (real * real + imaginary * imaginary)
        total += subtotal
    return total


@kernel
def derivative(
    part: int, parts: int, out: np.ndarray, u: np.ndarray, symbol: np.ndarray, column: np.ndarray, row: np.ndarray
) -> None:
    """out = i k u, or i k L u unless `symbol` is empty."""
    for i in range(*share(part, parts, len(u))):
        target, source, k_row = out[i], u[i], row[i]
        if len(symbol):
            ell = symbol[i]
            for j in range(len(column)):
                k = (column[j] + k_row) * ell[j]
                target[2 * j], target[2 * j + 1] = -k * source[2 * j + 1], k * source[2 * j]
        else:
            for j in range(len(column)):
                k = column[j] + k_row
                target[2 * j], target[2 * j + 1] = -k * source[2 * j + 1], k * source[2 * j]


@kernel
def divergence(
    part: int,
    parts: int,
    out: np.ndarray,
    flux: np.ndarray,
    scale: float,
    column: np.ndarray,
    row: np.ndarray,
    first: bool,
) -> None:
    """out += i k scale flux, starting from zero when `first`."""
    for i in range(*share(part, parts, len(flux))):
        target, source, k_row = out[i], flux[i], row[i]
        if first:
            for j in range(len(column)):
                k = (column[j] + k_row) * scale
                target[2 * j], target[2 * j + 1] = -k * source[2 * j + 1], k * source[2 * j]
        else:
            for j in range(len(column)):
                k = (column[j] + k_row) * scale
                target[2 * j] -= k * source[2 * j + 1]
                target[2 * j + 1] += k * source[2 * j]


@kernel
def damp(out: np.ndarray, u: np.ndarray, mobility: float, places: np.ndarray, rates: np.ndarray) -> None:
    """out -= mobility * rates * u, at the listed places of the flattened tables."""
    target, source = out.reshape(-1), u.reshape(-1)
    for n in range(len(places)):
        target[places[n]] -= mobility * rates[n] * source[places[n]]


@kernel
def chemical_potential(
    part: int,
    parts: int,
    out: np.ndarray,
    slope: np.ndarray,
    scale: float,
    u: np.ndarray,
    symbol: np.ndarray,
    constant: float,
    weight: float,
    column: np.ndarray,
    row: np.ndarray,
) -> None:
    """out = (constant + weight k^2) w, where w = scale * slope + L u."""
    for i in range(*share(part, parts, len(u))):
        target, nonlinear, source, ell, k2_row = out[i], slope[i], u[i], symbol[i], row[i]
        for j in range(len(ell)):
            factor = constant + weight * (column[j] + k2_row)
            target[2 * j] = factor * (scale * nonlinear[2 * j] + ell[j] * source[2 * j])
            target[2 * j + 1] = factor * (scale * nonlinear[2 * j + 1] + ell[j] * source[2 * j + 1])


@inline
def _polynomial(m: tuple[float, ...], k2: float) -> float:
    return m[0] + k2 * (m[1] + k2 * (m[2] + k2 * m[3]))


@kernel
def solve(
    part: int,
    parts: int,
    out: np.ndarray,
    x0: np.ndarray,
    x1: np.ndarray,
    x2: np.ndarray,
    x3: np.ndarray,
    numbers: tuple[float, ...],
    column: np.ndarray,
    row: np.ndarray,
) -> None:
    """out = sum of (a_n + b_n s) x_n, over 1 + h s, where s = M0 + M1 k^2 + M2 k^4 + M3 k^6.

    `numbers` is a_0, b_0, ..., a_3, b_3, h, M0, ..., M3; here `column` has an entry for each float of a row.
    """
    a0, b0, a1, b1, a2, b2, a3, b3, h = numbers[:9]
    m = numbers[9:]
    for i in range(*share(part, parts, len(out))):
        target, y0, y1, y2, y3, k2_row = out[i], x0[i], x1[i], x2[i], x3[i], row[i]
        for j in range(len(column)):
            s = _polynomial(m, column[j] + k2_row)
            total = (a0 + b0 * s) * y0[j] + (a1 + b1 * s) * y1[j] + (a2 + b2 * s) * y2[j] + (a3 + b3 * s) * y3[j]
            target[j] = total / (1.0 + h * s)


@kernel
def variance(part: int, parts: int, u: np.ndarray, count: np.ndarray) -> float:
    """The mean square of u less its mean, by Parseval's theorem."""
    total = 0.0
    for i in range(*share(part, parts, len(u))):
        skip = int(i == 0)
        source, weights = u[i, 2 * skip :], count[skip:]
        for j in range(len(weights)):
            total += weights[j] * (source[2 * j] ** 2 + source[2 * j + 1] ** 2)
    return total
