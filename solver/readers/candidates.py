"""An array that a file holds, known by its shape before any memory is taken for it."""

import math
import zipfile
from collections.abc import Callable, Container
from dataclasses import dataclass, replace
from enum import Enum
from typing import IO, NamedTuple, NoReturn

import numpy as np

from solver import limits
from solver.errors import InputError

HDF5_MARK = b"\x89HDF\r\n\x1a\n"
EXPORT_ADVICE = "Export it as a text matrix, as rows of x, y and value, or as a TIFF of floats."


class Size(NamedTuple):
    """The size that a file states: points times spacing along x, y and z, in `unit` ("" if it names none)."""

    lengths: tuple[float, ...]
    unit: str = ""

    def __str__(self) -> str:
        return f"{' × '.join(f'{length:.6g}' for length in self.lengths)} {self.unit}".strip()


class Rank(Enum):
    """How an array is offered. A file with one MAIN array needs no choice; an ALIAS answers only to its name."""

    MAIN, EXTRA, ALIAS = range(3)


@dataclass(frozen=True)
class Candidate:
    """An array that could be the field.

    `load` gives its values, indexed (z, y, x), with NaN or a mask where one is missing. `notes` say what was left out
    or turned round on the way. `unit` is that of the values. `locate(n)` says where the value at the flat index n
    stands in the file, and what stands there.
    """

    shape: tuple[int, ...]
    load: Callable[[], np.ndarray]
    notes: tuple[str, ...] = ()
    size: Size | None = None
    unit: str = ""
    rank: Rank = Rank.MAIN
    locate: Callable[[int], str] | None = None

    @classmethod
    def holding(cls, values: np.ndarray, *notes: str, size: Size | None = None, unit: str = "") -> "Candidate":
        """An array that has been read already."""
        return cls(values.shape, lambda: values, notes, size, unit)

    @classmethod
    def refused(cls, shape: tuple[int, ...], cause: str) -> "Candidate":
        """An array with a fault, which matters only once it is chosen."""

        def load() -> NoReturn:
            raise InputError(cause)

        return cls(shape, load)

    def ranked(self, rank: Rank) -> "Candidate":
        """The same array, offered in another way."""
        return replace(self, rank=rank)


Candidates = dict[str, Candidate]


def unused_name(name: str, taken: Container[str]) -> str:
    """`name`, with a number after it if it is taken."""
    count, free = 1, name
    while free in taken:
        count += 1
        free = f"{name} ({count})"
    return free


def check_points(shape: tuple[int, ...]) -> None:
    """Refuse an array with more values than a grid may have points."""
    if (count := math.prod(map(int, shape))) > limits.GRID_POINTS:
        raise InputError(f"it holds {count:,} values, and the limit is {limits.GRID_POINTS:,}. Crop or thin the data.")


def check_arrays(count: int) -> None:
    """Refuse a file with more arrays than anyone would choose from."""
    if count > 5000:
        raise InputError("it holds more than 5,000 arrays. Save the one that you want by itself.")


def check_unpacked(size: int) -> None:
    """Refuse content of `size` bytes if that is more than a file may unpack to."""
    if size > limits.UNPACKED_BYTES:
        raise InputError(
            f"it unpacks to more than the limit of {limits.UNPACKED_BYTES // 2**20} MiB. Save the one array by itself."
        )


def read_whole(stream: IO[bytes]) -> bytes:
    """The content of a file that is within that limit."""
    check_unpacked(stream.seek(0, 2))
    stream.seek(0)
    return stream.read()


def check_archive(archive: zipfile.ZipFile) -> None:
    """Refuse a zip archive that unpacks to too much."""
    check_arrays(len(archive.infolist()))
    # zipfile never yields more than the size that a member declares, so the declaration can be trusted.
    check_unpacked(sum(member.file_size for member in archive.infolist()))


def quote(text: object) -> str:
    """A piece of someone's file, fit to stand in a message."""
    shown = "".join(character if character.isprintable() else "?" for character in str(text)[:61])
    return f'"{shown[:60]}…"' if len(shown) > 60 else f'"{shown}"'
