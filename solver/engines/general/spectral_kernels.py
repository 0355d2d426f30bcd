"""Loops over whole spectra. Each takes flat arrays of floats, in which a complex number is two entries."""

import numpy as np

from solver.engines.jit import kernel, larger

_BLOCK = 2048  # sums are taken in blocks, to keep their rounding small


@kernel
def solve(
    out: np.ndarray,
    x0: np.ndarray,
    x1: np.ndarray,
    x2: np.ndarray,
    x3: np.ndarray,
    numbers: tuple[float, ...],
    k2: np.ndarray,
) -> None:
    """out = sum of (a_n + b_n s) x_n, over 1 + h s. `numbers` is a_0, b_0, ..., a_3, b_3, h, M0, ..., M3."""
    a0, b0, a1, b1, a2, b2, a3, b3, h, m0, m1, m2, m3 = numbers
    for i in range(len(out)):
        s = larger(m0 + k2[i] * (m1 + k2[i] * (m2 + k2[i] * m3)), 0.0)
        total = (a0 + b0 * s) * x0[i] + (a1 + b1 * s) * x1[i] + (a2 + b2 * s) * x2[i] + (a3 + b3 * s) * x3[i]
        out[i] = total / (1.0 + h * s)


@kernel
def multiply(out: np.ndarray, factor: float, table: np.ndarray | None, x: np.ndarray, adds: bool) -> None:
    """out = factor table x, or that is added to it. No table counts as 1."""
    for i in range(len(out)):
        value = factor * x[i] if table is None else factor * table[i] * x[i]
        out[i] = out[i] + value if adds else value


@kernel
def multiply_by_i(out: np.ndarray, factor: float, table: np.ndarray, x: np.ndarray, adds: bool) -> None:
    """The same with the imaginary unit as a further factor. `table` has one entry for each complex number."""
    for i in range(len(table)):
        real, imaginary = -factor * table[i] * x[2 * i + 1], factor * table[i] * x[2 * i]
        out[2 * i] = out[2 * i] + real if adds else real
        out[2 * i + 1] = out[2 * i + 1] + imaginary if adds else imaginary


@kernel
def dot(table: np.ndarray, x: np.ndarray, y: np.ndarray) -> float:
    """The sum of table x y."""
    total = 0.0
    for start in range(0, len(x), _BLOCK):
        part = 0.0
        for i in range(np.uint64(start), np.uint64(min(start + _BLOCK, len(x)))):
            part += table[i] * x[i] * y[i]
        total += part
    return total
