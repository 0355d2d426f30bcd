"""Single cells and rows: which are numbers, which are missing, and which are titles or labels."""

import re
from collections import Counter
from operator import indexOf
from typing import NamedTuple

import numpy as np

from solver.errors import InputError
from solver.readers.candidates import quote
from solver.readers.coordinates import is_monotone, is_rounded_axis

SAMPLE_CELLS = 500
_LONGEST_NUMBER = 400

_FORTRAN = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+))[dDqQ]([-+]?\d+)|([-+]?\d*\.\d+)([-+]\d{3})")
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{other}'’ \xa0\u202f]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_MISSING = re.compile(r"|#.*|n/?a|null|none|no ?data|missing|bad|-+|\*+|\?|-?nan\(\w*\)|-?1[.,]#\w+", re.IGNORECASE)


class Row(NamedTuple):
    """The `cells` at one `place` of a file, less the empty ones at the end. With those there are `slots`."""

    place: int
    cells: list[str]
    slots: int


def make_row(place: int, cells: list[str]) -> Row:
    """A row of these cells, which are trimmed in place."""
    slots = len(cells)
    while cells and not cells[-1].strip():
        cells.pop()
    return Row(place, cells, slots)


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


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark."""
    return number(cell) is not None or number(cell, ",") is not None


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or says that its value is missing."""
    return bool(_MISSING.fullmatch(cell.strip()))


def is_word(cell: str) -> bool:
    """Whether a cell is text that does not stand for a value."""
    return not is_missing(cell) and not is_number(cell)


def labels_of(cells: list[str]) -> tuple[int, int]:
    """How many cells come before the first number, and how many cells of text after the last value."""
    words = (cell.strip() for cell in reversed(cells))
    are_values = (is_number(word) or (word and is_missing(word)) or word[:1].isdigit() for word in words)
    return indexOf(map(is_number, cells), True), indexOf(map(bool, are_values), True)


def is_heading(row: Row, width: int, labels: int, corner: bool = False) -> bool:
    """Whether a row is a title or a header, for data of `width` cells that begin with `labels` labels.

    A row of data with a fault in it must not pass as one. With `corner`, the columns may be headed by coordinates.
    """
    cells, body = row.cells, row.cells[labels : labels + SAMPLE_CELLS]
    numbers, words = sum(map(is_number, body)), sum(map(is_word, body))
    if not body:
        return True
    if len(cells) != width and (row.slots < width or any(map(is_word, cells[:SAMPLE_CELLS]))):
        few = numbers < min(width - labels, SAMPLE_CELLS) / 2
        return words >= max(numbers, 1) or (not is_number(cells[0]) and few)
    if len(cells) == width and numbers == len(body) - 1 and (is_word(body[0]) or not body[0].strip()):
        return (numbers == 0 and words > 0) or (corner and numbers > 1 and _are_coordinates(body[1:]))
    return words > numbers


def _are_coordinates(cells: list[str]) -> bool:
    values = np.array([number(cell.replace(",", ".")) for cell in cells], dtype=float)
    return is_monotone(values) and is_rounded_axis(values, cells)


def decimal_mark(sample: list[Row], unit: str, semicolons: bool) -> str:
    """The mark that most cells can only be read with. Between `semicolons`, a doubtful comma marks decimals."""
    votes = Counter[str]()
    doubtful = None
    for place, cells, _ in sample:
        for cell in cells[:SAMPLE_CELLS]:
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
