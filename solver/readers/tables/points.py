"""Tables with a row for each point: telling the coordinates from the values, by their names or by what they do."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from solver.readers.candidates import Candidates, Rank, check_arrays, unused_name
from solver.readers.coordinates import TIME, axis_name, is_rounded_axis, role_of, size_of, unit_in
from solver.readers.dimensions import Dimension, frames_of
from solver.readers.tables.lattice import LEAST_SHARE, Lattice, Levels, flat_index, is_constant, levels_of
from solver.readers.tables.table import Table

Columns = dict[str, int]
_SEARCHED_COLUMNS, _MOST_REPEATING = 64, 8
_NUMBERING = re.compile(r"(?:point|node|cell|vtkoriginalpoint)[ _]?(?:ids?|number)?|id|index", re.IGNORECASE)


def named_columns(table: Table) -> Columns:
    """The column for each of x, y, z and time that the labels name. Of two, the one with the plainer label counts."""
    found: dict[str, list[int]] = {}
    for column, name in enumerate(table.names[:5000]):
        if role := role_of(name) or {"row": "y", "col": "x", "column": "x"}.get(name.lower()):
            found.setdefault(role, []).append(column)
    plainness = [len(re.sub(r"\s*[(\[].*", "", name)) for name in table.names[:5000]]
    # Many labels for one axis, as in "x_a, x_b, x_c, x_d", head the columns of a grid.
    return {
        role: min(columns, key=lambda column: (not table.names[column].startswith("Points"), plainness[column]))
        for role, columns in found.items()
        if len(columns) < max(len(table.names) - 1, 2) or min(plainness[column] for column in columns) == 1
    }


def named_coordinates(table: Table) -> Columns:
    """The coordinates, if the labels name two or three axes. A constant one drops out."""
    named = named_columns(table)
    axes = [axis for axis in "xyz" if axis in named]
    if len(axes) < 2:
        return {}
    # In "x, y, z" and "x, y", the last one is the height.
    if len(named) == len(table.names):
        axes.pop()
    span = max(np.ptp(table.values[:, named[axis]]) for axis in axes)
    axes = [axis for axis in axes if not np.ptp(table.values[:, named[axis]]) <= 1e-12 * span] or axes[:1]
    times = [TIME] * (TIME in named and not is_constant(table, named[TIME]))
    levels = {role: levels_of(table, named[role]) for role in times + axes}
    # On a surface or a slanting cut, an axis follows from the others. So does the time at which a scan took a point.
    fewer = [list(some) for count in range(1, len(axes) + 1) for some in combinations(axes, count)]
    fewer = [some for some in fewer if some[0] == axes[0]]
    for roles in (*fewer, *(times + some for some in fewer if times)):
        if _tells_rows_apart({role: levels[role] for role in roles}):
            return {role: named[role] for role in roles}
    if len(axes) == 3 and math.prod(len(levels[axis].values) for axis in axes) > len(table.values) / LEAST_SHARE:
        axes.pop()
    return {role: named[role] for role in times + axes}


def _tells_rows_apart(levels: dict[str, Levels]) -> bool:
    """Whether these columns alone form a regular grid that has a point for each row."""
    columns = list(levels.values())
    count = len(columns[0].numbers)
    if not count <= math.prod(len(one.values) for one in columns) <= count / LEAST_SHARE:
        return False
    even = all(role == TIME or is_rounded_axis(one.values) for role, one in levels.items())
    return even and np.bincount(flat_index(columns)).max() == 1


def found_coordinates(table: Table) -> Columns:
    """Two to four columns whose values run through a grid, as those of a field would not by chance."""
    rows, width = table.values.shape
    if rows < 4 or width < 3:
        return {}
    named = named_columns(table)
    repeating = dict(sorted(_repeating(table), key=lambda one: not is_rounded_axis(one[1].values))[:_MOST_REPEATING])
    best: tuple[int, ...] = ()
    best_score: tuple[float, ...] = ()
    for count in range(2, min(width, 5)):
        for columns in combinations(sorted(repeating), count):
            levels = [repeating[column] for column in columns]
            together = columns[-1] - columns[0] == count - 1
            expected = rows > width and (width <= 4 and columns == tuple(range(width - 1)))
            expected = expected or any(column in named.values() for column in columns)
            if share := _share_of_grid(levels, math.comb(width, count), expected, together and rows > width):
                even = all(is_rounded_axis(one.values) for one in levels)
                score = (share, sum(column in named.values() for column in columns), even, together)
                if score > best_score:
                    best, best_score = columns, score
    roles = {role: column for role, column in named.items() if column in best}
    others = [column for column in best if column not in roles.values()]
    if len(best) == 4 and TIME not in roles and others:
        slowest = min(others, key=lambda column: np.count_nonzero(np.diff(table.values[:, column])))
        roles[TIME] = others.pop(others.index(slowest))
    return roles | dict(zip((axis for axis in "xyz" if axis not in roles), others, strict=False))


def _repeating(table: Table) -> Iterator[tuple[int, Levels]]:
    """The columns that take each of several values again and again."""
    rows, width = table.values.shape
    half = _SEARCHED_COLUMNS // 2
    for column in range(width) if width <= 2 * half else (*range(half), *range(width - half, width)):
        if np.isfinite(table.values[:, column]).all() and not is_constant(table, column):
            levels = levels_of(table, column)
            if len(levels.values) <= 0.6 * rows:
                yield column, levels._replace(numbers=levels.numbers.astype(np.int32))


def _share_of_grid(levels: list[Levels], choices: int, expected: bool, together: bool) -> float:
    """How well the rows cover the grid of these levels once each, from 0 to 1. It is 0 if chance could explain it.

    The columns are one of so many `choices`. Less is asked of those that are `expected` to be coordinates, and of
    those that stand `together` and run through the grid in order.
    """
    rows, size = len(levels[0].numbers), math.prod(len(one.values) for one in levels)
    if not LEAST_SHARE * size <= rows <= 100 * size:
        return 0
    visits = np.bincount(flat_index(levels), minlength=size)
    points = np.count_nonzero(visits)
    share = points**2 / (rows * size)
    if rows > 1.25 * points:
        # Several copies of one grid are still a list of points, and so are the corners of its cells.
        are_corners = expected and points == size and visits.max() == 2 ** len(levels)
        return share if (np.ptp(visits) == 0 or are_corners) and size >= 12 else 0
    in_order = any(np.array_equal(flat_index(order), np.arange(size)) for order in (levels, levels[::-1]))
    if (expected and share >= 0.75) or (together and in_order and rows >= 6):
        return share
    # The logarithm of the chance that rows which fall anywhere on the grid land on so many different points.
    chance = math.lgamma(size + 1) - math.lgamma(size - points + 1) - points * math.log(size)
    chance += math.lgamma(rows + 1) - math.lgamma(points + 1) - math.lgamma(rows - points + 1)
    regular = share > 0.95 or all(is_rounded_axis(one.values) for one in levels)
    return share if regular and chance + math.log(choices) < math.log(1e-3 if share == 1 else 1e-6) else 0


def point_fields(table: Table, columns: Columns) -> Candidates:
    """A field for each other column, and for each time, on the grid of the coordinates in `columns`."""
    lattice = Lattice(table, columns)
    axes = [role for role in lattice.roles[::-1] if role != TIME]
    coordinates = dict(zip(lattice.roles, lattice.coordinates, strict=True))
    names = list(table.names) or [""] * table.values.shape[1]
    check_arrays(len(names))
    units = [unit_in(names[columns[axis]]) or table.header.length_unit for axis in axes]
    size = size_of([coordinates[axis] for axis in axes], units)
    size = size if size and (size.unit or not table.header.size(lattice.rows.shape)) else None
    where = ", ".join(f"{role} in {table.column_name(columns[role])}" for role in lattice.roles[::-1])
    table = table.noting(f"Each {'column' if table.unit == 'column' else 'row'} was read as a point, with {where}.")
    if lattice.repeats:
        table = table.noting(f"{lattice.repeats:,} of them repeat a point, which counts once.")
    shape = lattice.rows.shape[TIME in columns :]
    ranks = _ranks(table, columns, names)
    frames = [(0, "", "")]
    if TIME in columns:
        time = Dimension("time", len(lattice.rows), TIME, coordinates[TIME])
        frames = list(frames_of(time, 1000 // len(ranks)))

    def absent(frame: int, point: int) -> str:
        return f"no row gives the point {lattice.point(frame * math.prod(shape) + point)}"

    found: Candidates = {}
    for column, rank in ranks.items():
        plain = f"column {column + 1}"
        name = unused_name(names[column] if names[column] and names.count(names[column]) == 1 else plain, found)
        for frame, label, note in frames:
            rows = lattice.rows.reshape(-1, *shape)[frame]
            field = (table.noting(note) if note else table).field(
                shape,
                partial(lattice.gather, rows, column),
                size=size,
                unit=unit_in(name),
                absent=partial(absent, frame),
            )
            between = label not in ("", "first", "last") and rank is Rank.MAIN
            found[f"{name}[{label}]" if label else name] = field.ranked(Rank.EXTRA if between else rank)
        if name in found:
            found.setdefault(plain, replace(found[name], rank=Rank.ALIAS))
    return found


def _ranks(table: Table, columns: Columns, names: list[str]) -> dict[int, Rank]:
    """How each column of values is offered. Constant coordinates and the numbers of the rows are hardly fields."""
    named = named_columns(table)
    ranks = {}
    for column in sorted(set(range(len(names))) - set(columns.values())):
        name, values = names[column], table.values[:, column]
        is_flat = is_constant(table, column) or (axis_name(name) and np.ptp(values) < 1e-12 * np.ptp(table.values))
        if role_of(name) == TIME or name.startswith("vtk") or (is_flat and column in named.values()):
            ranks[column] = Rank.ALIAS
        elif (is_flat and not named) or ((column == 0 or _NUMBERING.fullmatch(name)) and counts(values)):
            ranks[column] = Rank.EXTRA
        else:
            ranks[column] = Rank.MAIN
    if ranks and Rank.MAIN not in ranks.values():
        ranks[max(ranks)] = Rank.MAIN
    return ranks


def counts(line: np.ndarray) -> bool:
    """Whether a row or column counts 0, 1, 2... or 1, 2, 3..."""
    return bool(len(line) > 2 and line[0] in (0, 1) and (np.diff(line) == 1).all())
