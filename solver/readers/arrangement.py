"""Turning a table into a field: it is either the grid itself, or a list of points with their values."""

import math

import numpy as np

from solver.errors import InputError
from solver.readers.candidates import Candidate, quote
from solver.readers.cells import Table, axis_name, is_axis, number

_CORNERS = ("", "row", "rows", "index", "id", "label", "no", "no.", "y/x", "y\\x")


def arrange(table: Table) -> dict[str, Candidate]:
    values, header, notes = table.values, table.header, list(table.notes)
    across = [number(cell, table.mark) for cell in header[1:]]
    if len(across) > 1 and None not in across:
        return _with_axes(table, np.array(across))
    side = header and axis_name(header[0]) == "y" and "x" not in map(axis_name, header)
    labelled = side or (header and header[0].lower() in _CORNERS)
    numbered = "x" not in map(axis_name, header[:1]) and _counts(values[:, 0], values[:, 1:])
    if values.shape[1] > 1 and len(values) > 1 and (labelled or (numbered and not _coordinate_count(values))):
        falling = side and values[0, 0] > values[-1, 0]
        values, header = values[:: -1 if falling else 1, 1:], header[1:]
        notes.append("The first column was read as row labels.")
    if not header and _counts(values[0], values[1:]):
        values = values[1:]
        notes.append(f"{table.unit.title()} {table.places[0]} numbers the columns, and was not read as data.")

    names = [axis_name(label) for label in header]
    axes = [names.index(axis) for axis in "xyz" if axis in names] if "x" in names and len(names) > 1 else []
    # In "x, y, z" and "x, y", the last one is the height.
    if len(axes) == len(names) or (len(axes) == 3 and not _is_lattice(values[:, axes])):
        axes = axes[:-1]
    axes = axes or list(range(_coordinate_count(values)))
    if not axes:
        if min(values.shape) > 3 and is_axis(values[:, 0]) and not is_axis(values[:, 1]):
            notes.append('The first column is evenly spaced, but was read as data. If it holds y, head it "y".')
        return {"table": Candidate.holding(values, *notes)}
    shape, order = _lattice(values[:, axes], table)
    notes.append(f"Each row was read as a point: {', '.join('xyz'[: len(axes)])} and its value.")
    found = {}
    for column in range(values.shape[1]):
        if column not in axes:
            name = header[column] if header and header.count(header[column]) == 1 else f"column {column + 1}"
            found[name] = Candidate.holding(values[order, column].reshape(shape), *notes)
    return found


def _with_axes(table: Table, x: np.ndarray) -> dict[str, Candidate]:
    """A grid with its x along the top and its y down the side."""
    y = table.values[:, 0]
    if not is_axis(y):
        raise InputError(
            f"the first row starts with {quote(table.header[0])} as if it labelled the columns, but the first column "
            f"(from {table.unit} {table.places[0]}) does not hold evenly spaced labels. Fill in or remove that cell."
        )
    values = table.values[:: 1 if y[0] < y[-1] else -1, 1:][:, :: 1 if x[0] < x[-1] else -1]
    return {"table": Candidate.holding(values, "The first row and the first column were read as x and y.")}


def _counts(line: np.ndarray, rest: np.ndarray) -> bool:
    """Whether a row or column merely counts 0, 1, 2... or 1, 2, 3... beside values that are not whole numbers."""
    counting = len(line) > 2 and line[0] in (0, 1) and (np.diff(line) == 1).all()
    return bool(counting and (rest != np.round(rest)).any())


def _coordinate_count(values: np.ndarray) -> int:
    """How many of the first columns are coordinates, in a table whose header does not say."""
    rows, columns = values.shape
    if not 2 <= columns <= 4 or rows <= columns:
        return 0
    levels = [np.unique(column) for column in values.T[:-1]]
    if columns == 2:
        steps = np.diff(values[:, 0])
        return int(is_axis(levels[0]) and len(levels[0]) == rows) or int((steps > 0).all() and rows > 8)
    # A few missing or repeated points still mark a list of points, which is then refused for them.
    nearly = 0.8 * rows <= math.prod(map(len, levels)) <= 1.25 * rows
    return columns - 1 if nearly and all(len(level) > 1 for level in levels) else 0


def _is_lattice(points: np.ndarray) -> bool:
    return math.prod(len(np.unique(column)) for column in points.T) <= 1.25 * len(points)


def _lattice(points: np.ndarray, table: Table) -> tuple[tuple[int, ...], np.ndarray]:
    """The grid on which the points lie, and the order of rows that fills it."""
    levels, indices = zip(*(np.unique(column, return_inverse=True) for column in points.T[::-1]), strict=True)
    shape = tuple(map(len, levels))
    for axis, level in zip("xyz", levels[::-1], strict=False):
        if len(level) > 1 and not is_axis(level):
            steps = np.diff(level)
            odd = np.abs(steps - np.median(steps)).argmax()
            raise InputError(
                f"the values of {axis} are not evenly spaced: {level[odd]:g} is followed by {level[odd + 1]:g}, where "
                f"the usual step is {np.median(steps):g}. Interpolate the data onto a regular grid."
            )
    flat = np.asarray(np.ravel_multi_index(indices, shape))
    order = np.argsort(flat, kind="stable")

    def point(index: int) -> str:
        at = [level[i] for level, i in zip(levels, np.unravel_index(index, shape), strict=True)]
        return ", ".join(f"{axis} = {value:g}" for axis, value in zip("xyz", at[::-1], strict=False))

    if len(twice := np.flatnonzero(np.diff(flat[order]) == 0)):
        first, second = order[twice[0]], order[twice[0] + 1]
        raise InputError(
            f"{table.unit}s {table.places[first]} and {table.places[second]} both give the point {point(flat[first])}."
        )
    if len(flat) < math.prod(shape):
        gaps = np.flatnonzero(flat[order] != np.arange(len(flat)))
        raise InputError(f"no row gives the point {point(gaps[0] if len(gaps) else len(flat))}. The grid must be full.")
    return shape, order
