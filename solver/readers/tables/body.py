"""Finding the rectangle of numbers among the rows of a file, and reading it."""

import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from solver.errors import InputError
from solver.readers.candidates import check_points, quote
from solver.readers.tables import cells as cell
from solver.readers.tables.cells import SAMPLE_CELLS, Row
from solver.readers.tables.header import read_header
from solver.readers.tables.heading import check_counts, column_names, find_heading
from solver.readers.tables.sheet import LONGEST_HEADING, SAMPLE_ROWS, Block, Form, Sheet
from solver.readers.tables.table import Table

_MOST_GAPS = 10_000
_TOTAL = re.compile(r"(?:grand )?(?:totals?|sum|summe|mean|average|min|max|std)\W*", re.IGNORECASE)


def read_sheet(sheet: Sheet) -> Table:
    """The one table on a sheet. Its last rows show what a row of data looks like."""
    sample = _last_rows(sheet.backwards())
    form = _form(sample, cell.decimal_mark(sample, sheet.unit, sheet.has_semicolons))
    heading, first = find_heading(map(form.without_remarks, sheet.rows()), form, sample[0].place)
    table, footer = _read_body(sheet.body(first.place, form), form, sheet.unit)
    notes = [f"{_span(skipped, sheet.unit)} read as text, not data." for skipped in (heading, footer) if skipped]
    if any(label.strip() for label in first.cells[: table.first_column - 1]):
        notes.append("The first column was read as row labels.")
    if form.remarks:
        notes.append("The text at the end of each row was left out.")
    above = sheet.above(first.place)
    printed = [row.cells[:SAMPLE_CELLS] for row in sample]
    names = column_names(table, heading, above, sheet)
    table = replace(table, names=names, notes=tuple(notes), header=read_header(above), printed=printed)
    return check_counts(table, heading, form)


def _last_rows(backwards: Iterator[Row]) -> list[Row]:
    sample: list[Row] = []
    room = 200_000
    for row in islice(backwards, 50 * LONGEST_HEADING):
        if any(map(cell.is_number, row.cells[-3:] + row.cells[len(row.cells) // 2 :][:1])):
            sample.append(row)
            room -= row.slots
        elif len(sample) > 2 and cell.is_word(row.cells[-1]):
            break
        if len(sample) == SAMPLE_ROWS or room < 0:
            break
    if not sample:
        raise InputError("it holds no numbers. Cells must be bare numbers, with any unit in the header.")
    return sample


def _form(sample: list[Row], mark: str) -> Form:
    forms = [(len(cells), *cell.labels_of(cells)) for _, cells, _ in sample]
    votes = Counter(forms)
    # A short table may have more lines of header than of data, but hardly more numbers there.
    width, labels, remarks = max(votes, key=lambda f: (votes[f] * (f[0] - f[1] - f[2]), f[0], -f[1], -f[2]))
    alike = [row for row, form in zip(sample, forms, strict=True) if form == (width, labels, remarks)]
    margin = all(cell.is_missing(label) for row in alike for label in row.cells[:labels])
    slots = width - remarks if remarks else min(row.slots for row in alike)
    return Form(width - remarks, labels, remarks, slots, margin, mark)


def _read_body(parts: Iterable[Row | Block], form: Form, unit: str) -> tuple[Table, list[Row]]:
    """The table, and the rows of text below it."""
    values, places = array("d"), array("q")
    skipped = 0 if form.margin else form.labels
    columns, footer = form.slots - skipped, list[Row]()
    gaps: dict[tuple[int, int], str] = {}
    for part in parts:
        if isinstance(part, Row):
            part = form.without_remarks(part)
            odd = len(part.cells) != form.width and cell.is_heading(part, form.width, form.labels)
            if places and (odd or _TOTAL.fullmatch(part.cells[0].strip())):
                footer = [*footer[:1], part]
                continue
        if footer:
            text = quote(" ".join(footer[0].cells[:30]))
            raise InputError(
                f"{unit} {footer[0].place} has text ({text}) amid the numbers. Keep one table in the file."
            )
        check_points((len(values) + columns * (len(part.places) if isinstance(part, Block) else 1),))
        if isinstance(part, Block):
            padding = ((0, 0), (0, columns - part.values.shape[1]))
            values.frombytes(np.pad(part.values, padding, constant_values=np.nan).tobytes())
            places.frombytes(part.places.astype(np.int64).tobytes())
            continue
        if part.slots < form.width or len(part.cells) > form.slots:
            raise form.ragged(part, unit)
        values.extend(_numbers(part, skipped, form, unit, gaps))
        values.extend([np.nan] * (form.slots - max(len(part.cells), skipped)))
        places.append(part.place)
    table = np.frombuffer(values).reshape(len(places), columns)
    filled = np.flatnonzero(~np.isnan(table).all(axis=0)) + skipped
    first, end = min([form.labels, *filled[:1]]), max([form.width, *filled[-1:] + 1])
    table = table[:, first - skipped : end - skipped]
    return Table(table, [], np.frombuffer(places, np.int64), unit, int(first) + 1, gaps=gaps, mark=form.mark), footer


def _numbers(row: Row, skipped: int, form: Form, unit: str, gaps: dict[tuple[int, int], str]) -> list[float]:
    """The numbers of a row, with NaN for those that are missing, which are described in `gaps`."""
    joined, mark = "\n".join(row.cells[skipped:]), form.mark
    if len(row.cells) < form.slots and len(gaps) < _MOST_GAPS:
        gaps[row.place, len(row.cells) + 1] = "is empty"
    if "_" not in joined and (mark == "." or "." not in joined):
        with suppress(ValueError):
            return list(map(float, joined.replace(mark, ".").split("\n")))
    found = []
    for column, text in enumerate(row.cells[skipped:], start=skipped + 1):
        value = cell.number(text, mark) if text else None
        if value is None and column > form.labels and not cell.is_missing(text):
            fault = (
                f'but the decimal mark of the other cells is "{mark}"'
                if cell.is_number(text)
                else "which is not a number"
            )
            raise InputError(
                f"{unit} {row.place}, column {column} holds {quote(text.strip())}, {fault}. Every point needs a number."
            )
        if value is None and len(gaps) < _MOST_GAPS:
            gaps[row.place, column] = f"holds {quote(text.strip())}" if text.strip() else "is empty"
        found.append(np.nan if value is None else value)
    return found


def _span(rows: list[Row], unit: str) -> str:
    first, last = rows[0].place, rows[-1].place
    return f"{unit.title()} {first} was" if first == last else f"{unit.title()}s {first} to {last} were"
