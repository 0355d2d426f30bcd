"""Reading the formats of microscopes and profilometers: Gwyddion's by gwyfile, the others by SurfaceTopography."""

import re
import warnings
import zipfile
from functools import partial
from typing import IO, Any

import numpy as np

from solver.errors import InputError
from solver.readers.candidates import (
    EXPORT_ADVICE,
    Candidate,
    Candidates,
    check_archive,
    check_unpacked,
    quote,
    unused_name,
)
from solver.readers.coordinates import size_of

INSTALL_ADVICE = 'To read it, run this in the folder of Spinodal: pip install -e ".[formats]".'
# The suffixes of each format, by SurfaceTopography's name for it.
_SUFFIXES = {
    "di": ".spm .000 .001 .002 .003 .004 .005",
    "bcr": ".bcr .bcrf",
    "ezd": ".ezd .nid",
    "plu": ".plu .apx",
    "vk": ".vk3 .vk4 .vk6 .vk7",
    "wsxm": ".stp .top",
}
_OWN_SUFFIX = "al3d datx frt ibw jpk lext mdt mi mnt oir opd opdx os3d plux poir sdf sur tmd x3p zmg zon"
FORMATS = {suffix: name for name, suffixes in _SUFFIXES.items() for suffix in suffixes.split()}
FORMATS |= {f".{name}": name for name in _OWN_SUFFIX.split()}


def read_gwyddion(stream: IO[bytes]) -> Candidates:
    """Each channel of a .gwy file, which stores the top row first."""
    import gwyfile

    check_unpacked(stream.seek(0, 2))
    stream.seek(0)
    container = gwyfile.load(stream)
    found: Candidates = {}
    for key, channel in container.items():
        if number := re.fullmatch(r"/(\d+)/data", key):
            lateral, unit = (channel.get(name, {}).get("unitstr", "") for name in ("si_unit_xy", "si_unit_z"))
            values = np.reshape(channel["data"], (channel["yres"], channel["xres"]))[::-1]
            size = size_of((channel.get("xreal", 0), channel.get("yreal", 0)), (lateral, lateral))
            notes = ["Its mask was not applied."] * (f"/{number[1]}/mask" in container)
            name = unused_name(container.get(f"{key}/title") or f"channel {number[1]}", found)
            found[name] = Candidate.holding(values, *notes, size=size, unit=unit)
    return found


def read_topography(kind: str, stream: IO[bytes]) -> Candidates:
    """Each channel of a file whose format SurfaceTopography calls `kind`."""
    try:
        from SurfaceTopography import open_topography
    except ImportError:
        raise InputError(f"it is in an instrument's own format. {INSTALL_ADVICE} Or: {EXPORT_ADVICE}") from None
    check_unpacked(stream.seek(0, 2))
    if zipfile.is_zipfile(stream):
        check_archive(zipfile.ZipFile(stream))
    stream.seek(0)
    found: Candidates = {}
    for channel in _guarded(lambda: open_topography(stream, format=kind).channels):
        lateral, unit = channel.unit if isinstance(channel.unit, tuple) else (channel.unit, channel.unit)
        size = size_of(channel.physical_sizes or (), [lateral or ""] * channel.dim)
        load = partial(_guarded, partial(_heights, channel))
        shape = tuple(channel.nb_grid_pts)[::-1]
        found[unused_name(channel.name, found)] = Candidate(shape, load, (), size, channel.data_unit or unit or "")
    return found


def _heights(channel: Any) -> np.ndarray:
    topography = channel.topography(physical_sizes=None if channel.physical_sizes else (1.0,) * channel.dim)
    if not topography.is_uniform:
        raise InputError("its points are not evenly spaced. Interpolate the data onto a regular grid.")
    heights = topography.heights()
    # SurfaceTopography indexes (x, y), with the top row first as Gwyddion shows it.
    return heights.T[::-1] if heights.ndim == 2 else heights


def _guarded(read: Any) -> Any:
    """Makers change their formats, so a file that the library fails on may well be sound."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return read()
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"SurfaceTopography could not read it ({quote(error)}). {EXPORT_ADVICE}") from error
