"""Turning a table into fields. `_LAYOUTS` are tried in turn, and a plain grid is what remains."""

import math
import re
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from solver.errors import InputError
from solver.grids import describe_shape
from solver.readers.candidates import Candidate, Candidates, Rank, quote, unused_name
from solver.readers.coordinates import axis_name, is_axis, is_monotone, is_rounded_axis, size_of, unevenness, unit_in
from solver.readers.tables import signs
from solver.readers.tables.cells import number
from solver.readers.tables.lattice import SCATTERED, is_constant
from solver.readers.tables.points import counts, found_coordinates, named_columns, named_coordinates, point_fields
from solver.readers.tables.table import Table

_CORNERS = ("", "row", "rows", "index", "id", "label", "no", "no.", "y/x", "y\\x")
_ALONG_A_LINE = re.compile(r"(?:lateral|distance|position|arc.?length)(?:$|[ (\[_])", re.IGNORECASE)
_ROW_LABELS = "The first column was read as row labels."


def arrange(table: Table) -> Candidates:
    """The fields in a table. Whatever it was taken for, the name "table as it stands" gives its numbers as a grid."""
    if table.header.shape == table.values.shape and not table.names and min(table.values.shape) > 4:
        return _grid(table)
    found = {"table as it stands": _grid(table)["table"].ranked(Rank.ALIAS)}
    if between_axes := _grid_under_coordinates(table) or _grid_with_corner(table):
        return found | between_axes
    table = _without_labels(table)
    found["table"] = _grid(table)["table"].ranked(Rank.ALIAS)
    return found | next(filter(None, (layout(table) for layout in _LAYOUTS)))


def _grid_under_coordinates(table: Table) -> Candidates:
    """A grid with its x along the top and its y down the side, and a label or nothing in the corner."""
    across = [number(name, table.mark) for name in table.names[1:]]
    if len(across) < 2 or None in across:
        return {}
    if signs.continues(np.vstack([np.array(across), table.values[:3, 1:]])) and signs.continues(table.values.T):
        raise InputError(
            f"the first row starts with {quote(table.names[0])} as if it labelled the columns, but its numbers look "
            "like the rest of the field. Write a number or NaN in that cell."
        )
    if not is_rounded_axis(table.values[:, 0], table.printed_column(0)):
        raise InputError(
            f"the first row starts with {quote(table.names[0])} as if it labelled the columns, but the first column "
            f"(from {table.unit} {table.places[0]}) does not hold evenly spaced labels. Fill in or remove that cell."
        )
    return {"table": _between_axes(table, np.array(across))}


def _grid_with_corner(table: Table) -> Candidates:
    """The same with a number in the corner: gnuplot puts the count of columns there, and others put 0."""
    values = table.values
    x, y, corner = values[0, 1:], values[1:, 0], values[0, 0]
    if table.names or min(len(x), len(y)) < 3 or not (is_monotone(x) and is_monotone(y)):
        return {}
    usual, fewest = corner in (0, len(x)) or np.isnan(corner), min(len(x), len(y))
    even = all(is_rounded_axis(axis) and (fewest > 4 or is_axis(axis, 0.01)) for axis in (x, y))
    if signs.continues(values[:, 1:]) or signs.continues(values[1:].T):
        return {}
    uneven = unevenness("y", y) if is_rounded_axis(x) else unevenness("x", x)
    if not even and fewest > 4 and corner == len(x):
        raise InputError(uneven)
    if not (even and (usual or fewest > 3)) and not (usual and fewest > 4 and not is_monotone(values[1, 1:])):
        return {}
    inner = _between_axes(table.without_first_row(f"The corner, {corner:g}, was left out."), x)
    if even and (counts(values[0]) or not (is_axis(values[0]) and is_axis(values[:, 0]))):
        return {"table": inner}
    # The edges of a field may be straight lines, or rise as they please, so the user must say.
    inner = inner if even else Candidate.refused(inner.shape, uneven)
    return _grid(table) | {"table without its first row and column": inner}


def _between_axes(table: Table, x: np.ndarray) -> Candidate:
    y = table.values[:, 0]
    rising = tuple(slice(None, None, 1 if axis[0] < axis[-1] else -1) for axis in (y, x))
    size = size_of([x, y], [table.header.length_unit] * 2)
    table = table.without_first_column("The first row and the first column were read as x and y.")
    return table.field(
        table.values.shape, lambda values: values[rising], size=table.header.size((len(y), len(x))) or size
    )


