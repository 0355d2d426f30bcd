"""What the lines above a table state about its shape, its size and its missing values."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from solver.errors import InputError
from solver.readers.candidates import Size
from solver.readers.coordinates import length_unit, size_of

# Keys are compared in lower case, without spaces and punctuation.
_MANY, _COUNT = "(?:n|num|numberof)", "(?:pixels|points|res|samples|count|num|dim)"
_KEYS = {
    "nx": rf"{_MANY}?col(?:umn)?s|{_MANY}x|(?:samps|samples|points)(?:per)?line|x{_COUNT}|{_COUNT}x|horizontal",
    "ny": rf"{_MANY}?(?:rows|lines)|{_MANY}(?:y|profiles)|y{_COUNT}|{_COUNT}y|vertical",
    "nz": rf"{_MANY}z|z(?:pixels|points)",
    "points": rf"nodes|{_MANY}points",
    "width": r"(?:scan)?width|x(?:length|size|range|amplitude|real)|(?:length|size)x|lx",
    "height": r"(?:scan)?height|y(?:length|size|range|amplitude|real)|(?:length|size)y|ly",
    "side": r"scan(?:size|range)",
    "dx": r"dx|x(?:pitch|step|spacing)|cellsize|pixelsize|xycalibration",
    "dy": r"dy|y(?:pitch|step|spacing)",
    "missing": r"(?:nodata|missing|fill|bad|invalid|void|blank|null)(?:data|pixel)?(?:values?)?",
    "length unit": r"(?:length|lateral|xy|x)units?",
    "value unit": r"(?:value|z|height)units?",
}
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_UNIT = r"[^\W\d]{1,12}|~m"
_STATEMENT = re.compile(
    rf'([^\W\d][^\d:=,;\t"(\[]*?)\s*(?:[(\[]({_UNIT})[)\]])?["\s]*[:=,;\s]["\s]*'
    rf'({_NUMBER})(?: ({_NUMBER}))?[ \t,"]*(?:({_UNIT})\b)?["\s]*(?=$|[,;\t"]|[^\W\d]+ ?[:=])'
)
_UNIT_STATEMENT = re.compile(rf'([a-z][a-z _-]*units?)["\s]*[:=,;\t]["\s]*({_UNIT})[",;\s]*$', re.IGNORECASE)
_SHAPE = re.compile(r"\bshape\W{1,4}\((\d{1,9}), ?(\d{1,9})(?:, ?(\d{1,9}))?\)", re.IGNORECASE)
# "size = 6x5x4", "dims: (6, 5, 4)" or a bare "6 5 4": counts that may be in either order. With a unit they are lengths.
_BY = r"(?: ?[xX×*,;] ?|\s+)"
_SIDES = re.compile(rf"(?<![\w./-])(?<!\d:)(\d{{1,9}}){_BY}(\d{{1,9}})(?:{_BY}(\d{{1,9}}))?\b(?!\.\d) ?(\S*)")


@dataclass
class Header:
    """`counts` are the points along x, y and z, 0 where not stated. `points` is their number in all.

    `whole` are all its whole numbers, and `sides` the runs of two or three of them. Any may be the shape.
    """

    counts: tuple[int, int, int] = (0, 0, 0)
    points: int = 0
    lengths: tuple[tuple[float, str], ...] = ()
    spacings: tuple[tuple[float, str], ...] = ()
    length_unit: str = ""
    value_unit: str = ""
    marks: list[float] = field(default_factory=list)
    whole: list[int] = field(default_factory=list, compare=False)
    sides: list[tuple[int, ...]] = field(default_factory=list, compare=False)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape (z, y, x) or (y, x), or () if too little is stated."""
        return tuple(count for count in self.counts[::-1] if count) if all(self.counts[:2]) else ()

    def size(self, shape: tuple[int, ...]) -> Size | None:
        """The size of a field of this shape."""
        stated = self.lengths or [(n * step, unit) for n, (step, unit) in zip(shape[::-1], self.spacings, strict=False)]
        return size_of([length for length, _ in stated], [unit or self.length_unit for _, unit in stated])

    def check(self, shape: tuple[int, ...], table_shape: tuple[int, ...]) -> None:
        """Refuse a field if the header describes neither it nor the table that it came from."""

        def describes(sizes: tuple[int, ...]) -> bool:
            return all(count in (0, size) for count, size in zip(self.counts, (*sizes[::-1], 1, 1), strict=False))

        # A count may be that of the cells between the points.
        cells = tuple(size - 1 for size in shape)
        line = len(shape) == 1 and set(self.counts) <= {0, 1, shape[0]}
        if not (describes(shape) or describes(table_shape) or line or (self.shape and describes(cells))):
            stated = ", ".join(
                f"{count} points along {a}" for a, count in zip("xyz", self.counts, strict=True) if count
            )
        elif len(shape) > 1 and self.points not in (0, math.prod(shape), table_shape[0], *shape):
            stated = f"{self.points:,} points"
        else:
            return
        raise InputError(
            f"its header states {stated}, but the data has {' × '.join(map(str, shape[::-1]))}. "
            "If the file is not cut short, correct or remove that header."
        )


