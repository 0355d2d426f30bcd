"""The kernels that work on Fourier coefficients, each one pass over one of `solver.engines.fused.pieces`.

They take whole arrays, because slicing here costs a small grid less than slicing in Python would. `row` and `column`
are the tables of `solver.engines.fused.layout`, and `symbol` is that of L.
"""

import numpy as np

from solver.engines.fused.vectors import LINE, get, not_negative, put, times_i, total, zeros
from solver.engines.jit import kernel

Box = tuple[int, int, int]  # a group's first row in a spectrum, the first column, and the end of the columns

# For a block.


@kernel
def load(box: Box, half: np.ndarray, u: np.ndarray, symbol: np.ndarray, counts: np.ndarray) -> float:
    """Copy u, and return this block's share of the mean of u L u, by Parseval's theorem."""
    (top, left, right), share = box, 0.0
    for i in range(len(half)):
        along = zeros()
        for j in range(left, right, LINE):
            x = get(u[top + i], j)
            put(half[i], j, x)
            along += get(counts, j) * get(symbol[top + i], j) * x * x
        share += total(along)
    return share


@kernel
def fetch(box: Box, half: np.ndarray) -> float:
    """Read a block in order. That brings it into the cache several times faster than FFTW's strides would."""
    along = zeros()
    for i in range(len(half)):
        for j in range(box[1], box[2], LINE):
            along += get(half[i], j)
    return total(along)


@kernel
def next_axis(
    box: Box,
    first: np.ndarray,
    second: np.ndarray,
    out: np.ndarray,
    u: np.ndarray,
    symbol: np.ndarray,
    scale: float,
    rows: np.ndarray,
    columns: np.ndarray,
    axis: int,
) -> None:
    """Along the axis before, out += i k scale second. Along this one, second = i k L u.

    `rows` and `columns` hold each axis's tables of k. Along the outer axis, first = i k u too.
    """
    (top, left, right), ndim = box, len(rows)
    for i in range(len(first)):
        if axis > 0:
            for j in range(left, right, LINE):
                term = scale * (rows[axis - 1, top + i] + get(columns[axis - 1], j)) * times_i(get(second[i], j))
                put(out[top + i], j, term + get(out[top + i], j) if axis > 1 else term)
        if axis < ndim:
            for j in range(left, right, LINE):
                slope = (rows[axis, top + i] + get(columns[axis], j)) * times_i(get(u[top + i], j))
                put(second[i], j, get(symbol[top + i], j) * slope)
                if 0 < axis == ndim - 1:
                    put(first[i], j, slope)


@kernel
def laplacian(
    box: Box,
    half: np.ndarray,
    out: np.ndarray,
    u: np.ndarray,
    symbol: np.ndarray,
    scale: float,
    mobility: float,
    row: np.ndarray,
    column: np.ndarray,
) -> None:
    """out = -mobility k^2 w, where w = scale half + L u."""
    top, left, right = box
    for i in range(len(half)):
        for j in range(left, right, LINE):
            w = scale * get(half[i], j) + get(symbol[top + i], j) * get(u[top + i], j)
            put(out[top + i], j, -mobility * (row[top + i] + get(column, j)) * w)


@kernel
def spread_potential(
    box: Box,
    first: np.ndarray,
    second: np.ndarray,
    out: np.ndarray,
    u: np.ndarray,
    symbol: np.ndarray,
    scale: float,
    row: np.ndarray,
) -> None:
    """out = first = w, where w = scale first + L u; and second = i k w, along the outer axis."""
    top, left, right = box
    for i in range(len(first)):
        for j in range(left, right, LINE):
            w = scale * get(first[i], j) + get(symbol[top + i], j) * get(u[top + i], j)
            put(out[top + i], j, w)
            put(first[i], j, w)
            put(second[i], j, row[top + i] * times_i(w))


@kernel
def gather_potential(
    box: Box, first: np.ndarray, second: np.ndarray, out: np.ndarray, scale: float, row: np.ndarray
) -> None:
    """out = scale (first + i k second), along the outer axis."""
    top, left, right = box
    for i in range(len(first)):
        for j in range(left, right, LINE):
            put(out[top + i], j, scale * (get(first[i], j) + row[top + i] * times_i(get(second[i], j))))


# For a slab.


@kernel
def turn(
    target: np.ndarray,
    top: int,
    source: np.ndarray,
    source_top: int,
    twiddles: np.ndarray,
    column: np.ndarray,
    adds: bool,
) -> None:
    """target = twiddles * column * source, or that is added to it, in some rows of every group."""
    for group in range(len(target)):
        for i in range(len(twiddles)):
            z, out, modes = twiddles[i, group], target[group, top + i], source[group, source_top + i]
            for j in range(0, len(column), LINE):
                x = get(column, j) * get(modes, j)
                term = z.real * x + z.imag * times_i(x)
                put(out, j, term + get(out, j) if adds else term)


@kernel
def turn_pair(
    target: np.ndarray,
    top: int,
    source: np.ndarray,
    source_top: int,
    matrices: np.ndarray,
    column: np.ndarray,
    adds: bool,
) -> None:
    """As `turn` for two groups, with a matrix for each row that holds the transform along the groups too."""
    for i in range(len(matrices)):
        a, b, c, d = matrices[i, 0, 0], matrices[i, 0, 1], matrices[i, 1, 0], matrices[i, 1, 1]
        upper, lower = target[0, top + i], target[1, top + i]
        for j in range(0, len(column), LINE):
            x, y = (
                get(column, j) * get(source[0, source_top + i], j),
                get(column, j) * get(source[1, source_top + i], j),
            )
            first = a.real * x + b.real * y + times_i(a.imag * x + b.imag * y)
            second = c.real * x + d.real * y + times_i(c.imag * x + d.imag * y)
            put(upper, j, first + get(upper, j) if adds else first)
            put(lower, j, second + get(lower, j) if adds else second)


# For whole spectra.


@kernel
def solve(
    rows: tuple[int, int],
    out: np.ndarray,
    x0: np.ndarray,
    x1: np.ndarray,
    x2: np.ndarray,
    x3: np.ndarray,
    numbers: tuple[float, ...],
    row: np.ndarray,
    column: np.ndarray,
) -> None:
    """out = sum of (a_n + b_n s) x_n, over 1 + h s, where s = max(M0 + M1 k^2 + M2 k^4 + M3 k^6, 0).

    `numbers` is a_0, b_0, ..., a_3, b_3, h, M0, ..., M3.
    """
    a0, b0, a1, b1, a2, b2, a3, b3, h, m0, m1, m2, m3 = numbers
    for i in range(*rows):
        for j in range(0, len(column), LINE):
            k2 = row[i] + get(column, j)
            s = not_negative(m0 + k2 * (m1 + k2 * (m2 + k2 * m3)))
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
