"""Reading a field from a user's file, whatever its format."""

import io
import logging
import warnings
from dataclasses import dataclass
from os import PathLike
from pathlib import Path, PurePath
from typing import IO

import numpy as np

from solver import limits
from solver.errors import InputError, suggest
from solver.grids import describe_shape
from solver.readers import gaps
from solver.readers.candidates import EXPORT_ADVICE, Candidate, Candidates, Rank, Size, check_points, quote
from solver.readers.formats import reader_for

Shapes = dict[str, tuple[int, ...]]
_LISTED = 20


@dataclass(frozen=True)
class Reading:
    """A field, and what is known about it.

    `notes` say what the reader decided on the way, and `filled` counts the missing values that were filled in.
    `size` and `unit` are what the file states of the box and of the values. `variable` is its name among `variables`.
    """

    values: np.ndarray
    notes: tuple[str, ...]
    variables: Shapes
    variable: str
    size: Size | None
    unit: str
    filled: int


class VariableError(InputError):
    """The file could be read, but no array was chosen or the chosen one cannot be used."""

    variables: Shapes  # those that the file holds
    variable: str  # the one that was chosen


def read_field(path: str | PathLike[str], *, variable: str | None = None, fill: bool = False) -> np.ndarray:
    """The field in a table, an array file or a picture: float64 values indexed (z, y, x), the first row at y = 0.

    `variable` chooses among several arrays, times or channels. With `fill`, missing values are filled in from their
    neighbours, and not refused. What the reader decided on the way is logged at the level INFO.
    """
    reading = read_with_notes(Path(path), variable=variable, fill=fill)
    stated = [f"The file gives its size as {reading.size}; the box is grid.lengths."] if reading.size else []
    for note in (*reading.notes, *stated):
        logging.getLogger(__name__).info(note)
    return reading.values


def read_with_notes(
    source: Path | bytes, *, name: str = "", variable: str | None = None, fill: bool = False
) -> Reading:
    """As `read_field`. `name` is the file's name when `source` is its content."""
    name = name or ("the file" if isinstance(source, bytes) else source.name)
    opening = f"Cannot use {quote(name)}:"
    try:
        # Libraries warn of styles, tags and sizes that have no bearing on the values.
        with _open(source) as stream, np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            return _reading(_usable(reader_for(stream, PurePath(name).suffix.lower())(stream)), variable, fill)
    except InputError as error:
        error.args, error.key = (f"{opening} {error}",), error.key or "initial.path"
        raise error from None
    except MemoryError:
        raise InputError(f"{opening} there is not enough memory for it. Crop or thin it.", "initial.path") from None
    except Exception as error:
        # Each library has its own errors, and none tells a fault in the file from a feature that it lacks.
        cause = "It is cut short or damaged, or else uses a part of its format that is not read."
        raise InputError(
            f"{opening} reading it failed ({quote(error)}). {cause} {EXPORT_ADVICE}", "initial.path"
        ) from error


def _reading(found: Candidates, asked: str | None, fill: bool) -> Reading:
    variable, shapes = asked or "", _shapes(found)
    try:
        candidate = found[variable := _choose(found, asked)]
        values, filled = _values(candidate, fill)
    except InputError as error:
        refusal = VariableError(str(error), error.key)
        refusal.variables, refusal.variable = shapes, variable
        raise refusal from None
    notes = candidate.notes
    if values.ndim == 3:
        notes += (f"It was read as a volume, with {len(values)} layers along z.",)
    if not asked and len(shapes) > 1:
        notes += (f"Of its {len(shapes):,} arrays, {quote(variable)} was read. initial.variable chooses another.",)
    if filled:
        notes += (f"{filled:,} missing value{' was' if filled == 1 else 's were'} filled in from the neighbours.",)
    size = candidate.size if candidate.size and len(candidate.size.lengths) == values.ndim else None
    return Reading(values, notes, shapes, variable, size, candidate.unit[:20], filled)


def _shapes(found: Candidates) -> Shapes:
    """The arrays that are offered, the likeliest first."""
    return {
        label: _squeezed(candidate.shape)
        for rank in (Rank.MAIN, Rank.EXTRA)
        for label, candidate in found.items()
        if candidate.rank is rank
    }


def _open(source: Path | bytes) -> IO[bytes]:
    if isinstance(source, bytes):
        if len(source) > limits.UPLOAD_BYTES:
            raise InputError(f"it is larger than the limit of {limits.UPLOAD_BYTES // 2**20} MiB.")
        return io.BytesIO(source)
    if not source.is_file():
        beside = [other.name for other in source.parent.iterdir()] if source.parent.is_dir() else []
        raise InputError(f"there is no file at {source}.{suggest(source.name, beside)}")
    try:
        return source.open("rb")
    except OSError as error:
        raise InputError(f"{error.strerror}.") from None


def _squeezed(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(int(size) for size in shape if size != 1)


def _usable(found: Candidates) -> Candidates:
    usable = {
        label: candidate
        for label, candidate in found.items()
        if 1 <= len(_squeezed(candidate.shape)) <= 3 and 0 not in candidate.shape
    }
    if not _shapes(usable):
        held = f" It holds {_listing(found)}." if _shapes(found) else ""
        raise InputError(f"it has no array of numbers in one, two or three dimensions.{held}")
    return usable


def _main(found: Candidates) -> list[str]:
    return [label for label, candidate in found.items() if candidate.rank is Rank.MAIN] or list(_shapes(found))


def _listing(found: Candidates) -> str:
    main, shapes = _main(found), _shapes(found)
    shown = [f"{quote(label)} ({describe_shape(shapes[label]) or 'one number'})" for label in main[:_LISTED]]
    more = len(shapes) - len(shown)
    return ", ".join(shown) + (f" and {more} more, such as {quote(list(shapes)[len(shown)])}" if more else "")


def _choose(found: Candidates, variable: str | None) -> str:
    if not variable:
        if len(main := _main(found)) > 1:
            raise InputError(
                f"it holds several arrays: {_listing(found)}. Choose one with initial.variable.", "initial.variable"
            )
        return main[0]
    for label in (variable, variable.lstrip("/")):
        if label in found:
            return label
    hint = suggest(variable, list(_shapes(found))[:2000])
    raise InputError(f"it has no array {quote(variable)}, only {_listing(found)}.{hint}", "initial.variable")


def _values(candidate: Candidate, fill: bool) -> tuple[np.ndarray, int]:
    """Finite float64 values, and how many of them were filled in."""
    check_points(candidate.shape)
    loaded = candidate.load().squeeze()
    values, masked = np.ma.getdata(loaded), np.ma.getmaskarray(loaded)
    if values.dtype.kind == "c":
        # An inverse transform leaves imaginary parts of the size of rounding.
        if np.abs(values.imag).max() > 1e-12 * np.abs(values.real).max():
            raise InputError("its values are complex. Save the real part or the modulus.")
        values = values.real
    values = np.require(values, np.float64, ["C_CONTIGUOUS", "WRITEABLE", "ENSUREARRAY"])
    missing = gaps.find_missing(values, masked)
    if not missing.any():
        return values, 0
    if not fill or missing.all():
        raise gaps.refusal(values, missing, candidate.locate)
    return gaps.fill_gaps(values, missing), int(missing.sum())
