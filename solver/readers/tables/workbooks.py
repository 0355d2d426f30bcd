"""Reading Excel workbooks."""

import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

from solver.errors import InputError
from solver.readers.candidates import EXPORT_ADVICE, Candidate, Candidates, Rank, check_archive, quote
from solver.readers.tables.body import read_sheet
from solver.readers.tables.cells import Row, is_number, make_row
from solver.readers.tables.layouts import arrange
from solver.readers.tables.sheet import Form
from solver.readers.tables.text import is_comment

MOST_CELLS = 2**22 + 2**16
_MOST_SHARED_BYTES = 32 * 2**20


class Worksheet:
    """The values of a worksheet as a `Sheet`. It may have at most `room` cells, and leaves what remains of that."""

    unit, has_semicolons = "row", False

    def __init__(self, values: Iterator[tuple[object, ...]], room: int) -> None:
        rows = []
        for place, row in enumerate(values, start=1):
            if (room := room - max(len(row), 4)) < 0:
                raise InputError("it has more cells than a grid of 2048 × 2048 points. Save it as .csv.")
            rows.append(make_row(place, ["" if value is None else str(value) for value in row]))
        # A worksheet does not store the empty cells at the end of a row.
        widest = max((len(row.cells) for row in rows), default=0)
        self._all = [row._replace(slots=widest) for row in rows if row.cells]
        self.data, self.room = [row for row in self._all if not is_comment(row.cells[0])], room

    def rows(self) -> Iterator[Row]:
        """From the first."""
        return iter(self.data)

    def backwards(self) -> Iterator[Row]:
        """From the last."""
        return reversed(self.data)

    def body(self, place: int, form: Form) -> Iterator[Row]:
        """From `place` on."""
        return (row for row in self.data if row.place >= place)

    def above(self, place: int) -> list[str]:
        """The rows before `place`, with tabs between their cells."""
        return ["\t".join(row.cells) for row in self._all if row.place < place]

    def splittings(self, line: str) -> Iterator[list[str]]:
        """The cells of a line of `above`."""
        yield line.lstrip("#%! ").split("\t")


def read_workbook(stream: IO[bytes]) -> Candidates:
    """Every sheet with numbers on it. A fault in one sheet matters only once that sheet is chosen."""
    import openpyxl

    _check_workbook(zipfile.ZipFile(stream))
    found: Candidates = {}
    room = MOST_CELLS
    for stored in openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False).worksheets:
        stored.reset_dimensions()
        sheet = Worksheet(stored.iter_rows(values_only=True), room)
        room = sheet.room
        if any(is_number(cell) for row in sheet.data for cell in row.cells):
            found |= _fields_on(sheet, stored.title)
    return found


def _check_workbook(archive: zipfile.ZipFile) -> None:
    check_archive(archive)
    names = archive.namelist()
    if "[Content_Types].xml" not in names:
        if "content.xml" in names:
            raise InputError("it is an OpenDocument file. Save it as .xlsx or .csv.")
        raise InputError(f"it is a zip archive, but no workbook. Unpack it if it holds your file. Or: {EXPORT_ADVICE}")
    if "xl/workbook.bin" in names:
        raise InputError("it is a binary workbook. Save it as .xlsx or .csv.")
    # Unlike the sheets, these parts are read whole.
    whole = [one for one in archive.infolist() if one.filename.endswith(".xml") and "/worksheets/" not in one.filename]
    if sum(one.file_size for one in whole) > _MOST_SHARED_BYTES:
        raise InputError(f"its text and styles take more than {_MOST_SHARED_BYTES // 2**20} MiB. Save it as .csv.")


def _fields_on(sheet: Worksheet, title: str) -> Candidates:
    place = f"in the sheet {quote(title)},"
    try:
        arrays = arrange(read_sheet(sheet))
    except InputError as error:
        return {title: Candidate.refused((len(sheet.data), max(2, sheet.data[0].slots)), f"{place} {error}")}
    for name, array in arrays.items():
        if locate := array.locate:
            arrays[name] = replace(array, locate=lambda point, locate=locate: f"{place} {locate(point)}")  # type: ignore[misc]
    main = [name for name, array in arrays.items() if array.rank is Rank.MAIN]
    found = {f"{title}/{name}": array for name, array in arrays.items()}
    if len(main) == 1:
        return {title: arrays[main[0]]} | found | {f"{title}/{main[0]}": arrays[main[0]].ranked(Rank.ALIAS)}
    return found
