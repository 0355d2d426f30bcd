"""The rows above a table: where they end, and which of them names the columns."""

import re
from collections.abc import Iterator
from itertools import chain, islice, takewhile

import numpy as np

from solver.errors import InputError
from solver.readers.candidates import quote
from solver.readers.coordinates import axis_name, role_of
from solver.readers.tables import cells as cell
from solver.readers.tables.cells import SAMPLE_CELLS, Row
from solver.readers.tables.header import read_header
from solver.readers.tables.sheet import LONGEST_HEADING, Form, Sheet
from solver.readers.tables.table import Table

_UNIT = re.compile(r"[)\]]($| @)")


def find_heading(rows: Iterator[Row], form: Form, last_place: int) -> tuple[list[Row], Row]:
    """The rows above the data, and its first row."""
    seen: list[Row] = []
    kinds = ""  # a letter for each row: heading, data, or other
    for row in islice(takewhile(lambda row: row.place <= last_place, rows), LONGEST_HEADING):
        before = seen[-1].cells if kinds.endswith("h") else []
        named = len(before) == form.width and any(map(axis_name, before[:SAMPLE_CELLS]))
        units = before and all(not text.strip(" -") or text.strip()[0].isalpha() for text in row.cells)
        values = row.cells[form.labels : form.labels + SAMPLE_CELLS]
        if (units and "-" in row.cells) or cell.is_heading(row, form.width, form.labels, corner=not named):
            kinds += "h"
        elif len(row.cells) <= form.slots and row.slots >= form.width and not any(map(cell.is_word, values)):
            kinds += "d"
        else:
            kinds += "o"
        seen.append(row if row.slots <= SAMPLE_CELLS else row._replace(cells=row.cells[: SAMPLE_CELLS + form.labels]))
        if kinds.endswith("ddd") or kinds.count("d") > 20:
            break
    if kinds.strip("h") == "":
        raise InputError("it holds no row of numbers. Cells must be bare numbers, with any unit in the header.")
    start = len(kinds) - len(kinds.lstrip("h"))
    if kinds.endswith("ddd") and not kinds.startswith("d"):
        # A header may hold numbers, as far as its last line of text, and statements such as "Length, 15" after that.
        start = kinds.rfind("h") + 1
        while kinds[start] == "o" and _is_statement(seen[start], seen[start + 1], form):
            start += 1
    # A line of bare counts is checked against the table once that is read.
    if kinds[start : start + 3] == "odd" and _counts(seen[start], form):
        start += 1
    return seen[:start], seen[start]


def _is_statement(row: Row, following: Row, form: Form) -> bool:
    """Whether a row that begins with a word, where the data has none, is no row of data with a slip in it."""
    if form.labels or not cell.is_word(row.cells[0]):
        return False
    states = read_header([",".join(row.cells[:10])]) != read_header([])
    return states or following.place > row.place + 1 or row.cells[0].rstrip().endswith((":", "="))


def _counts(row: Row, form: Form) -> list[int]:
    """The whole numbers that begin a row of numbers of another length than the data's."""
    if len(row.cells) == form.width or len(row.cells) > 8 or not all(map(cell.is_number, row.cells)):
        return []
    return [int(text) for text in takewhile(lambda text: text.strip().isdecimal(), row.cells[:3])]


def check_counts(table: Table, heading: list[Row], form: Form) -> Table:
    """Accept a line such as "6 5" above the data only if it gives the data's shape or its number of rows."""
    rows, columns = table.values.shape
    if not heading and columns == 1 and table.values[0, 0] == rows - 1 > 3 and (table.values[1:] % 1).any():
        return table.without_first_row(f"{table.unit.title()} {table.places[0]} counts the values, and is not data.")
    if not heading or not (counts := _counts(heading[-1], form)):
        return table
    products = np.cumprod(np.array(counts, float)).tolist()
    if products[0] == rows or (rows in products and columns > 2) or rows * columns in products[1:]:
        return table
    raise form.ragged(heading[-1], table.unit)


def column_names(table: Table, heading: list[Row], above: list[str], sheet: Sheet) -> list[str]:
    """The labels of the columns. They may stand in a comment, and a row of units may come below them."""
    skipped = table.first_column - 1
    width = skipped + table.values.shape[1]
    plain = [row.cells for row in heading[-2:] if len(row.cells) == width]
    lines = [line for line in above if line.strip(" \t,;#%-=")][:-4:-1]
    others = [names for line in lines for names in sheet.splittings(line)]
    if width > SAMPLE_CELLS and heading and heading[-1].slots >= width:
        plain = [names for names in others[:1] if len(names) == width]
    fitting = [names for names in others if len(names) == width and all(map(cell.is_word, names[skipped:][:50]))]
    # R writes no label over its row numbers.
    fitting += [["", *names] for names in others[:1] if len(names) == width - 1 and _names_axes(names)]
    for names in chain(plain, fitting):
        if "x" in map(role_of, names[:SAMPLE_CELLS]) or (names in plain and any(map(axis_name, names[:SAMPLE_CELLS]))):
            return [name.strip() for name in names[skipped:]]
    if heading and len(last := heading[-1].cells) > width and _names_axes(last[:3]) and cell.is_word(last[-1]):
        raise InputError(f"the column {quote(last[width])}, named on {table.unit} {heading[-1].place}, has no values.")
    # A comment must name columns, and not merely be a sentence with as many words.
    naming = (names for names in fitting if any(role_of(n) or _UNIT.search(n) for n in names[:SAMPLE_CELLS]))
    names = plain[-1] if plain else next(naming, [])
    return [name.strip() for name in names[skipped:]]


def _names_axes(names: list[str]) -> bool:
    return {"x", "y"} <= set(map(axis_name, names[:SAMPLE_CELLS]))
