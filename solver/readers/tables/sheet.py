"""What a text file and a worksheet have in common: rows of cells, most of which have one form."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from solver.errors import InputError
from solver.readers.tables.cells import Row

SAMPLE_ROWS = 40
LONGEST_HEADING = 20_000


class Block(NamedTuple):
    """Rows of plain numbers that were read at once."""

    places: np.ndarray
    values: np.ndarray


@dataclass(frozen=True)
class Form:
    """What a row of data looks like: `width` cells, of which the first `labels` hold no number, and then `remarks`.

    Where values are missing at the ends of rows, other rows may be longer, up to `slots`, and may have values in the
    place of the labels, if those are only a `margin`.
    """

    width: int
    labels: int
    remarks: int
    slots: int
    margin: bool
    mark: str

    def without_remarks(self, row: Row) -> Row:
        """The row less the text at its end."""
        if self.remarks and len(row.cells) == self.width + self.remarks:
            return Row(row.place, row.cells[: self.width], self.width)
        return row

    def ragged(self, row: Row, unit: str) -> InputError:
        """The error for a row of another length."""
        count = len(row.cells)
        return InputError(
            f"{unit} {row.place} has {count} {'cell' if count == 1 else 'cells'} where the other rows have "
            f"{self.width}. The table is ragged, or a cell is empty: every row needs the same number of values."
        )


class Sheet(Protocol):
    """Rows of cells, whose places are counted in a `unit`. Empty rows and comments are left out."""

    unit: str
    has_semicolons: bool

    def rows(self) -> Iterator[Row]:
        """From the first."""

    def backwards(self) -> Iterator[Row]:
        """From the last."""

    def body(self, place: int, form: Form) -> Iterator[Row | Block]:
        """From `place` on, in blocks where that is quicker."""

    def above(self, place: int) -> list[str]:
        """The text before `place`, comments included."""

    def splittings(self, line: str) -> Iterator[list[str]]:
        """The ways in which a line of `above` might be split into the names of columns."""
