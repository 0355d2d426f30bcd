"""Finite differences on a line, as banded matrices that can be multiplied and solved."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from solver.engines.jit import kernel
from solver.grids import Grid

_REACH = int(os.environ.get("REACH", 4))  # points on each side, which makes the differences of eighth order


@kernel
def _add_product(out: np.ndarray, left: np.ndarray, first: int, right: np.ndarray) -> None:
    count = out.shape[1]
    for a in range(len(left)):
        shift = (first + a) % count
        for b in range(len(right)):
            row, near, far = out[a + b], left[a], right[b]
            for i in range(np.uint64(count - shift)):
                row[i] += near[i] * far[i + np.uint64(shift)]
            for i in range(count - shift, count):
                row[i] += near[i] * far[i + shift - count]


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


class Band(NamedTuple):
    """A matrix whose entry in row i and column i + first + n is `diagonals[n, i]`. Columns wrap around."""

    first: int
    diagonals: np.ndarray

    @staticmethod
    def diagonal(values: np.ndarray) -> Band:
        return Band(0, values.reshape(1, -1))

    @property
    def last(self) -> int:
        return self.first + len(self.diagonals) - 1

    def scaled(self, rows: float | np.ndarray) -> Band:
        """With each row multiplied by a number."""
        return Band(self.first, self.diagonals * rows)

    def times(self, other: Band) -> Band:
        product = np.zeros((len(self.diagonals) + len(other.diagonals) - 1, self.diagonals.shape[1]))
        _add_product(product, self.diagonals, self.first, other.diagonals)
        return Band(self.first + other.first, product)

    def apply(self, values: np.ndarray) -> np.ndarray:
        return self.times(Band.diagonal(values)).diagonals.sum(axis=0)


def added(bands: Sequence[Band]) -> Band:
    """Their sum."""
    if len(bands) == 1:
        return bands[0]
    first, last = min(band.first for band in bands), max(band.last for band in bands)
    diagonals = np.zeros((last - first + 1, bands[0].diagonals.shape[1]))
    for band in bands:
        diagonals[band.first - first : band.last - first + 1] += band.diagonals
    return Band(first, diagonals)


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


def shifted_solver(
    grid: Grid, blocks: Mapping[tuple[int, int], Band], h: float, sizes: Sequence[float]
) -> Callable[[np.ndarray], np.ndarray]:
    """Solves (1 - h A) y = x, for arrays indexed (field, point). `blocks` make up A; `sizes` are the fields' units."""
    from scipy.linalg.lapack import dgbtrf, dgbtrs

    (count,), fields, units = grid.points, len(sizes), np.array(sizes)[:, None]
    points, reach = np.arange(count), max((max(-band.first, band.last) for band in blocks.values()), default=0)
    if grid.periodic:
        # Taking points from both ends in turn makes a ring into a band of twice the width.
        points, reach = np.minimum(2 * points, 2 * (count - points) - 1), 2 * reach
    places, width = fields * points + np.arange(fields)[:, None], fields * (reach + 1) - 1
    columns = np.zeros((fields * count, 3 * width + 1))
    columns[:, 2 * width] = 1
    for (a, b), band in blocks.items():
        _scatter(columns, band.diagonals, band.first, -h * sizes[b] / sizes[a], places[a], places[b])
    factors, pivots, _ = dgbtrf(columns.T, width, width, overwrite_ab=True)

    def solve(x: np.ndarray) -> np.ndarray:
        ordered = np.empty(fields * count)
        ordered[places] = x / units
        return dgbtrs(factors, width, width, ordered, pivots, overwrite_b=True)[0][places] * units

    return solve
