"""Finite differences on a line, as banded matrices that can be multiplied and solved."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from solver.engines.jit import kernel
from solver.grids import Grid

_REACH = 3  # points on each side, for differences of sixth order: more save few iterations, and cost more than that


@kernel
def _add_product(out: np.ndarray, left: np.ndarray, first: int, middle: np.ndarray, right: np.ndarray) -> None:
    count = out.shape[1]
    for a in range(len(left)):
        shift, near = (first + a) % count, left[a]
        for b in range(len(right)):
            row, far = out[a + b], right[b]
            for i in range(np.uint64(count - shift)):
                row[i] += near[i] * middle[i + np.uint64(shift)] * far[i + np.uint64(shift)]
            for i in range(count - shift, count):
                row[i] += near[i] * middle[i + shift - count] * far[i + shift - count]


@kernel
def _scatter(
    columns: np.ndarray, band: np.ndarray, first: int, factor: float, rows: np.ndarray, at: np.ndarray
) -> None:
    """Add a band to LAPACK's storage of a larger one, in which its own rows and columns are `rows` and `at`."""
    count, middle = len(rows), 2 * (columns.shape[1] // 3)
    for j in range(count):
        i = (j - first) % count
        for n in range(len(band)):
            if band[n, i] != 0:
                columns[at[j], middle + rows[i] - at[j]] += factor * band[n, i]
            i = (i or count) - 1


@kernel
def _substitute(x: np.ndarray, columns: np.ndarray, pivots: np.ndarray) -> None:
    """LAPACK's dgbtrs, in place. That calls BLAS for every column, which takes longer than so narrow a band does."""
    count, width = len(x), columns.shape[1] // 3
    for j in range(count):
        x[j], x[pivots[j]] = x[pivots[j]], x[j]
        value, below, lower = x[j], x[j + 1 : j + 1 + width], columns[j, 2 * width + 1 :]
        for i in range(len(below)):
            below[i] -= value * lower[i]
    for j in range(count - 1, -1, -1):
        x[j] /= columns[j, 2 * width]
        reach = min(j, 2 * width)
        value, above, upper = x[j], x[j - reach : j], columns[j, 2 * width - reach :]
        for i in range(reach):
            above[i] -= value * upper[i]


class Band(NamedTuple):
    """A matrix whose entry in row i and column i + first + n is `diagonals[n, i]`. Columns wrap around."""

    first: int
    diagonals: np.ndarray

    @staticmethod
    def identity(count: int) -> Band:
        return Band(0, np.ones((1, count)))

    @staticmethod
    def room_for(pairs: Sequence[tuple[Band, Band]]) -> Band:
        """Zeros, wide enough for the product of each pair."""
        first = min(left.first + right.first for left, right in pairs)
        last = max(left.last + right.last for left, right in pairs)
        return Band(first, np.zeros((last - first + 1, pairs[0][0].diagonals.shape[1])))

    @property
    def last(self) -> int:
        return self.first + len(self.diagonals) - 1

    def add_product(self, left: Band, middle: np.ndarray, right: Band) -> None:
        """Add left diag(middle) right."""
        start = left.first + right.first - self.first
        _add_product(self.diagonals[start:], left.diagonals, left.first, middle, right.diagonals)

    def times(self, other: Band, factor: float = 1.0) -> Band:
        product = Band.room_for([(self, other)])
        product.add_product(self, np.full(self.diagonals.shape[1], factor), other)
        return product

    def apply(self, values: np.ndarray) -> np.ndarray:
        """The product with a vector."""
        around = values.take(np.arange(self.first, self.last + len(values)), mode="wrap")
        return np.einsum("ni,ni->i", self.diagonals, sliding_window_view(around, len(values)))


def difference(grid: Grid, order: int, source: str = "points", target: str = "points") -> Band:
    """A derivative of this order, from values at the "points" or at the "faces" to either. Face i follows point i.

    At a wall the values at the points are mirrored. Those at the faces are a flux, which changes its sign there.
    """
    (count,), shift = grid.points, ((source == "faces") - (target == "faces")) / 2
    offsets = np.arange(-_REACH + (shift < 0), _REACH + 1 - (shift > 0))
    weights = math.factorial(order) * np.linalg.inv(np.vander(offsets + shift, increasing=True))[order]
    diagonals, rows = np.zeros((len(offsets), count)), np.arange(count)
    for offset, weight in zip(offsets, weights / grid.spacings[0] ** order, strict=True):
        columns, signs = rows + offset, np.ones(count)
        if grid.walls and source == "points":
            columns = np.minimum(columns % (2 * count), (-1 - columns) % (2 * count))
        elif grid.walls:
            along = (columns + 1) % (2 * count)
            signs = np.sign(along) * np.sign(count - along)
            columns = np.where(signs, np.minimum(along, 2 * count - along) - 1, rows)
        diagonals[columns - rows - offsets[0], rows] += signs * weight
    return Band(int(offsets[0]), diagonals)


class ShiftedSolver:
    """Solves (1 - h A) y = x for arrays indexed (field, point). The `blocks` of A may change their entries."""

    def __init__(self, grid: Grid, fields: int, blocks: Mapping[tuple[int, int], Band]) -> None:
        (count,), self._blocks = grid.points, blocks
        points, reach = np.arange(count), max((max(-band.first, band.last) for band in blocks.values()), default=0)
        if grid.periodic:
            # Taking points from both ends in turn makes a ring into a band of twice the width.
            points, reach = np.minimum(2 * points, 2 * (count - points) - 1), 2 * reach
        self._places, self._width = fields * points + np.arange(fields)[:, None], fields * (reach + 1) - 1
        self._columns = np.empty((fields * count, 3 * self._width + 1))

    def factorise(self, h: float, sizes: Sequence[float]) -> None:
        """`sizes` are those of the fields, so that the choice of pivots does not depend on their units."""
        from scipy.linalg.lapack import dgbtrf

        columns, places, width = self._columns, self._places, self._width
        columns[...], columns[:, 2 * width] = 0, 1
        for (a, b), band in self._blocks.items():
            _scatter(columns, band.diagonals, band.first, -h * sizes[b] / sizes[a], places[a], places[b])
        self._units = np.array(sizes)[:, None]
        self._factors, self._pivots, _ = dgbtrf(columns.T, width, width, overwrite_ab=True)

    def solve(self, x: np.ndarray) -> np.ndarray:
        ordered = np.empty(x.size)
        ordered[self._places] = x / self._units
        _substitute(ordered, self._factors.T, self._pivots)
        return ordered[self._places] * self._units