def read_header(lines: Iterable[str]) -> Header:
    """The statements, such as "Width: 5 µm" or "ncols 6", in some lines. Of two about one thing, the later holds."""
    numbers: dict[str, tuple[float, str]] = {}
    units, header = {}, Header()
    for line in (line[:200] for line in lines):
        if named := _UNIT_STATEMENT.search(line):
            units[_meaning(named[1])] = length_unit(named[2]) or named[2]
        if shape := _SHAPE.search(line):
            sizes = [int(size) for size in shape.groups() if size]
            numbers |= {key: (size, "") for key, size in zip(("nx", "ny", "nz"), sizes[::-1], strict=False)}
        header.whole += map(int, re.findall(r"(?<![\w./-])(?<!\d:)\d{1,9}(?![\w./]|[-:]\d)", line))
        for run in _SIDES.finditer(line):
            # In "sample 4, 5 passes" the numbers only happen to meet.
            if not length_unit(run[4].strip(",;.()[]")) and not ("," in run[0][:-1] and run[4].isalpha()):
                header.sides.append(tuple(int(count) for count in run.groups()[:3] if count))
        for key, bracketed, first, second, unit in _STATEMENT.findall(line):
            meaning, value = _meaning(key), float(first.replace(",", "."))
            numbers[meaning] = value, length_unit(unit or bracketed) or unit
            if meaning == "side":
                numbers["width"] = numbers[meaning]
                numbers["height"] = float((second or first).replace(",", ".")), numbers[meaning][1]
            # "Bad pixels: 3" is a count, but "NODATA 0" names a mark.
            is_mark = value < 0 or value >= 9999 or re.search(r"(?:value|no.?data)$", key, re.IGNORECASE)
            if meaning == "missing" and is_mark and not unit:
                header.marks.append(value)

    def count(key: str) -> int:
        value, unit = numbers.get(key, (0, ""))
        return int(value) if 0 < value < 1e18 and value % 1 == 0 and not length_unit(unit) else 0

    header.counts, header.points = (count("nx"), count("ny"), count("nz")), count("points")
    header.length_unit, header.value_unit = units.get("length unit", ""), units.get("value unit", "")
    sides = [numbers[key] for key in ("width", "height") if key in numbers]
    # A width with no unit may count pixels.
    if sides and all(length_unit(unit) or (header.length_unit and not unit) for _, unit in sides):
        header.lengths = tuple(sides)
    elif len(sides) == 2 and not header.shape and all(unit.lower() in ("px", "pixels") for _, unit in sides):
        header.counts = (count("width"), count("height"), 0)
    if "dx" in numbers:
        header.spacings = (numbers["dx"], numbers.get("dy", numbers["dx"]))
    return header


def _meaning(key: str) -> str:
    word = re.sub(r"[^a-z]", "", key.lower())
    return next((meaning for meaning, form in _KEYS.items() if re.fullmatch(form, word)), "")
