"""Reading the formats of microscopes and profilometers: Gwyddion's by gwyfile, the others by SurfaceTopography."""

import io
import re
import zipfile
from functools import partial
from typing import IO, Any

import numpy as np

from solver.errors import InputError
from solver.readers.candidates import EXPORT_ADVICE, Candidate, Candidates, Rank, check_archive, read_whole, unused_name
from solver.readers.coordinates import size_of

INSTALL_ADVICE = 'To read it, run this in the folder of Spinodal: pip install -e ".[formats]".'
THROUGH_GWYDDION = "Open it in Gwyddion, which is free, and save it as .gwy."
_ONLY_HEIGHTS = f"of this format only heights are read, and no other channel. {THROUGH_GWYDDION}"
# SurfaceTopography's name for the format of each suffix.
FORMATS = {".spm": "di", ".bcrf": "bcr", ".nid": "ezd", ".apx": "plu", ".stp": "wsxm", ".top": "wsxm"}
FORMATS |= {f".vk{version}": "vk" for version in (3, 4, 6, 7)}
_OWN_SUFFIX = "al3d bcr datx di ezd frt ibw jpk lext mdt mi mnt oir opd opdx os3d plu plux poir sdf sur tmd x3p zmg zon"
FORMATS |= {f".{name}": name for name in _OWN_SUFFIX.split()}


def read_gwyddion(stream: IO[bytes]) -> Candidates:
    """Each channel of a .gwy file, which stores the top row first."""
    import gwyfile

    container = gwyfile.load(io.BytesIO(read_whole(stream)))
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
    stream = io.BytesIO(read_whole(stream))
    if zipfile.is_zipfile(stream):
        check_archive(zipfile.ZipFile(stream))
    stream.seek(0)
    found: Candidates = {}
    for channel in open_topography(stream, format=kind).channels:
        name, shape = unused_name(channel.name, found), tuple(channel.nb_grid_pts)[::-1]
        # A pair of units marks a channel that the library leaves as the instrument's counts.
        if isinstance(channel.unit, tuple):
            found[name] = Candidate.refused(shape, _ONLY_HEIGHTS).ranked(Rank.ALIAS)
            continue
        size = size_of(channel.physical_sizes or (), [channel.unit or ""] * channel.dim)
        unit = channel.unit if channel.is_height_channel else channel.data_unit
        found[name] = Candidate(shape, partial(_heights, channel), (), size, unit or "")
    if found and all(one.rank is Rank.ALIAS for one in found.values()):
        raise InputError(_ONLY_HEIGHTS)
    return found


def _heights(channel: Any) -> np.ndarray:
    topography = channel.topography(physical_sizes=None if channel.physical_sizes else (1.0,) * channel.dim)
    if not topography.is_uniform:
        raise InputError("its points are not evenly spaced. Interpolate the data onto a regular grid.")
    heights = topography.heights()
    # SurfaceTopography indexes (x, y), with the top row first as Gwyddion shows it.
    return heights.T[::-1] if heights.ndim == 2 else heights
