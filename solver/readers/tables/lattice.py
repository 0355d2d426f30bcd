"""The regular grid on which the rows of a list of points lie."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solver.errors import InputError
from solver.readers.coordinates import TIME, is_axis, is_rounded_axis, last_digit, unevenness
from solver.readers.tables.table import Table

LEAST_SHARE = 0.25  # of a grid's points that a list must give
_SAME_VALUE = 2e-5  # of the largest: what printing six digits can change
SCATTERED = "its points are scattered: they form no regular grid. Interpolate the data onto a regular grid."


class Levels(NamedTuple):
    """The distinct `values` of a column, rising, and the `numbers` among them of the rows' values."""

    values: np.ndarray
    numbers: np.ndarray


def levels_of(table: Table, column: int) -> Levels:
    """Values that differ only by rounding, in the computer or in print, count as one."""
    values, index = np.unique(table.values[:, column], return_inverse=True)
    if len(values) < 2:
        return Levels(values, index)
    steps = np.diff(values)
    starts = np.flatnonzero(np.append(True, steps > 0.3 * steps.max()))
    if 1 < len(starts) < len(values):
        spread = (values[np.append(starts[1:], len(values)) - 1] - values[starts]).max()
        step = np.diff(values[starts]).min()
        digit = last_digit(values, table.printed_column(column)).max() if spread < 0.15 * step else 0
        if spread > max(0.04 * step, 1.01 * digit):
            starts = np.flatnonzero(np.append(True, steps > 1e-6 * steps.max()))
        merged = np.searchsorted(starts, np.arange(len(values)), side="right") - 1
        return Levels(values[starts], merged[index])
    return Levels(values, index)


def is_constant(table: Table, column: int) -> bool:
    """Whether a column holds one value, but for rounding."""
    values = table.values[:, column]
    return bool(np.ptp(values) <= 1e-12 * np.abs(values).max())


def flat_index(levels: Sequence[Levels]) -> np.ndarray:
    """The number of each row's point on the grid of these levels, the first of which varies slowest."""
    return np.ravel_multi_index([one.numbers for one in levels], [len(one.values) for one in levels])


class Lattice:
    """The grid of the `columns` of a table, by their roles: "x", "y", "z" and `TIME`.

    `rows` holds the row of the table for each point, indexed (time, z, y, x), or -1 where no row gives it.
    """

    def __init__(self, table: Table, columns: dict[str, int]) -> None:
        self.roles = [role for role in (TIME, "z", "y", "x") if role in columns]
        for column in columns.values():
            if not (known := np.isfinite(table.values[:, column])).all():
                raise InputError(f"{table.cell(int(known.argmin()), column)}. Every point needs its coordinates.")
        count = len(table.values)
        levels = [levels_of(table, columns[role]) for role in self.roles]
        if count < LEAST_SHARE * math.prod(len(one.values) for one in levels):
            raise InputError(SCATTERED)
        if len(levels) == 1 and count > len(levels[0].values) < len(np.unique(table.values, axis=0)):
            levels = [_coarsely_printed(table, columns[self.roles[0]]) or levels[0]]
        levels = [
            one if role == TIME else _evenly(one, role, table.printed_column(columns[role]), len(levels) > 1)
            for role, one in zip(self.roles, levels, strict=True)
        ]
        self.coordinates = [one.values for one in levels]
        self.rows = np.full([len(one.values) for one in levels], -1)
        flat = flat_index(levels)
        self.rows.flat[flat[::-1]] = np.arange(count)[::-1]
        self._table, self._flat = table, flat
        # The cells of a mesh repeat their corners many times over, but one row that is given twice is a slip.
        self.repeats = count - np.count_nonzero(self.rows >= 0)
        if self.repeats == 1:
            self._refuse_repeats(self.rows.flat[flat] != np.arange(count), "")

    def gather(self, rows: np.ndarray, column: int, values: np.ndarray) -> np.ndarray:
        """A column of `values` at some of `rows`. Where the table repeats a point, it must repeat its value."""
        if self.repeats:
            given = self._table.values[:, column]
            slack = _SAME_VALUE * np.nanmax(np.abs(given))
            self._refuse_repeats(np.abs(given - given[self.rows.flat[self._flat]]) > slack, ", with different values")
        return np.where(rows < 0, np.nan, values[rows, column])

    def _refuse_repeats(self, at_fault: np.ndarray, how: str) -> None:
        if at_fault.any():
            table, point = self._table, self._flat[row := at_fault.argmax()]
            places = f"{table.unit}s {table.places[self.rows.flat[point]]} and {table.places[row]}"
            raise InputError(f"{places} both give the point {self.point(point)}{how}. A grid has each point once.")

    def point(self, flat: int) -> str:
        """The coordinates of a point, by its flat index in `rows`."""
        index = np.unravel_index(flat, self.rows.shape)
        named = zip(self.roles, self.coordinates, index, strict=True)
        return ", ".join([f"{role} = {values[at]:g}" for role, values, at in named][::-1])


def _coarsely_printed(table: Table, column: int) -> Levels | None:
    """A profile whose step is finer than its printed digits repeats them, and only the order of rows tells."""
    values = table.values[:, column]
    if not is_rounded_axis(values, table.printed_column(column)):
        return None
    direction = 1 if values[0] < values[-1] else -1
    return Levels(np.linspace(values[0], values[-1], len(values))[::direction], np.arange(len(values))[::direction])


def _evenly(levels: Levels, axis: str, printed: list[str], are_lines: bool) -> Levels:
    """The levels, with those put back that a scan has skipped. They are refused unless they are evenly spaced."""
    values = levels.values
    if len(values) < 2 or is_rounded_axis(values, printed):
        return levels
    steps = np.diff(values)
    numbers = np.append(0, np.cumsum(np.round(steps / np.median(steps))))
    if (np.diff(numbers) > 0).all() and len(values) >= (0.75 if are_lines else 0.9) * (numbers[-1] + 1):
        complete = np.interp(np.arange(numbers[-1] + 1), numbers, values)
        if is_axis(complete, 0.02):
            return Levels(complete, numbers.astype(int)[levels.numbers])
    raise InputError(unevenness(axis, values))
