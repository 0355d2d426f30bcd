"""An array that a file holds, known by its shape before any memory is taken for it."""

import math
import zipfile
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver import limits
from solver.errors import InputError

HDF5_MARK = b"\x89HDF\r\n\x1a\n"


@dataclass(frozen=True)
class Candidate:
    """`load` gives the values, and `notes` say what was left out or turned round on the way."""

    shape: tuple[int, ...]
    load: Callable[[], np.ndarray]
    notes: tuple[str, ...] = ()

    @classmethod
    def holding(cls, values: np.ndarray, *notes: str) -> "Candidate":
        return cls(values.shape, lambda: values, notes)


def check_points(shape: tuple[int, ...]) -> None:
    if math.prod(shape) > limits.GRID_POINTS:
        raise InputError(
            f"it holds {math.prod(shape):,} values, and the limit is {limits.GRID_POINTS:,}. Crop or thin the data."
        )


def check_unpacked(size: int) -> None:
    if size > limits.UNPACKED_BYTES:
        raise InputError(
            f"it unpacks to more than the limit of {limits.UNPACKED_BYTES // 2**20} MiB. Save the one array by itself."
        )


def check_archive(archive: zipfile.ZipFile) -> None:
    # zipfile never yields more than the size that a member declares, so the declaration can be trusted.
    check_unpacked(sum(member.file_size for member in archive.infolist()))


def quote(text: object) -> str:
    """A piece of someone's file, fit to stand in a message."""
    shown = "".join(character if character.isprintable() else "?" for character in str(text)[:61])
    return f'"{shown[:60]}…"' if len(shown) > 60 else f'"{shown}"'
