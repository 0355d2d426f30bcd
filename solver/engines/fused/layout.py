"""How a grid's transforms are cut into two passes, and how its arrays are ordered for them.

The outer axis is the slowest: z in 3D, y in 2D, and one of length 1 in 1D. FFTW is slow along a long axis whose entries
lie far apart, so that axis is folded into `groups` of `rows`, by one step of Cooley and Tukey's method:

    outer mode = group + groups * row        outer point = row + rows * group

The first pass transforms along the rows of each group. The second multiplies by `twiddles`, and transforms along the
groups and the inner axes at once. Nothing is put back in order between steps, but only for output.
"""

import math

import numpy as np

from solver.engines.fused.vectors import LINE
from solver.grids import Grid

_BEST_ROWS, _FEWEST_ROWS, _MOST_ROWS = 64, 8, 128  # FFTW has a single routine for each power of two up to 128


def _rows(grid: Grid, outer: int) -> int:
    if grid.ndim == 3:
        # A slab holds a plane of each group, so more than two would not fit the cache.
        return outer // 2 if outer >= _BEST_ROWS and outer % 2 == 0 else outer
    if outer == 2 * _MOST_ROWS:  # a pair of groups costs the second pass nothing
        return _MOST_ROWS
    divisors = [rows for rows in range(_FEWEST_ROWS, _MOST_ROWS + 1) if outer > _MOST_ROWS and outer % rows == 0]
    return min(divisors, key=lambda rows: abs(math.log(rows / _BEST_ROWS)), default=outer)


class Layout:
    """A spectrum is a table with a row for each outer mode, group by group.

    Along a row run the inner modes, (ky, kx) in 3D, and then zeros up to `width`. Real values are indexed
    (row, group, inner points).
    """

    def __init__(self, grid: Grid) -> None:
        self.grid, self.outer = grid, grid.shape[0] if grid.ndim > 1 else 1
        self.inner_points, self.inner_modes = (shape[grid.ndim > 1 :] for shape in (grid.shape, grid.spectral_shape))
        self.inner = math.prod(self.inner_modes)
        # An odd number of cache lines in a row keeps a column's entries from all falling into one cache set.
        self.width = LINE * (math.ceil(self.inner / LINE) | 1)
        self.rows = _rows(grid, self.outer)
        self.groups = self.outer // self.rows

    def twiddles(self) -> np.ndarray:
        """Indexed (row, group), for the way from a spectrum to real values."""
        return np.exp(2j * np.pi / self.outer * np.outer(range(self.rows), range(self.groups)))

    def unfold(self, values: np.ndarray) -> np.ndarray:
        """A copy of real values, indexed (z, y, x)."""
        return values.swapaxes(0, 1).copy().reshape(self.grid.shape)

    def pack(self, coefficients: np.ndarray, table: np.ndarray) -> None:
        """Fill a spectrum's table from the layout of numpy.fft.rfftn."""
        table = table.reshape(self.groups, self.rows, -1)
        table[..., : self.inner] = coefficients.reshape(self.rows, self.groups, -1).swapaxes(0, 1)
        table[..., self.inner :] = 0

    def unpack(self, table: np.ndarray) -> np.ndarray:
        """A copy in the layout of numpy.fft.rfftn."""
        table = table.reshape(self.groups, self.rows, -1)
        return table[..., : self.inner].swapaxes(0, 1).copy().reshape(self.grid.spectral_shape)

    def column(self, values: np.ndarray | float) -> np.ndarray:
        """The table along a row, of values that broadcast against the inner modes."""
        table = np.zeros(self.width)
        table[: self.inner].reshape(1, *self.inner_modes)[...] = values
        return table

    def tables(self, along_axes: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """A sum of one term for each of x, y and z, as `row[i] + column[j]`."""
        *inner, outer = along_axes if self.grid.ndim > 1 else [*along_axes, np.zeros(1)]
        return outer.reshape(self.rows, self.groups).T.flatten(), self.column(sum(inner))
