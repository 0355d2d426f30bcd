"""Text files of particular programs. `_PROGRAMS` are tried in turn, and a plain table is what remains."""

import math
import re
from array import array
from dataclasses import replace
from functools import partial
from typing import IO

import numpy as np

from solver.errors import InputError
from solver.readers.candidates import Candidate, Candidates, check_arrays, check_points, quote, read_whole, unused_name
from solver.readers.coordinates import size_of
from solver.readers.dimensions import Dimension, fields_in
from solver.readers.tables.body import read_sheet
from solver.readers.tables.cells import is_missing, number
from solver.readers.tables.header import Header, read_header
from solver.readers.tables.layouts import arrange
from solver.readers.tables.table import Table
from solver.readers.tables.text import Text, decode

_HEAD = 2**14
_PIECE = re.compile(r".{1,65536}[^\s,;]{,400}", re.DOTALL)
_SURFER_BLANK = 1.70141e38


def read_table(stream: IO[bytes], expects_points: bool = False) -> Candidates:
    """The fields in a text file. `expects_points` says that its name is that of a list of points."""
    text = decode(read_whole(stream))
    for opening, read in _PROGRAMS:
        if re.search(opening, text[:_HEAD].replace("\xa0", " "), re.IGNORECASE):
            return read(text)
    return arrange(replace(read_sheet(Text(text)), expects_points=expects_points))


def _numbers(text: str, count: int | None = None, *, more: bool = False) -> np.ndarray:
    """The numbers in some text, however it is broken into lines. There must be `count`, or at least that if `more`."""
    check_points((count or 0,))
    values = array("d")
    # Where blanks part the numbers, a comma between digits marks decimals.
    decimal_commas = "." not in text and bool(re.search(r"\d,\d+[ \t;]+[-\d]", text[:_HEAD]))
    for piece in _PIECE.finditer(text):
        words = piece[0].replace(",", "." if decimal_commas else " ").replace(";", " ").split()
        try:
            values.extend(list(map(float, words)))
        except ValueError:
            for word in words:
                if (value := number(word)) is None and not is_missing(word):
                    raise InputError(f"{quote(word)} stands among its values, and is not a number.") from None
                values.append(math.nan if value is None else value)
        check_points((len(values),))
        if more and count is not None and len(values) >= count:
            return np.frombuffer(values)[:count]
    if count is not None and len(values) != count:
        raise InputError(f"its header promises {count:,} values, but {len(values):,} follow. It may be cut short.")
    return np.frombuffer(values)


def _octave(text: str) -> Candidates:
    """Octave's "save": named variables. A matrix is written by rows, or with its dimensions and then by columns."""

    def load(start: int, end: int, shape: tuple[int, ...], order: str) -> np.ndarray:
        return _numbers(re.sub(r"(?m)^#.*", "", text[start:end]), math.prod(shape)).reshape(shape, order=order)  # type: ignore[call-overload]

    check_arrays(text.count("# name: "))
    starts = [*re.finditer(r"(?m)^# name: (.*)\n\s*+# type: (?:global )?(.*)\n\s*+", text)]
    form = re.compile(r"# rows: (\d+)\s+# columns: (\d+)|# ndims: \d+\s*\n([ \t\d]{1,200})")
    found: Candidates = {}
    for start, end in zip(starts, [*(one.start() for one in starts[1:]), len(text)], strict=True):
        sizes = form.match(text, start.end())
        if sizes and re.fullmatch(r"(?:(?:u?int\d+|float|bool) )?(?:complex )?matrix", start[2].strip()):
            shape = tuple(map(int, sizes[3].split() if sizes[3] else sizes.groups()[:2]))
            matrix = Candidate(shape, partial(load, sizes.end(), end, shape, "F" if sizes[3] else "C"))
            if "complex" in start[2]:
                matrix = Candidate.refused(shape, "its values are complex. Save the real part or the modulus.")
            found[unused_name(start[1].strip(), found)] = matrix
    return found


def _map_grid(text: str) -> Candidates:
    """The ASCII grids of ESRI and GRASS: lines of a key and a value, and then the rows from north to south."""
    heading = re.match(r"(?:\s*(?!nan|inf)[a-z_]+[: \t]+\S+[ \t]*\n){1,20}", text, re.IGNORECASE)
    header = read_header(heading[0].splitlines() if heading else [])
    if not heading or not header.shape:
        raise InputError("its header does not give both the number of columns and that of rows.")
    if "nodata" not in heading[0].lower():
        header.marks.append(-9999)
    body, (rows, columns) = text[heading.end() :].strip(), header.shape
    values = _numbers(body, rows * columns).reshape(rows, columns)
    if rows != columns and body.count("\n") + 1 == columns and len(_numbers(body.partition("\n")[0])) == rows:
        header.check((columns, rows), (columns, rows))
    table = Table(values, [], np.arange(1, rows + 1), "data row", header=header)
    table = table.noting("The first row of the file is the top, as its format says.")
    return {"table": table.field(values.shape, np.flipud)}


def _surfer(text: str) -> Candidates:
    """Surfer's text grid: the counts, the ranges of x, y and z, and then the rows from the bottom up."""
    body = text.lstrip()[4:]
    columns, rows, *ends = _numbers(body, 6, more=True)
    values = _numbers(body, 8 + int(rows * columns))[8:].reshape(int(rows), int(columns))
    lengths = [
        (end - start) * n / (n - 1) for n, start, end in zip((columns, rows), ends[::2], ends[1::2], strict=True)
    ]
    blanked = np.ma.masked_array(values, values >= 0.999 * _SURFER_BLANK)
    return {"table": Candidate.holding(blanked, size=size_of(lengths, ("", "")))}


