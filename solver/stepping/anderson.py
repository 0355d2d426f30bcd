"""Anderson mixing, which speeds up a fixed-point iteration v <- v + f(v).

It keeps the changes in f and in v + f over the last few iterations, and takes the combination of them whose f is
least. The history is in single precision, which halves its memory and its cost. That can only slow the iteration
down: the test of convergence does not depend on it.
"""

from collections.abc import Sequence

import numpy as np

from solver.engines import kernel

_BLOCK = 1024  # entries that stay in the fastest cache while the history passes by
_RIDGE = 1e-7  # keeps the least-squares problem solvable when the changes are nearly dependent
_NOTHING = 1e-15  # smaller entries are dropped: their products would be subnormal, and slow


@kernel
def _record(f: np.ndarray, scale: float, last: np.ndarray, step: np.ndarray, df: np.ndarray, dg: np.ndarray) -> float:
    total = 0.0
    for i in range(len(f)):
        scaled = f[i] * scale
        total += scaled * scaled
        new = np.float32(0.0 if abs(scaled) < _NOTHING else scaled)
        df[i] = change = new - last[i]
        dg[i], last[i] = step[i] + change, new
    return total


@kernel
def _products(df: np.ndarray, newest: np.ndarray, f: np.ndarray, out: np.ndarray) -> None:
    for j in range(len(df)):
        out[0, j] = out[1, j] = 0.0
    for start in range(0, len(f), _BLOCK):
        for j in range(len(df)):
            row, with_newest, with_f = df[j], np.float32(0), np.float32(0)
            for i in range(np.uint64(start), np.uint64(min(start + _BLOCK, len(f)))):
                with_newest += row[i] * newest[i]
                with_f += row[i] * f[i]
            out[0, j] += with_newest
            out[1, j] += with_f


@kernel
def _combine(dg: np.ndarray, weights: np.ndarray, f: np.ndarray, step: np.ndarray) -> None:
    for start in range(0, len(f), _BLOCK):
        first, last = np.uint64(start), np.uint64(min(start + _BLOCK, len(f)))
        for i in range(first, last):
            step[i] = f[i]
        for j in range(len(dg)):
            row, weight = dg[j], np.float32(weights[j])
            for i in range(first, last):
                step[i] -= weight * row[i]


@kernel
def _advance(out: np.ndarray, v: np.ndarray, step: np.ndarray, size: float) -> None:
    for i in range(len(v)):
        out[i] = v[i] + size * step[i]


class Anderson:
    """Vectors are real arrays of one `shape`, with a row for each unknown. `depth` iterations are remembered."""

    def __init__(self, shape: tuple[int, ...], depth: int) -> None:
        self._df, self._dg = np.zeros((2, depth, *shape), np.float32)
        self._f, self._step = np.zeros((2, *shape), np.float32)
        self._gram, self._products = np.zeros((depth, depth)), np.zeros((2, depth))

    def restart(self, sizes: Sequence[float]) -> None:
        """Begin a new iteration, in which each row counts in units of its size."""
        self._sizes, self._count = sizes, -1

    def record(self, f: np.ndarray) -> float:
        """Take the newest f, and return its length in those units."""
        self._count += 1
        slot = self._slot = max(self._count - 1, 0) % len(self._df)
        rows = zip(f, self._sizes, self._f, self._step, self._df[slot], self._dg[slot], strict=True)
        return sum(_record(row, 1 / size, *arrays) for row, size, *arrays in rows) ** 0.5

    def advance(self, v: np.ndarray, out: np.ndarray) -> None:
        """out = the iterate after v."""
        used, slot = min(self._count, len(self._df)), self._slot
        df, dg = (history.reshape(len(history), -1)[:used] for history in (self._df, self._dg))
        weights = np.zeros(0)
        if used:
            _products(df, df[slot], self._f.ravel(), self._products)
            self._gram[slot, :used] = self._gram[:used, slot] = self._products[0, :used]
            gram = self._gram[:used, :used].copy()
            gram.flat[:: used + 1] += _RIDGE * gram.diagonal() + 1e-60
            weights = np.linalg.solve(gram, self._products[1, :used])
        _combine(dg, weights, self._f.ravel(), self._step.ravel())
        for row in zip(out, v, self._step, self._sizes, strict=True):
            _advance(*row)
