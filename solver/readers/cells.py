"""Telling the numbers of a table from its titles and labels."""

import re
from array import array
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from solver import limits
from solver.errors import InputError
from solver.readers.candidates import check_points, quote

Row = tuple[int, list[str]]
SAMPLE_ROWS = 40
_SAMPLE_CELLS = 500
_LONGEST_NUMBER = 400

_FORTRAN = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+))[dDqQ]([-+]?\d+)|([-+]?\d*\.\d+)([-+]\d{3})")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{other}'’ \xa0\u202f]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_MISSING = re.compile(r"#.*|n/?a|null|none|-+|\*+|\?", re.IGNORECASE)
_TOTAL = re.compile(r"(?:grand )?(?:totals?|sum|summe|mean|average|min|max|std)\W*", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """The rectangle of numbers, with the row of labels above it, if any, and where each row stood in the file."""

    values: np.ndarray
    header: list[str]
    places: np.ndarray
    unit: str
    mark: str
    notes: tuple[str, ...]


def number(cell: str, mark: str = ".") -> float | None:
    """The number in a cell, where `mark` is the decimal mark."""
    text = cell.strip().removeprefix("'").replace("−", "-").replace("．", ".")
    if len(text) > _LONGEST_NUMBER:
        return None
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^-\d{mark}]", "", text)
    if mark == ",":
        if "." in text:
            return None
        text = text.replace(",", ".")
    if fortran := _FORTRAN.fullmatch(text):
        text = "e".join(part for part in fortran.groups() if part)
    try:
        return None if "_" in text else float(text)
    except ValueError:
        return None


def read_cells(rows: Iterator[Row], backwards: Iterator[Row], unit: str, semicolons: bool = False) -> Table:
    """The table in `rows`. Its last rows, from `backwards`, show what a row of data looks like."""
    sample = list(islice((row for row in backwards if any(map(_is_number, row[1][-3:]))), SAMPLE_ROWS))
    if not sample:
        raise InputError("it holds no numbers. Cells must be bare numbers, with any unit in the header.")
    mark = _decimal_mark(sample, unit, semicolons)
    forms = Counter((len(cells), _leading_labels(cells), _trailing_labels(cells)) for _, cells in sample)
    width, labels, remarks = max(forms, key=lambda form: (forms[form], form[0], -form[1], -form[2]))
    if remarks:
        rows = ((place, cells[:width] if len(cells) == width + remarks else cells) for place, cells in rows)
        width -= remarks

    heading: list[Row] = []
    for first in rows:
        named = bool(heading) and len(heading[-1][1]) == width and any(map(axis_name, heading[-1][1]))
        units = bool(heading) and not any(cell.strip(" -") and not cell.strip()[0].isalpha() for cell in first[1])
        if not (units and "-" in first[1]) and not _is_heading(first[1], width, labels, corner=not named):
            break
        heading.append(first)
    else:
        raise InputError("it holds no row of numbers. Cells must be bare numbers, with any unit in the header.")
    values, places, footer = _read_body(chain([first], rows), width, labels, mark, unit)
    notes = [f"{_span(skipped, unit)} read as text, not data." for skipped in (heading, footer) if skipped]
    if any(cell.strip() for cell in first[1][:labels]):
        notes.append("The first column was read as row labels.")
    if remarks:
        notes.append("The text at the end of each row was left out.")
    if heading and len(heading[-1][1]) > width and {"x", "y"} <= set(map(axis_name, heading[-1][1][:3])):
        raise InputError(f"the column {quote(heading[-1][1][width])}, named on {unit} {heading[-1][0]}, has no values.")
    # A row of units may stand between the names and the numbers.
    names = [cells for _, cells in heading[-2:] if len(cells) == width]
    header = next((cells for cells in names if any(map(axis_name, cells))), names[-1] if names else [])
    return Table(values, [cell.strip() for cell in header[labels:]], places, unit, mark, tuple(notes))


def axis_name(label: str) -> str | None:
    """The axis that a label such as "x", "Y (µm)" or "x_nm" names."""
    match = re.fullmatch(r"([xyz])(?:\s*[(\[].*|[ _/]+(?![xyz]$)[^\d=]+)?", label.strip().lower())
    return match[1] if match else None


def _is_number(cell: str) -> bool:
    return number(cell) is not None or number(cell, ",") is not None


def _leading_labels(cells: list[str]) -> int:
    return next(index for index, cell in enumerate(cells) if _is_number(cell))


def _trailing_labels(cells: list[str]) -> int:
    words = (cell.strip() for cell in reversed(cells))
    return next(n for n, word in enumerate(words) if _is_number(word) or _MISSING.fullmatch(word) or word[:1].isdigit())