def _without_labels(table: Table) -> Table:
    """The table less a first column and a first row that only label the others."""
    values, first = table.values, table.names[0] if table.names else None
    (rows, width), named = values.shape, named_columns(table)
    if rows > 1 and width > 1 and not (0 in named.values() and ("x" in named or len(named) > 1)):
        side = axis_name(first or "") == "y" and width > 2 and is_monotone(values[:, 0])
        # In a tall table of a few columns, 0, 1, 2... may as well be x.
        narrow = (
            (width == 2 and rows > 2) or rows >= 3 * width <= 12 or (rows >= 2 * width and signs.differ(values[:, 1:]))
        )
        numbered = _is_numbering(values[:, 0], values[:, 1:]) and (bool(named) or not narrow)
        if side or numbered or (first is not None and first.lower() in _CORNERS and not found_coordinates(table)):
            table = table.without_first_column(_ROW_LABELS)
            if side and values[0, 0] > values[-1, 0]:
                table = replace(table, values=table.values[::-1], places=table.places[::-1])
    if not table.names and _is_numbering(table.values[0], table.values[1:]):
        place = f"{table.unit.title()} {table.places[0]}"
        return table.without_first_row(f"{place} numbers the columns, and was not read as data.")
    return table


def _is_numbering(line: np.ndarray, rest: np.ndarray) -> bool:
    return counts(line) and bool((rest % 1 > 0).any())


def _points(table: Table) -> Candidates:
    """A row for each point of a grid, with its coordinates in any columns."""
    columns = named_coordinates(table) or found_coordinates(table)
    return point_fields(table, columns) if columns else {}


def _folded(table: Table) -> Candidates:
    """The values of a grid whose shape the header states, x fastest: a column for each field, or wrapped lines."""
    (rows, width), found = table.values.shape, dict[str, Candidate]()
    for shape in (shapes := _stated_shapes(table)):
        if shape == (rows, width) or (shape == (width, rows) and min(shape) > 1):
            return {}
        folded = table.noting(f"The values were put into the header's shape, {describe_shape(shape)}, with x fastest.")
        parts: dict[str, slice | int] = {}
        if math.prod(shape) == rows * width:
            parts[table.names[0] if width == 1 and table.names else "table"] = slice(None)
        elif math.prod(shape) == rows and min(shape) > 1:
            for column in range(width):
                parts[unused_name(table.names[column] if table.names else f"column {column + 1}", parts)] = column
        for name, part in parts.items():
            field = folded.field(shape, partial(_fold, part, shape), unit=unit_in(name))
            found[f"{name}, {shape[-1]} along x" if len(shapes) > 1 else name] = field
    return found


def _fold(columns: slice | int, shape: tuple[int, ...], values: np.ndarray) -> np.ndarray:
    return values[:, columns].reshape(shape)


def _stated_shapes(table: Table) -> list[tuple[int, ...]]:
    """Where the header does not say which count is that along x, the length of a row may. Otherwise the user must."""
    if table.header.shape:
        return [table.header.shape]
    (rows, width), whole = table.values.shape, table.header.whole
    triples = (one for one in zip(whole, whole[1:], whole[2:], strict=False) if min(one) > 1 and width in (1, one[0]))
    for sides in chain(table.header.sides[::-1], triples):
        if math.prod(sides) in (rows * width, rows) and sorted(sides)[-2] > 1:
            either = [tuple(side for side in sides[::way] if side > 1) for way in (-1, 1)]
            by_rows = [shape for shape in either if width in (shape[-1], math.prod(shape[1:]))]
            return list(dict.fromkeys(by_rows if by_rows and math.prod(sides) > rows else either))
    return []


def _profile(table: Table) -> Candidates:
    """A row for each point of a line: x and one value, or several."""
    values, named = table.values, named_columns(table)
    rows, width = values.shape
    if width == 1 and table.names and _ALONG_A_LINE.match(table.names[0]) and is_axis(values[:, 0], 0.001):
        return _refused(table, f"its only column, {quote(table.names[0])}, holds positions and no values.")
    if width < 2 or rows < 2:
        return {}
    if "x" in named:
        return point_fields(table, {"x": named["x"]})
    along = [column for column, name in enumerate(table.names[:100]) if _ALONG_A_LINE.match(name)]
    if len(along) == 1:
        return point_fields(table, {"x": along[0]})
    first = values[:, 0]
    if width == 2:
        even = rows > 2 and (is_axis(np.sort(first)) or is_rounded_axis(first, table.printed_column(0)))
    else:
        even = rows > 4 and (is_rounded_axis(first, table.printed_column(0)) if table.names else is_axis(first))
        even = (even or (rows == 4 > width and is_axis(first, 0.001))) and not signs.continues(values.T)
    if even and width > 4:
        rest = table.without_first_column(_ROW_LABELS)
        down = slice(None, None, 1 if first[0] < first[-1] else -1)
        grid = rest.field(rest.values.shape, lambda values: values[down])
        columns = point_fields(table, {"x": 0}) if width < 5000 else {}
        return {"table without its first column": grid} | columns
    if even or signs.is_uneven_profile(values):
        try:
            return point_fields(table, {"x": 0})
        except InputError as error:
            return _refused(table, str(error))
    last_is_x = rows >= max(3 * width, 8) and is_axis(values[:, -1]) and signs.is_smooth(values)
    if last_is_x and not is_constant(table, 0) and not signs.continues(values.T[::-1]):
        return point_fields(table, {"x": width - 1})
    return {}


