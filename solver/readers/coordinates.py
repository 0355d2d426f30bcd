"""Coordinates: what their labels say, and whether their values are evenly spaced."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal, InvalidOperation

import numpy as np

from solver.readers.candidates import Size

TIME = "time"
METRES = {"pm": 1e-12, "Å": 1e-10, "nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3}
_SPELLINGS = {"um": "µm", "μm": "µm", "~m": "µm", "\\u00B5m": "µm", "Å": "Å", "micron": "µm", "angstrom": "Å"} | {
    f"{prefix}met{ending}": unit
    for prefix, unit in (("nano", "nm"), ("micro", "µm"), ("milli", "mm"), ("kilo", "km"), ("", "m"))
    for ending in ("er", "re")
}
_POSITION = r"(?:pos|position|coord|coords|coordinates?|points?|centroid|cent(?:er|re))"
_AXIS_LABELS = (
    re.compile(r"([xyz])(?:\s*[(\[].*|[ _/]+(?![xyz]$)[^\d=]+)?"),
    re.compile(rf"([xyz])[-.]?{_POSITION}(?:\s*[(\[].*)?"),
    re.compile(rf"{_POSITION}[ _.:]?([xyz])(?:\s*[(\[].*)?"),
)
_PARAVIEW_LABEL = re.compile(r"(?:points|coordinates|cellcenters)[:_]([012])")
_OTHER_AXES = {"lon": "x", "longitude": "x", "easting": "x", "lat": "y", "latitude": "y", "northing": "y"}
_TIME_LABEL = re.compile(r"(?:t|times?|(?:sim|solution|valid)[ _]?time|time[ _]?\w+|frames?|steps?)(?:\s*[(\[].*)?")


def axis_name(label: str) -> str | None:
    """The axis that a label such as "x", "Y (µm)", "x_nm" or "Points:0" names."""
    label = label.strip().lower()[:100]
    if numbered := _PARAVIEW_LABEL.fullmatch(label):
        return "xyz"[int(numbered[1])]
    return next((match[1] for form in _AXIS_LABELS if (match := form.fullmatch(label))), _OTHER_AXES.get(label))


def role_of(label: str) -> str | None:
    """What a label names: "x", "y", "z", `TIME` or none of these."""
    return TIME if _TIME_LABEL.fullmatch(label.strip().lower()[:100]) else axis_name(label)


def length_unit(word: str) -> str:
    """The key of `METRES` that a word spells, or ""."""
    word = word.strip()
    return word if word in METRES else _SPELLINGS.get(word) or _SPELLINGS.get(word.lower().removesuffix("s"), "")


def unit_in(label: str) -> str:
    """The unit of length at the end of a label such as "X [nm]" or "Lateral um", or ""."""
    words = re.findall(r"[^\s_/()\[\]]+", label[-100:])
    return length_unit(words[-1]) if len(words) > 1 and not re.search(r"\([^(]*/", label[-100:]) else ""


def size_of(axes: Sequence[float | np.ndarray], units: Sequence[str]) -> Size | None:
    """The size in the unit of x, from the length or the even coordinates of each axis, if all are known."""
    lengths = [np.ptp(one) * len(one) / max(len(one) - 1, 1) if isinstance(one, np.ndarray) else one for one in axes]
    if not lengths or not all(0 < length < np.inf for length in lengths):
        return None
    units = [length_unit(unit) or unit.strip()[:20] for unit in units]
    if all(unit in METRES for unit in units):
        lengths = [length * METRES[unit] / METRES[units[0]] for length, unit in zip(lengths, units, strict=True)]
    elif len(set(units)) > 1:
        return None
    return Size(tuple(float(f"{length:.12g}") for length in lengths), units[0])


def is_axis(coordinates: np.ndarray, slack: float = 0.1) -> bool:
    """Whether the numbers are evenly spaced, to within `slack` of a step."""
    if len(coordinates) < 2 or not np.isfinite(coordinates).all():
        return False
    even = np.linspace(coordinates[0], coordinates[-1], len(coordinates))
    return bool(np.abs(coordinates - even).max() < slack * abs(even[1] - even[0]))


def is_monotone(values: np.ndarray) -> bool:
    """Whether the values only rise or only fall."""
    steps = np.diff(values)
    return bool((steps > 0).all() or (steps < 0).all())


def last_digit(values: np.ndarray, printed: Iterable[str] = ()) -> np.ndarray:
    """What the last printed digit of each value is worth. `printed` are some as text, which shows trailing zeros."""
    numbers = [Decimal(f"{value:.15g}").normalize() for value in values[:: len(values) // 500 + 1] if value]
    for cell in printed:
        with suppress(InvalidOperation):
            numbers.append(Decimal(cell.strip().replace(",", ".")))
    forms = [number.as_tuple() for number in numbers if number.is_finite() and number]
    if not forms:
        return np.zeros(len(values))
    # A format fixes either the number of decimals or that of significant digits.
    finest, digits = min(int(form.exponent) for form in forms), max(len(form.digits) for form in forms)
    leading = np.floor(np.log10(np.abs(values) + 1e-300))
    return 10.0 ** np.maximum(leading - digits + 1, max(finest, -300))


def is_rounded_axis(coordinates: np.ndarray, printed: Iterable[str] = ()) -> bool:
    """Whether the numbers are evenly spaced, or are what printing evenly spaced ones with few digits gives."""
    if is_axis(coordinates):
        return True
    if len(coordinates) < 4 or not np.isfinite(coordinates).all() or coordinates[0] == coordinates[-1]:
        return False
    rising = coordinates if coordinates[0] < coordinates[-1] else coordinates[::-1]
    digit, steps, index = last_digit(rising, printed), np.diff(rising), np.arange(len(rising))
    mean = steps.mean()
    if steps.min() < 0 or np.abs(rising - rising[0] - mean * index).max() > 1.001 * digit.max():
        return False
    # One or two odd steps among steps of one last digit are more likely rows that are missing or given twice.
    if np.count_nonzero(np.abs(steps / digit.max() - 1) > 0.01) < 3 and abs(mean / digit.max() - 1) < 0.5:
        return False

    def misfit(step: float) -> float:
        """Not above 0 if some line of this slope passes within half a digit of every value. It is convex."""
        offsets = rising - step * index
        return float((offsets - digit / 2).max() - (offsets + digit / 2).min())

    low, high = mean - digit.max() / len(steps), mean + digit.max() / len(steps)
    for _ in range(25):
        third = (high - low) / 3
        low, high = (low, high - third) if misfit(low + third) < misfit(high - third) else (low + third, high)
    return misfit(low) <= 1e-3 * digit.max()


def unevenness(axis: str, coordinates: np.ndarray) -> str:
    """The sentences that refuse coordinates which are not evenly spaced."""
    steps = np.diff(coordinates)
    odd = np.abs(steps - np.median(steps)).argmax()
    return (
        f"the values of {axis} are not evenly spaced: {coordinates[odd]:g} is followed by {coordinates[odd + 1]:g}, "
        f"where the usual step is {np.median(steps):g}. Interpolate the data onto a regular grid."
    )