def _is_heading(cells: list[str], width: int, labels: int, corner: bool = False) -> bool:
    """Whether a row above the data is a title or a header. A row of data with a fault in it must not pass as one."""
    body = cells[labels : labels + _SAMPLE_CELLS]
    numbers = sum(map(_is_number, body))
    words = sum(1 for cell in body if cell.strip() and not _is_number(cell) and not _MISSING.fullmatch(cell.strip()))
    if not body:
        return True
    if len(cells) != width:
        return words >= max(numbers, 1) or (
            not _is_number(cells[0]) and numbers < min(width - labels, _SAMPLE_CELLS) / 2
        )
    if numbers == len(body) - 1 and not _is_number(body[0]) and not _MISSING.fullmatch(body[0].strip()):
        # A corner before the coordinates or numbers of the columns.
        return (numbers == 0 and words > 0) or (corner and numbers > 1 and _evenly_spaced(body[1:]))
    return words > numbers


def _evenly_spaced(cells: list[str]) -> bool:
    return is_axis(np.array([number(cell.replace(",", ".")) for cell in cells], dtype=float))


def is_axis(coordinates: np.ndarray) -> bool:
    """Whether the numbers are evenly spaced, allowing for the digits lost in printing them."""
    if len(coordinates) < 2 or not np.isfinite(coordinates).all():
        return False
    even = np.linspace(coordinates[0], coordinates[-1], len(coordinates))
    return bool(np.abs(coordinates - even).max() < 0.1 * abs(even[1] - even[0]))


def _decimal_mark(sample: list[Row], unit: str, semicolons: bool) -> str:
    votes = Counter[str]()
    doubtful = None
    for place, cells in sample:
        for cell in cells[:_SAMPLE_CELLS]:
            point, comma = number(cell), number(cell, ",")
            if (point is None) != (comma is None):
                votes["," if point is None else "."] += 1
            elif point != comma and "," in cell:
                doubtful = place, cell
    if votes:
        return votes.most_common(1)[0][0]
    if doubtful and not semicolons:
        raise InputError(
            f"on {unit} {doubtful[0]}, the comma in {quote(doubtful[1])} could mark decimals or thousands. "
            "Save the table with decimal points and no thousands separators."
        )
    return "," if doubtful else "."


def _read_body(
    rows: Iterator[Row], width: int, labels: int, mark: str, unit: str
) -> tuple[np.ndarray, np.ndarray, list[Row]]:
    values, places = array("d"), array("q")
    footer: list[Row] = []
    for place, cells in rows:
        total = _TOTAL.fullmatch(cells[0].strip())
        if places and (total or (len(cells) != width and _is_heading(cells, width, labels))):
            footer.append((place, cells))
            continue
        if footer:
            raise InputError(
                f"{unit} {footer[0][0]} has text ({quote(' '.join(footer[0][1]))}) amid the numbers. "
                "Keep one table in the file."
            )
        if len(cells) != width:
            raise InputError(
                f"{unit} {place} has {len(cells)} {'cell' if len(cells) == 1 else 'cells'} where the other rows have "
                f"{width}. The table is ragged, or a cell is empty: every row needs the same number of values."
            )
        values.extend(_numbers(cells, labels, mark, f"{unit} {place}"))
        places.append(place)
        if len(values) > limits.GRID_POINTS:
            check_points((len(values),))
    table = np.frombuffer(values).reshape(len(places), width - labels)
    if not np.isfinite(table).all():
        row, column = np.argwhere(~np.isfinite(table))[0]
        raise InputError(
            f"{unit} {places[row]}, column {column + labels + 1} is "
            f"{'NaN' if np.isnan(table[row, column]) else 'infinite'}. Every point needs a finite number."
        )
    return table, np.frombuffer(places, dtype=np.int64), footer


def _numbers(cells: list[str], labels: int, mark: str, place: str) -> list[float]:
    joined = "\n".join(cells[labels:])
    if "_" not in joined and (mark == "." or "." not in joined):
        with suppress(ValueError):
            return list(map(float, joined.replace(mark, ".").split("\n")))
    found = []
    for column, cell in enumerate(cells[labels:], start=labels + 1):
        value = number(cell, mark)
        if value is None:
            fault = f"holds {quote(cell.strip())}, which is not a number" if cell.strip() else "is empty"
            if _is_number(cell):
                fault = f'holds {quote(cell.strip())}, but the decimal mark of the other cells is "{mark}"'
            raise InputError(f"{place}, column {column} {fault}. Every point needs a number.")
        found.append(value)
    return found


def _span(rows: list[Row], unit: str) -> str:
    first, last = rows[0][0], rows[-1][0]
    return f"{unit.title()} {first} was" if first == last else f"{unit.title()}s {first} to {last} were"
