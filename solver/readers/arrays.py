"""Reading NumPy and MATLAB files."""

import io
import struct
import zipfile
import zlib
from functools import partial
from typing import IO

import numpy as np

from solver.errors import InputError
from solver.readers.candidates import Candidate, Candidates, check_archive, check_unpacked

MATLAB_NUMBERS = {"double", "single", "logical"} | {f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)}
_MATLAB_COMPRESSED = 15


def read_npy(stream: IO[bytes]) -> Candidates:
    """The one array of a .npy file."""
    shape, dtype = _npy_header(stream)
    if dtype.kind not in "biufc":
        raise InputError(f"it holds {'Python objects' if dtype.hasobject else 'text or records'}, not plain numbers.")
    stream.seek(0)
    return {"array": Candidate(shape, partial(np.load, stream, allow_pickle=False))}


def read_npz(stream: IO[bytes]) -> Candidates:
    """Each array of numbers in a .npz archive."""
    archive = zipfile.ZipFile(stream)
    check_archive(archive)

    def load(member: str) -> np.ndarray:
        with archive.open(member) as inner:
            return np.lib.format.read_array(inner, allow_pickle=False)

    found = {}
    for member in archive.namelist():
        if member.endswith(".npy"):
            with archive.open(member) as inner:
                shape, dtype = _npy_header(inner)
            if dtype.kind in "biufc":
                found[member.removesuffix(".npy")] = Candidate(shape, partial(load, member))
    return found


def read_mat(stream: IO[bytes]) -> Candidates:
    """MATLAB files up to version 7. Those of version 7.3 are HDF5."""
    from scipy.io import loadmat, whosmat

    _check_mat_size(stream)

    def load(name: str) -> np.ndarray:
        stream.seek(0)
        return loadmat(stream, variable_names=[name])[name]

    stream.seek(0)
    found = {}
    for name, shape, kind in whosmat(stream):
        if kind in MATLAB_NUMBERS:
            found[name] = Candidate(shape, partial(load, name))
        elif kind == "struct" and shape == (1, 1):
            found |= _struct_fields(name, load(name))
    return found


def _struct_fields(name: str, value: object) -> Candidates:
    """Instruments often wrap a scan in a struct. Its fields are named as in a file of version 7.3."""
    if not isinstance(value, np.ndarray):
        return {}
    if value.dtype.kind in "biufc":
        return {name: Candidate.holding(value)}
    found: Candidates = {}
    for field in (value.dtype.names or ()) if value.size == 1 else ():
        found |= _struct_fields(f"{name}/{field}", value[field].item())
    return found


def _npy_header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    old = np.lib.format.read_magic(stream) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(stream)
    return shape, dtype


def _check_mat_size(stream: IO[bytes]) -> None:
    """Each compressed variable opens with its unpacked size, which can be read without unpacking the rest."""
    header = stream.read(128)
    if header[126:] not in (b"IM", b"MI"):
        return
    tag, total = struct.Struct("<II" if header[126:] == b"IM" else ">II"), 0
    while len(opening := stream.read(tag.size)) == tag.size:
        kind, size = tag.unpack(opening)
        end = stream.tell() + size
        if kind == _MATLAB_COMPRESSED:
            _, size = tag.unpack(zlib.decompressobj().decompress(stream.read(1024), tag.size))
        total += size
        check_unpacked(total)
        stream.seek(end, io.SEEK_SET)
