"""A rectangle of numbers that remembers where each of them stood in its file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from solver.readers.candidates import Candidate, Size, quote
from solver.readers.gaps import describe
from solver.readers.tables.header import Header


@dataclass(frozen=True)
class Table:
    """`values` has NaN for a missing number. `names` label its columns, or are empty.

    Row i stood at `places[i]`, counted in a `unit` such as "line", and column 0 was the file's `first_column`.
    `gaps` says what stood in some of the cells with no number, by place and column. `printed` are a few rows as text,
    with `mark` as their decimal mark.
    """

    values: np.ndarray
    names: Sequence[str]
    places: np.ndarray
    unit: str
    first_column: int = 1
    notes: tuple[str, ...] = ()
    header: Header = field(default_factory=Header)
    gaps: dict[tuple[int, int], str] = field(default_factory=dict)
    printed: Sequence[Sequence[str]] = ()
    mark: str = "."
    expects_points: bool = False

    def noting(self, note: str) -> "Table":
        """The same table with one more note."""
        return replace(self, notes=(*self.notes, note))

    def without_first_column(self, note: str) -> "Table":
        """The table that is left, and a note of why."""
        rest = replace(self, values=self.values[:, 1:], names=self.names[1:], first_column=self.first_column + 1)
        return rest.noting(note)

    def without_first_row(self, note: str) -> "Table":
        """The table that is left, and a note of why."""
        return replace(self, values=self.values[1:], places=self.places[1:]).noting(note)

    def printed_column(self, column: int) -> list[str]:
        """A few cells of a column as they stand in the file."""
        at = self.first_column - 1 + column
        return [cells[at] for cells in self.printed if at < len(cells)]

    def column_name(self, column: int) -> str:
        """A column as a message names it."""
        if self.names and self.names[column]:
            return quote(self.names[column])
        return f"{'row' if self.unit == 'column' else 'column'} {self.first_column + column}"

    def cell(self, row: int, column: int) -> str:
        """Where a missing value stands, and what stands there."""
        place, at = int(self.places[row]), self.first_column + column
        what = self.gaps.get((place, at)) or describe(self.values[row, column])
        return (
            f"column {place}, row {at} {what}" if self.unit == "column" else f"{self.unit} {place}, column {at} {what}"
        )

    def field(
        self,
        shape: tuple[int, ...],
        take: Callable[[np.ndarray], np.ndarray] = np.asarray,
        *,
        size: Size | None = None,
        unit: str = "",
        absent: Callable[[int], str] = str,
    ) -> Candidate:
        """The field of `shape` that `take` makes of the values. It gives NaN at a point that is `absent`."""

        def load() -> np.ndarray:
            self.header.check(shape, self.values.shape)
            values = take(self.values)
            marked = np.zeros(values.shape, bool)
            for mark in self.header.marks[:10]:
                marked |= np.abs(values - mark) <= 1e-6 * abs(mark)
            return np.ma.masked_array(values, marked)

        def locate(point: int) -> str:
            cell = take(np.arange(self.values.size, dtype=float).reshape(self.values.shape)).flat[point]
            return absent(point) if np.isnan(cell) else self.cell(*divmod(int(cell), self.values.shape[1]))

        notes, size = self.notes, size or self.header.size(shape)
        if len(shape) == 1 and self.header.points not in (0, shape[0], len(self.values)):
            notes += (f"Its header states {self.header.points:,} points, but there are {shape[0]:,}. Is it cut short?",)
        return Candidate(shape, load, notes, size, unit or self.header.value_unit, locate=locate)