def _comsol(text: str) -> Candidates:
    """COMSOL's formats "Grid" and "Sectionwise": the coordinates, and then a section for each expression and time."""
    check_arrays(text.count("%") // 3)
    # Each section is some comments and the numbers below them.
    parts = re.split(r"(?m)((?:^%.*\n\s*)+)", text + "\n")[1:]
    (comments, first), *sections = zip(parts[::2], parts[1::2], strict=True)
    header, fields = read_header(comments.splitlines()), dict[str, str]()
    for comment, numbers in sections:
        if named := re.search(r"% ?Data\W*?(?:\n%\s*(.*\S)|\((.*)\)|$)", comment[:1000]):
            fields[unused_name((named[1] or named[2] or "data").strip(',;"'), fields)] = numbers
    if re.search(r"% ?Coordinates", comments):
        points = _numbers(first).reshape(first.strip().count("\n") + 1, -1)
        check_points((len(points), len(fields)))
        columns = np.column_stack([points, *(_numbers(numbers, len(points)) for numbers in fields.values())])
        names = [*"xyz"[: points.shape[1]], *fields]
        return arrange(Table(columns, names, np.arange(1, len(points) + 1), "point", header=header))
    axes = zip("xyz", map(_numbers, filter(str.strip, first.split("\n", 6))), strict=False)
    dimensions = [Dimension(axis, len(values), axis, values, header.length_unit) for axis, values in axes][::-1]
    shape = tuple(dimension.size for dimension in dimensions)

    def read(numbers: str, index: tuple[int | slice, ...]) -> np.ndarray:
        return _numbers(numbers, math.prod(shape)).reshape(shape)[index]

    found: Candidates = {}
    for name, numbers in fields.items():
        found |= fields_in(name, dimensions, partial(read, numbers))
    return found


def _tecplot(text: str) -> Candidates:
    """Tecplot's ASCII format: the names of the variables, and zones of values, point by point or block by block."""
    check_arrays(text.upper().count("ZONE"))
    heading, *zones = re.split(r"(?im)^[ \t]*ZONE\b", re.sub(r"(?m)^#.*", "", text))
    listed = re.split(
        r"(?i)VARIABLES\s*=|\n[ \t]*(?:DATASETAUX|FILETYPE|TITLE)", heading[heading.upper().index("VARIABLES") :]
    )[1]
    names = [quoted or bare for quoted, bare in re.findall(r"""["']([^"']*)["']|([^\s,"']+)""", listed[:_HEAD])]
    found: Candidates = {}
    for count, zone in enumerate(zones, start=1):
        start = re.search(r"\n[ \t]*[-+.\d]", zone)
        record, body = (zone[: start.start()], zone[start.start() :].strip()) if start else (zone, "")
        stated = dict(re.findall(r"(\w+)\s*=\s*(\w+)", re.sub(r'"[^"]*"', "", record[:_HEAD]).upper()))
        if re.search(r"(?i)CELLCENTERED|VARSHARELIST|PASSIVEVARLIST", record):
            raise InputError("a zone has shared or cell-centred variables. Write it with DATAPACKING=POINT.")
        nodes = int(stated.get("NODES", stated.get("N", 0)))
        points = nodes or math.prod(int(stated.get(key, 0 if key == "I" else 1)) for key in "IJK")
        values = _numbers(body, points * len(names) or None, more=bool(nodes))
        packing = stated.get("DATAPACKING", stated.get("F", ""))
        by_point = "POINT" in packing if packing else len(_numbers(body.partition("\n")[0])) == len(names)
        columns = values.reshape(-1, len(names)) if by_point else values.reshape(len(names), -1).T
        counts = (int(stated.get("I", 0)), int(stated.get("J", 0)), int(stated.get("K", 0)))
        table = Table(columns, names, np.arange(1, len(columns) + 1), "point")
        # Where there are coordinates they decide, since I need not run along x.
        has_axes = any(name.lower().startswith(("x", "coordinatex")) for name in names)
        arrays = arrange(table if has_axes else replace(table, header=Header(counts)))
        found |= {f"zone {count}/{name}" if len(zones) > 1 else name: one for name, one in arrays.items()}
    return found


def _zygo(text: str) -> Candidates:
    """Zygo's XYZ format: a header of bare numbers, and between two "#" the column, row and height of each pixel."""
    heading, _, body = text.partition("\n#")
    lines = heading.split("\n", 20)
    columns, rows = (int(count) for count in _numbers(lines[3], 4, more=True)[2:])
    pitch = (1e6 * _numbers(lines[7], 7, more=True)[6], "µm")
    blank = "\n" * (heading.count("\n") + 1)
    table = read_sheet(Text(blank + body.replace("No Data", "NaN")))
    header = Header((columns, rows, 0), spacings=(pitch, pitch), value_unit="µm")
    return arrange(replace(table, names=["x", "y", "z"], header=header))


_PROGRAMS = (
    (r"(?m)^# name: .*\s+# type: ", _octave),
    (r"\A\s*(?:ncols|nrows)[ \t]+\d+\s+(?:\w+[ \t]+\S+\s+){,4}?[xy]llc|\A\s*north:[ \t]*\S+\s+south:", _map_grid),
    (r"\A\s*DSAA\s", _surfer),
    (r"(?m)^% ?Expressions:.*(?:\s+%.*){,9}\s+% ?(?:Grid|Coordinates)[,;\s]*\n|\A% Grid\n", _comsol),
    (r"(?ms)^[ \t]*VARIABLES\s*=.*^[ \t]*ZONE\b", _tecplot),
    (r"\A\s*Zygo XYZ Data File", _zygo),
)
