"""Which reader a file needs. The content decides where it can, since names are often wrong."""

import re
from collections.abc import Callable
from functools import partial
from typing import IO

from solver.errors import InputError
from solver.readers import arrays, datasets, images, instruments, tables, tiff, vtk_files
from solver.readers.candidates import EXPORT_ADVICE, HDF5_MARK, Candidates, quote

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xyz", ".asc", ".xy", ".prn", ".out", ".tec", ".plt", ".grd")
IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".gif", ".webp")
_BINARY_SUFFIXES = (".xlsx", ".npy", ".npz", ".mat", ".nc", ".nc4", ".cdf", ".h5", ".hdf5", ".tif", ".tiff", ".gwy")
_ARCHIVES = (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!", b"\x28\xb5\x2f\xfd")
_PICKLES = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
_OTHER_SCANS = (b"GWYO", b"Zygo ASCII Data", b"Gwyddion Simple Field", b":NANONIS")
# Sound files that are not read: how each begins, and what to do about it.
_NOT_READ: dict[bytes | tuple[bytes, ...], str] = {
    b"Octave-1-": "it is in Octave's own binary format. In Octave, save it with: save -v7 FILE.mat",
    b"\xd0\xcf\x11\xe0": "it is an old or password-protected Excel file. Save it as .xlsx or .csv, with no password.",
    b"#!TDV": "it is in Tecplot's binary format. In Tecplot, write the data as ASCII.",
    b"\x0e\x03\x13\x01": 'it is HDF4. Convert it with "h4toh5".',
    (b"DSBB", b"DSRB"): "it is a binary grid of Surfer. Save it as a Surfer 6 text grid.",
    _ARCHIVES: "it is compressed. Unpack it first.",
    _PICKLES: "it is a Python pickle, which could run code. Use numpy.save.",
    _OTHER_SCANS: f"its format is not read. {instruments.THROUGH_GWYDDION}",
}
_METROPRO_MARKS = (b"\x88\x1b\x03\x6f", b"\x88\x1b\x03\x70", b"\x88\x1b\x03\x71")


def reader_for(stream: IO[bytes], suffix: str) -> Callable[[IO[bytes]], Candidates]:
    """The function that reads a file, whose name ends in `suffix`."""
    head = stream.read(2048 + len(HDF5_MARK))
    stream.seek(0)
    if not head:
        raise InputError("it is empty.")
    if head.startswith(b"GWYP"):
        return instruments.read_gwyddion
    # Several instruments wrap their data in a TIFF, a zip archive or HDF5, so here the name must come first.
    if suffix in instruments.FORMATS:
        return partial(instruments.read_topography, instruments.FORMATS[suffix])
    # Bruker's suffix only counts the scans. Its text exports may begin in the same way.
    if re.match(rb"[\\?]\*(?:EC )?File list", head, re.IGNORECASE) and suffix not in TABLE_SUFFIXES:
        return partial(instruments.read_topography, "di")
    if head.startswith(_METROPRO_MARKS):
        return partial(instruments.read_topography, "metropro")
    if reader := _by_content(head, suffix):
        return reader
    for marks, advice in _NOT_READ.items():
        if head.startswith(marks):
            raise InputError(advice)
    # MATLAB's "save -ascii" and Octave write text under the name .mat.
    if suffix == ".mat" and b"\0" in head and not head.startswith((b"\xff\xfe", b"\xfe\xff")):
        return arrays.read_mat
    if suffix in (*TABLE_SUFFIXES, ".mat", "") or suffix[1:].isdigit() or head.startswith(b"# Created by Octave"):
        return partial(tables.read_table, expects_points=suffix == ".xyz")
    known = (*TABLE_SUFFIXES[:6], *_BINARY_SUFFIXES, *IMAGE_SUFFIXES, *vtk_files.SUFFIXES)
    if suffix in known:
        cause = f"it does not begin as a {suffix} file does. If it has another format, rename it."
    else:
        cause = f"{quote(suffix)} is not a known format. Known are {', '.join(known)}, and some instruments'."
    raise InputError(f"{cause} {EXPORT_ADVICE}")


def _by_content(head: bytes, suffix: str) -> Callable[[IO[bytes]], Candidates] | None:
    if any(head[offset:].startswith(HDF5_MARK) for offset in (0, 512, 1024, 2048)):
        return datasets.read_hdf5
    if head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        return datasets.read_classic_netcdf
    if head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
        return tiff.read_tiff
    if head.startswith(b"\x93NUMPY"):
        return arrays.read_npy
    if head.startswith(b"PK\x03\x04"):
        return arrays.read_npz if suffix == ".npz" or b".npy" in head[:300] else tables.read_workbook
    if head.startswith((b"\x89PNG", b"\xff\xd8\xff")) or suffix in IMAGE_SUFFIXES:
        return images.read_image
    if head.startswith(b"MATLAB 5"):
        return arrays.read_mat
    return vtk_files.read_vtk if re.search(rb"vtk\W+DataFile|<VTKFile", head[:500].replace(b"\0", b"")) else None
