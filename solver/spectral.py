"""The kernels that work on Fourier coefficients, each one pass over one of `solver.pieces`.

They take whole arrays, because slicing here costs a small grid less than slicing in Python would. `row` and `column`
are the tables of `solver.layout`, `symbol` is that of L, and `waves` holds each row's outer wavenumber.
"""

import numpy as np

from solver.jit import kernel
from solver.lines import LINE, get, put, times_i, total, zeros

Box = tuple[int, int, int, int]  # the first row, the end of the rows, the first column and the end of the columns

# For a block.


@kernel
def load(box: Box, halves: np.ndarray, u: np.ndarray, symbol: np.ndarray, counts: np.ndarray) -> float:
    """Copy u into the last half, and return this block's share of the mean of u L u, by Parseval's theorem."""
    share = 0.0
    for i in range(box[0], box[1]):
        along = zeros()
        for j in range(box[2], box[3], LINE):
            x = get(u[i], j)
            put(halves[-1, i], j, x)
            along += get(counts, j) * get(symbol[i], j) * x * x
        share += total(along)
    return share


@kernel
def fetch(box: Box, halves: np.ndarray) -> float:
    """Read a block in order. That brings it into the cache several times faster than FFTW's strides would."""
    along = zeros()
    for n in range(len(halves)):
        for i in range(box[0], box[1]):
            for j in range(box[2], box[3], LINE):
                along += get(halves[n, i], j)
    return total(along)


@kernel
def spread_chain(box: Box, halves: np.ndarray, u: np.ndarray, symbol: np.ndarray, waves: np.ndarray) -> None:
    """The first three halves become L u, i k L u and i k u."""
    for i in range(box[0], box[1]):
        k = waves[i]
        for j in range(box[2], box[3], LINE):
            x, ell = get(u[i], j), get(symbol[i], j)
            put(halves[0, i], j, ell * x)
            put(halves[1, i], j, ell * k * times_i(x))
            put(halves[2, i], j, k * times_i(x))


@kernel
def spread_potential(
    box: Box, halves: np.ndarray, out: np.ndarray, u: np.ndarray, symbol: np.ndarray, waves: np.ndarray
) -> None:
    """From W'(u) in the last half: out = w, and the two halves become w and i k w."""
    for i in range(box[0], box[1]):
        k = waves[i]
        for j in range(box[2], box[3], LINE):
            w = get(halves[-1, i], j) + get(symbol[i], j) * get(u[i], j)
            put(out[i], j, w)
            put(halves[0, i], j, w)
            put(halves[1, i], j, k * times_i(w))


@kernel
def laplacian(
    box: Box,
    halves: np.ndarray,
    out: np.ndarray,
    u: np.ndarray,
    symbol: np.ndarray,
    mobility: float,
    row: np.ndarray,
    column: np.ndarray,
) -> None:
    """From W'(u) in the last half: out = -mobility k^2 w."""
    for i in range(box[0], box[1]):
        for j in range(box[2], box[3], LINE):
            w = get(halves[-1, i], j) + get(symbol[i], j) * get(u[i], j)
            put(out[i], j, -mobility * (row[i] + get(column, j)) * w)


@kernel
def divergence(box: Box, halves: np.ndarray, out: np.ndarray, waves: np.ndarray, scale: float) -> None:
    """out = scale (the first half + i k times the second)."""
    for i in range(box[0], box[1]):
        k = waves[i]
        for j in range(box[2], box[3], LINE):
            put(out[i], j, scale * (get(halves[0, i], j) + k * times_i(get(halves[1, i], j))))


# For a slab. Component c belongs to the half `which[c]`, and is that times `twiddles[c]` and `factors[c]`.


@kernel
def draw(
    start: int, modes: np.ndarray, halves: np.ndarray, which: np.ndarray, twiddles: np.ndarray, factors: np.ndarray
) -> None:
    """Fill a slab's components from the halves."""
    for group in range(modes.shape[2]):
        for i in range(modes.shape[1]):
            for c in range(len(which)):
                target, source = modes[c, i, group], halves[which[c], group * twiddles.shape[1] + start + i]
                z = twiddles[c, start + i, group]
                for j in range(0, len(source), LINE):
                    x = get(factors[c], j) * get(source, j)
                    put(target, j, z.real * x + z.imag * times_i(x))


@kernel
def deposit(
    start: int, modes: np.ndarray, halves: np.ndarray, which: np.ndarray, twiddles: np.ndarray, factors: np.ndarray
) -> None:
    """The way back. Components that share a half are added up."""
    for group in range(modes.shape[2]):
        for i in range(modes.shape[1]):
            for c in range(len(which)):
                source, target = modes[c, i, group], halves[which[c], group * twiddles.shape[1] + start + i]
                z, adds = twiddles[c, start + i, group], c > 0 and which[c] == which[c - 1]
                for j in range(0, len(source), LINE):
                    x = get(factors[c], j) * get(source, j)
                    put(target, j, z.real * x + z.imag * times_i(x) + (get(target, j) if adds else zeros()))


# For whole spectra.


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

    `numbers` is a_0, b_0, ..., a_3, b_3, h, M0, ..., M3.
    """
    a0, b0, a1, b1, a2, b2, a3, b3, h, m0, m1, m2, m3 = numbers
    for i in range(start, stop):
        for j in range(0, len(column), LINE):
            k2 = row[i] + get(column, j)
            s = m0 + k2 * (m1 + k2 * (m2 + k2 * m3))
            first = (a0 + b0 * s) * get(x0[i], j) + (a1 + b1 * s) * get(x1[i], j)
            second = (a2 + b2 * s) * get(x2[i], j) + (a3 + b3 * s) * get(x3[i], j)
            put(out[i], j, (first + second) / (1.0 + h * s))


@kernel
def damp(out: np.ndarray, u: np.ndarray, mobility: float, places: np.ndarray, rates: np.ndarray) -> None:
    """out -= mobility * rates * u, at the listed places of the flattened tables."""
    for n in range(len(places)):
        out.flat[places[n]] -= mobility * rates[n] * u.flat[places[n]]


@kernel
def variance(u: np.ndarray, counts: np.ndarray) -> float:
    """The mean square of u less its mean, by Parseval's theorem."""
    result = 0.0
    for i in range(len(u)):
        for j in range(int(i == 0), len(counts)):
            result += counts[j] * (u[i, j].real ** 2 + u[i, j].imag ** 2)
    return result
