"""Splitting text tables and workbooks into cells, as people really save them."""

import codecs
import csv
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from typing import IO, NoReturn

from solver import limits
from solver.errors import InputError
from solver.readers.arrangement import arrange
from solver.readers.candidates import Candidate, check_archive, check_points, check_unpacked, quote
from solver.readers.cells import SAMPLE_ROWS, Row, axis_name, number, read_cells

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A spreadsheet's errors, such as #N/A and #DIV/0!, are cells and not comments.
_COMMENT = re.compile(r'(?:^"?|\s)(?:#(?!N/A|[A-Z/0]+[!?])|//|!\s)|^"?[%!]')
_COMMA_NUMBER = re.compile(r"[-+−]?(?:\d+|\d{1,3}(?:\.\d{3})+),\d+(?:[eEdD][-+]?\d+)?")
_PLAIN_INTEGER = re.compile(r"0|[1-9]\d*")


def read_table(stream: IO[bytes]) -> dict[str, Candidate]:
    check_unpacked(stream.seek(0, 2))
    stream.seek(0)
    lines = re.split(r"\r\n|\r|\n", _decode(stream.read()))
    delimiter = _delimiter(lines)
    _uncomment_header(lines, delimiter)

    def rows(numbers: range) -> Iterator[Row]:
        for index in numbers:
            if cells := _split(_content(lines[index]), delimiter):
                yield index + 1, cells

    table = read_cells(rows(range(len(lines))), rows(range(len(lines))[::-1]), "line", semicolons=delimiter == ";")
    return arrange(table)


def read_workbook(stream: IO[bytes]) -> dict[str, Candidate]:
    """Every sheet with numbers on it. A fault in one sheet matters only once that sheet is chosen."""
    import openpyxl

    check_archive(zipfile.ZipFile(stream))
    with warnings.catch_warnings():
        # It warns of styles and extensions that it does not know, which have no bearing on the values.
        warnings.simplefilter("ignore")
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        sheets = {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()
            rows = list(_sheet_rows(sheet.iter_rows(values_only=True)))
            if any(number(cell.replace(",", ".")) is not None for _, cells in rows for cell in cells):
                sheets[sheet.title] = rows
    found: dict[str, Candidate] = {}
    for title, rows in sheets.items():
        try:
            arrays = arrange(read_cells(iter(rows), reversed(rows), "row"))
        except InputError as error:
            shape = (len(rows), max(2, *(len(cells) for _, cells in rows)))
            arrays = {title: _faulty(shape, f"in the sheet {quote(title)}, {error}")}
        found |= {title if len(arrays) == 1 else f"{title}/{name}": array for name, array in arrays.items()}
    return found


def _faulty(shape: tuple[int, ...], message: str) -> Candidate:
    def load() -> NoReturn:
        raise InputError(message)

    return Candidate(shape, load)


def _sheet_rows(rows: Iterator[tuple[object, ...]]) -> Iterator[Row]:
    seen = 0
    for place, row in enumerate(rows, start=1):
        seen += max(len(row), 1)
        if seen > limits.GRID_POINTS:
            check_points((seen,))
        cells = _trimmed(["" if value is None else str(value) for value in row])
        if cells and _content(cells[0] or "0"):
            yield place, cells


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    even, odd = data[0:400:2], data[1:400:2]
    if encoding == "utf-8" and max(even.count(0), odd.count(0)) > len(even) / 2:
        encoding = "utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Every legacy code page writes digits and delimiters alike, so a wrong guess can only garble a label.
        text = data.decode("cp1252", errors="replace")
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("it holds binary data, not a table of numbers.")
    return text


def _content(line: str) -> str:
    """The line without its comment."""
    if "#" in line or "%" in line or "!" in line or "//" in line:
        start = len(line) - len(line.lstrip())
        if comment := _COMMENT.search(line[start:]):
            return line[: start + comment.start()]
    return line


def _uncomment_header(lines: list[str], delimiter: str) -> None:
    """NumPy and gnuplot write the names of the columns in a comment, and "# y x h" must not be read as x, y, h."""
    first = next(index for index, line in enumerate(lines) if _content(line).strip())
    for index in range(max(first - 2, 0), first):
        names = _split(lines[index].lstrip("#%! "), delimiter)
        if {"x", "y"} <= set(map(axis_name, names)) and len(names) == len(_split(_content(lines[first]), delimiter)):
            lines[index] = lines[index].lstrip("#%! ")


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def _split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return _trimmed(line.split(None if delimiter == " " else delimiter))
    if delimiter == " ":
        line = " ".join(line.split())
    return _trimmed(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))


def _delimiter(lines: list[str]) -> str:
    """The delimiter of the last lines, which are data however long the heading is. A space means any blanks."""
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0].rstrip(" "), re.IGNORECASE):
        return declared[1]
    sample: list[str] = []
    for line in map(_content, reversed(lines)):
        if re.search(r"\d", line):
            sample.append(line.strip())
            if len(sample) == SAMPLE_ROWS:
                break
    if not sample:
        raise InputError("it holds no numbers.")
    votes = Counter(map(_line_delimiter, sample))
    delimiter = votes.most_common(1)[0][0]
    pairs = [line for line in sample if _COMMA_NUMBER.fullmatch(line)]
    if delimiter == "," and pairs and all(line in pairs or "," not in line or line[0].isalpha() for line in sample):
        return _pairs_or_decimals(lines, pairs)
    return delimiter


def _line_delimiter(line: str) -> str:
    bare = re.sub(r'"[^"]*"', "0", line)
    for mark in ";|":
        if mark in bare.rstrip(mark):
            return mark
    if "\t" in bare and not re.search(r",\s|\d +[-+]?\d*[.]\d", bare):
        return "\t"
    words = [word for word in bare.split() if "," in word]
    if not words or (len(bare.split()) > 1 and all(_COMMA_NUMBER.fullmatch(word) for word in words)):
        return ";" if bare.endswith(";") and " " not in bare else " "
    return ";" if bare.endswith(";") and bare.count(",") == 1 else ","


def _pairs_or_decimals(lines: list[str], pairs: list[str]) -> str:
    """Whether "3,25" is two whole numbers or one with a decimal comma."""
    if any(not _PLAIN_INTEGER.fullmatch(line.partition(",")[2]) for line in pairs):
        return " "
    content = [line for line in map(_content, lines) if line.strip()]
    first = next(index for index, line in enumerate(content) if _COMMA_NUMBER.fullmatch(line.strip()))
    if first and content[first - 1].count(",") == 1:
        return ","
    # As two columns this would be a profile, and a profile gives no x twice.
    if len({line.partition(",")[0] for line in pairs}) < len(pairs):
        return " "
    raise InputError(
        f"line {lines.index(content[first]) + 1}, {quote(content[first])}, could be two whole numbers or one with a "
        'decimal comma. Add a first line "sep=," for two columns, or "sep=;" for decimal commas.'
    )
