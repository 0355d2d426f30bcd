"""Reading a field from a user's file, whatever its format."""

import io
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path, PurePath
from typing import IO

import numpy as np

from solver import limits
from solver.errors import InputError, suggest
from solver.grids import describe_shape
from solver.readers.candidates import HDF5_MARK, Candidate, check_points, quote
from solver.readers.gaps import fill_gaps

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xyz", ".asc")
IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".gif", ".webp")
SUFFIXES = (
    *TABLE_SUFFIXES,
    *(".xlsx", ".npy", ".npz", ".mat", ".nc", ".nc4", ".cdf", ".h5", ".hdf5", ".tif", ".tiff"),
    *IMAGE_SUFFIXES,
)

_LISTED = 20


@dataclass(frozen=True)
class Reading:
    """A field, what the reader decided on the way to it, and all the arrays of its file."""

    values: np.ndarray
    notes: tuple[str, ...]
    variables: dict[str, tuple[int, ...]]


def read_field(path: str | PathLike[str], *, variable: str | None = None, fill: bool = False) -> np.ndarray:
    """The field in a table, an array file or a picture: float64 values indexed (z, y, x), the first row at y = 0.

    `variable` chooses among several arrays. With `fill`, missing values are filled in, and not refused.
    What was not read as data is logged at the level INFO.
    """
    reading = read_with_notes(Path(path), variable=variable, fill=fill)
    for note in reading.notes:
        logging.getLogger(__name__).info(note)
    return reading.values


def read_with_notes(
    source: Path | bytes, *, name: str = "", variable: str | None = None, fill: bool = False
) -> Reading:
    """`name` is the file's name when `source` is its content."""
    with _candidates(source, name) as found:
        candidate = _choose(found, variable)
        check_points(candidate.shape)
        return Reading(_checked(candidate.load(), fill), candidate.notes, _shapes(found))


def list_variables(source: Path | bytes, *, name: str = "") -> dict[str, tuple[int, ...]]:
    """The arrays of a file that could be a field, with their shapes."""
    with _candidates(source, name) as found:
        return _shapes(found)


def _shapes(found: dict[str, Candidate]) -> dict[str, tuple[int, ...]]:
    return {label: _squeezed(candidate.shape) for label, candidate in found.items()}


@contextmanager
def _candidates(source: Path | bytes, name: str) -> Iterator[dict[str, Candidate]]:
    name = name or ("the file" if isinstance(source, bytes) else source.name)
    try:
        if isinstance(source, bytes) and len(source) > limits.UPLOAD_BYTES:
            raise InputError(f"it is larger than the limit of {limits.UPLOAD_BYTES // 2**20} MiB.")
        with io.BytesIO(source) if isinstance(source, bytes) else _open(source) as stream:
            yield _usable(_reader(stream, PurePath(name).suffix.lower())(stream))
    except InputError as error:
        raise InputError(f"Cannot use {quote(name)}: {error}", error.key or "initial.path") from None
    except Exception as error:
        # Each library has its own errors for a damaged file, and none promises a list of them.
        raise InputError(
            f"Cannot use {quote(name)}: it is damaged, or not the kind of file that its name says ({quote(error)}).",
            "initial.path",
        ) from error


def _open(path: Path) -> IO[bytes]:
    if not path.is_file():
        beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        raise InputError(f"there is no file at {path}.{suggest(path.name, beside)}")
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(f"{error.strerror}.") from None


def _reader(stream: IO[bytes], suffix: str) -> Callable[[IO[bytes]], dict[str, Candidate]]:
    """The content decides the format where it can, since names are often wrong."""
    from solver.readers import arrays, images, tables

    head = stream.read(2048 + len(HDF5_MARK))
    stream.seek(0)
    if not head:
        raise InputError("it is empty.")
    if any(head[offset:].startswith(HDF5_MARK) for offset in (0, 512, 1024, 2048)):
        from solver.readers.datasets import read_hdf5

        return read_hdf5
    if head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        from solver.readers.datasets import read_classic_netcdf

        return read_classic_netcdf
    if head.startswith(b"\x93NUMPY"):
        return arrays.read_npy
    if head.startswith(b"PK\x03\x04"):
        return arrays.read_npz if suffix == ".npz" or b".npy" in head[:300] else tables.read_workbook
    if head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
        return images.read_tiff
    if head.startswith((b"\x89PNG", b"\xff\xd8\xff")) or suffix in IMAGE_SUFFIXES:
        return images.read_image
    if head.startswith(b"MATLAB 5") or (suffix == ".mat" and b"\0" in head):
        return arrays.read_mat
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old or password-protected Excel file. Save it as .xlsx or .csv, with no password.")
    # MATLAB's "save -ascii" writes a table under the name .mat.
    if suffix in (*TABLE_SUFFIXES, ".mat", ""):
        return tables.read_table
    if suffix in SUFFIXES:
        raise InputError(f"it is damaged, or not really a {suffix} file.")
    raise InputError(f"{quote(suffix)} is not a known format. These are: {', '.join(SUFFIXES)}.")


def _squeezed(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(int(size) for size in shape if size != 1)


def _usable(found: dict[str, Candidate]) -> dict[str, Candidate]:
    usable = {
        label: candidate
        for label, candidate in found.items()
        if 1 <= len(_squeezed(candidate.shape)) <= 3 and 0 not in candidate.shape
    }
    if not usable:
        held = f" It holds {_listing(found)}." if found else ""
        raise InputError(f"it has no array of numbers in one, two or three dimensions.{held}")
    return usable


def _listing(found: dict[str, Candidate]) -> str:
    shown = [
        f"{quote(label)} ({describe_shape(_squeezed(candidate.shape)) or 'one number'})"
        for label, candidate in list(found.items())[:_LISTED]
    ]
    return ", ".join(shown) + (f" and {len(found) - _LISTED} more" if len(found) > _LISTED else "")


def _choose(found: dict[str, Candidate], variable: str | None) -> Candidate:
    if not variable:
        if len(found) > 1:
            raise InputError(
                f"it holds several arrays: {_listing(found)}. Choose one with initial.variable.", "initial.variable"
            )
        return next(iter(found.values()))
    if variable.lstrip("/") not in found:
        raise InputError(
            f"it has no array {quote(variable)}, only {_listing(found)}.{suggest(variable, found)}", "initial.variable"
        )
    return found[variable.lstrip("/")]


def _checked(values: np.ndarray, fill: bool) -> np.ndarray:
    if values.dtype.kind == "c":
        # An inverse transform leaves imaginary parts of the size of rounding.
        if np.abs(values.imag).max() > 1e-12 * np.abs(values.real).max():
            raise InputError("its values are complex. Save the real part or the modulus.")
        values = values.real
    values = np.ascontiguousarray(values.squeeze(), dtype=np.float64)
    bad = ~np.isfinite(values)
    if bad.any() and fill:
        return fill_gaps(values)
    if bad.any():
        first = np.unravel_index(bad.argmax(), bad.shape)
        axes = ("layer", "row", "column")[-values.ndim :] if values.ndim > 1 else ("position",)
        place = ", ".join(f"{axis} {index + 1}" for axis, index in zip(axes, first, strict=True))
        raise InputError(
            f"the value at {place} (counting from 1) is {'NaN' if np.isnan(values[first]) else 'infinite'}. "
            f"Every point needs a finite number, and {bad.sum():,} of {bad.size:,} have none."
        )
    return values
