"""Splitting text into lines and cells, as people really save it. Only one chunk of lines is in memory at a time."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, takewhile

import numpy as np

from solver.errors import InputError
from solver.readers.candidates import EXPORT_ADVICE, quote
from solver.readers.tables.cells import Row, make_row
from solver.readers.tables.sheet import LONGEST_HEADING, SAMPLE_ROWS, Block, Form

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
_WORD = re.compile(r"[^\W\d]{2}")
# A unit or a time belongs to the name before it, as in "u (1) @ t=0" and "X Pos mm".
_BETWEEN_NAMES = re.compile(r"(?<![@,/\s])\s++(?![(\[@/]|(?:pos(?:ition)?|coord\w*|axis|[nuµμmc]m)\b)", re.IGNORECASE)
_CHUNK = 2**16
_MOST_CELLS_IN_A_LINE = 2**21
_MOST_LINES_OF_TEXT = 10**6
_COMMENT_LINE = re.compile(r'\n[ \t"]*+(?:[#%!]|//)')

Line = tuple[int, str]


def decode(data: bytes) -> str:
    """The text of a file in any encoding, with a line feed at the end of each line."""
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
        raise InputError(f"it holds binary data, not a table of numbers. {EXPORT_ADVICE}")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def chunks(text: str) -> Iterator[tuple[int, str]]:
    """Pieces of whole lines, each with the number of its first line."""
    start, place = 0, 1
    while start < len(text):
        end = text.find("\n", start + _CHUNK) + 1 or len(text)
        yield place, text[start:end]
        start, place = end, place + text.count("\n", start, end)


class Text:
    """A text table as a `Sheet`."""

    unit = "line"

    def __init__(self, text: str) -> None:
        if next(islice(_COMMENT_LINE.finditer(text), _MOST_LINES_OF_TEXT, None), None):
            raise InputError(f"it has more than {_MOST_LINES_OF_TEXT:,} lines of comment. Remove them.")
        self._text = text
        self._delimiter = self._find_delimiter()
        self.has_semicolons = self._delimiter == ";"

    def rows(self) -> Iterator[Row]:
        """From the first."""
        return self._rows(self._lines())

    def backwards(self) -> Iterator[Row]:
        """From the last."""
        return self._rows(self._lines_backwards())

    def body(self, place: int, form: Form) -> Iterator[Row | Block]:
        """From `place` on. A chunk of plain numbers is left to NumPy, which is many times quicker."""
        for first, chunk in chunks(self._text):
            lines = [line for line in _numbered(first, chunk) if line[0] >= place]
            if lines and (block := self._block(lines, form)):
                yield block
            else:
                yield from self._rows(iter(lines))

    def above(self, place: int) -> list[str]:
        """The text before `place`, comments included."""
        return [line for _, line in islice(takewhile(lambda line: line[0] < place, self._lines()), LONGEST_HEADING)]

    def splittings(self, line: str) -> Iterator[list[str]]:
        """The ways in which a line might be split into names, which may hold spaces and may stand in a comment."""
        line = line.lstrip("#%! ")
        yield (cells := make_row(0, _split(line, self._delimiter)).cells)
        yield [cell for cell in cells if cell.strip()]
        yield re.split(r"\s{2,}|\t", line.strip(), maxsplit=LONGEST_HEADING)
        yield re.split(",", line.strip(), maxsplit=LONGEST_HEADING)
        yield _BETWEEN_NAMES.split(line.strip(), maxsplit=LONGEST_HEADING)

    def _lines(self) -> Iterator[Line]:
        return (line for first, chunk in chunks(self._text) for line in _numbered(first, chunk))

    def _lines_backwards(self) -> Iterator[Line]:
        text = self._text
        end, place = len(text), text.count("\n") + 1
        while end:
            start = text.rfind("\n", 0, max(end - _CHUNK, 0)) + 1
            end, place, chunk = start, place - text.count("\n", start, end), text[start:end]
            yield from reversed(_numbered(place, chunk))

    def _rows(self, lines: Iterator[Line]) -> Iterator[Row]:
        for place, line in lines:
            if (row := make_row(place, _split(_content(line), self._delimiter))).cells:
                yield row

    def _block(self, lines: list[Line], form: Form) -> Block | None:
        delimiter, places = self._delimiter, np.array([place for place, _ in lines])
        joined = "\n".join([line.rstrip(delimiter + " ") for _, line in lines])
        if form.labels or len(joined) > 4 * _MOST_CELLS_IN_A_LINE or not joined.strip():
            return None
        if form.mark == ",":
            if "." in joined or delimiter == ",":
                return None
            joined = joined.replace(",", ".")
        with suppress(ValueError):
            between = None if delimiter == " " else delimiter
            values = np.loadtxt(joined.split("\n"), delimiter=between, comments=None, quotechar='"', ndmin=2)
            if values.shape == (len(lines), form.width):
                return Block(places, values)
        return None

    def _find_delimiter(self) -> str:
        """The delimiter of the last lines, which are data however long the heading is. A space means any blanks."""
        if declared := re.match(r'"?sep=(.)"? *\n', self._text, re.IGNORECASE):
            return declared[1]
        lines = (_content(line).strip() for _, line in islice(self._lines_backwards(), _MOST_LINES_OF_TEXT))
        sample = list(islice((line for line in lines if re.search(r"\d", line)), SAMPLE_ROWS))
        if not sample:
            raise InputError("it holds no numbers.")
        # In a short table the header could outvote the data.
        bare = [line for line in sample if not _WORD.search(line)]
        voters = bare if len(bare) > 1 and bare[0] in sample[:3] else sample
        delimiter = Counter(map(_line_delimiter, voters)).most_common(1)[0][0]
        pairs = [line for line in sample if _COMMA_NUMBER.fullmatch(line)]
        if delimiter == "," and pairs and all(line in pairs or "," not in line or line[0].isalpha() for line in sample):
            return self._pairs_or_decimals(pairs)
        return delimiter

    def _pairs_or_decimals(self, pairs: list[str]) -> str:
        """Whether "3,25" is two whole numbers or one with a decimal comma."""
        if any(not _PLAIN_INTEGER.fullmatch(line.partition(",")[2]) for line in pairs):
            return " "
        before = ""
        for place, line in self._lines():
            if _COMMA_NUMBER.fullmatch(line := _content(line).strip()):
                if before.count(",") == 1:
                    return ","
                # As two columns this would be a profile, and a profile gives no x twice.
                if len({pair.partition(",")[0] for pair in pairs}) < len(pairs):
                    break
                raise InputError(
                    f"line {place}, {quote(line)}, could be two whole numbers or one with a decimal comma. "
                    'Add a first line "sep=," for two columns, or "sep=;" for decimal commas.'
                )
            before = line or before
        return " "


def _numbered(first: int, chunk: str) -> list[Line]:
    """The lines that are not blank, with their numbers."""
    return [] if chunk.isspace() else [line for line in enumerate(chunk.split("\n"), first) if line[1].strip()]


def is_comment(line: str) -> bool:
    """Whether a line holds a comment and nothing else."""
    return bool(line.strip()) and not _content(line).strip()


def _content(line: str) -> str:
    """The line without its comment."""
    if "#" in line or "%" in line or "!" in line or "//" in line:
        start = len(line) - len(line.lstrip())
        if comment := _COMMENT.search(line[start:]):
            return line[: start + comment.start()]
    return line


def _split(line: str, delimiter: str) -> list[str]:
    cells = line.split(None if delimiter == " " else delimiter, _MOST_CELLS_IN_A_LINE)
    if len(cells) > _MOST_CELLS_IN_A_LINE:
        raise InputError(f"a line has more than {_MOST_CELLS_IN_A_LINE:,} cells. Put the values in a column.")
    if '"' not in line:
        return cells
    return next(
        csv.reader([" ".join(cells) if delimiter == " " else line], delimiter=delimiter, skipinitialspace=True), []
    )


def _line_delimiter(line: str) -> str:
    if len(line) > _CHUNK:
        line = re.sub(r"[^\s;|]{1,40}$", "", line[:_CHUNK])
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