def _points_in_columns(table: Table) -> Candidates:
    """A list of points that lies on its side: a row of x, perhaps one of y, and a row of values."""
    rows, width = table.values.shape
    if table.names or not 2 <= rows <= 4 or width < max(3 * rows, 8):
        return {}
    turned = Table(table.values.T, [], np.arange(width) + table.first_column, "column", notes=table.notes)
    if rows < 4 and is_axis(table.values[0]) and not is_axis(table.values[1]) and not signs.continues(table.values):
        return point_fields(turned, {"x": 0})
    return _points(turned)


def _scattered(table: Table) -> Candidates:
    """Points that lie on no grid, which are refused."""
    rows, width = table.values.shape
    plain = np.array([column for column in range(min(width, 17)) if not is_constant(table, column)], int)
    by_name = table.expects_points and width in (3, 4) and rows >= 3 * width and len(plain) > 1
    # Two columns are labelled as lengths and another is not, as those of one field would be.
    units = [unit_in(name) for name in table.names] if rows >= 3 * width > 6 else []
    by_labels = all(units[:2]) and len(set(units)) > 1
    if by_labels or (by_name and not signs.continues(table.values.T)) or signs.looks_scattered(table.values):
        return _refused(table, SCATTERED)
    return {}


def _grid_under_row(table: Table) -> Candidates:
    """A first row that is evenly spaced, where the field below it is not, may hold x. The user must say."""
    values = table.values
    if table.names or len(values) < 3 or values.shape[1] < 5 or not is_axis(values[0]) or signs.continues(values):
        return {}
    rest = table.without_first_row("The first row was read as labels.")
    along = slice(None, None, 1 if values[0, 0] < values[0, -1] else -1)
    return {"table without its first row": rest.field(rest.values.shape, lambda v: v[:, along])} | _grid(table)


def _blocks(table: Table) -> Candidates:
    """Equal blocks of rows between blank lines or comments may be layers or times. Where they do not join, ask."""
    (rows, width), steps = table.values.shape, np.diff(table.places)
    starts = np.flatnonzero(steps > steps.min(initial=rows)) + 1
    if not len(starts) or starts[0] < 2 or not np.array_equal([*starts, rows], range(starts[0], rows + 1, starts[0])):
        return {}
    shape, seen = (len(starts) + 1, int(starts[0]), width), f"Its rows stand in {len(starts) + 1} blocks of {starts[0]}"
    stacked = table.noting(f"{seen}, which were stacked along {'z' if width > 1 else 'y'}.")
    stack = stacked.field(shape[: 2 + (width > 1)], lambda values: values.reshape(shape).squeeze())
    rank = Rank.MAIN if signs.jumps_at(table.values, starts) else Rank.EXTRA
    return _grid(table.noting(f"{seen}, which were joined.")) | {"blocks stacked": stack.ranked(rank)}


def _grid(table: Table) -> Candidates:
    """The table itself, with its first row at y = 0."""
    unit = unit_in(table.names[0]) if len(table.names) == 1 else ""
    if table.header.lengths and table.header.value_unit and min(table.values.shape) > 1:
        table = table.noting("Gwyddion writes the top row first, and does not say so: initial.flip turns it.")
    for sides in [] if table.header.shape else table.header.sides[::-1]:
        if table.values.shape[1] in (sides[0], sides[-1]) and math.prod(sides) != table.values.size:
            stated = describe_shape(sides[::-1])
            table = table.noting(f"If {stated} in its header is a shape, the data does not fit it. Is it cut short?")
            break
    return {"table": table.field(tuple(size for size in table.values.shape if size > 1), np.squeeze, unit=unit)}


def _refused(table: Table, cause: str) -> Candidates:
    """What only looks like a list of points may be a grid after all, so a way to say so stays open."""
    advice = ' If the table is itself the grid, set initial.variable = "table".'
    grid = _grid(table)["table"]
    return {"points": Candidate.refused(grid.shape[:1], cause + advice), "table": grid.ranked(Rank.EXTRA)}


_LAYOUTS = (_points, _folded, _profile, _points_in_columns, _scattered, _grid_under_row, _blocks, _grid)
