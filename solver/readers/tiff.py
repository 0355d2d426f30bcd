"""Reading TIFF files: pictures, stacks of ImageJ and OME, GeoTIFF, and the scans of Park Systems microscopes."""

import math
import re
import struct
from typing import IO

import numpy as np
import tifffile

from solver.errors import InputError
from solver.readers import images, instruments
from solver.readers.candidates import Candidate, Candidates, Rank, check_points, check_unpacked
from solver.readers.coordinates import TIME, length_unit, size_of
from solver.readers.dimensions import CHANNEL, Dimension, Index, fields_in

_MIN_IS_WHITE, _RGB, _PALETTE = 0, 2, 3
_GEO_PIXEL_SCALE, _GDAL_NO_DATA, _PARK_DATA, _PARK_HEADER = 33550, 42113, 50434, 50435
_JPK_LENGTHS = (0x8042, 0x8043)
_MOST_PAGES = 20_000


def read_tiff(stream: IO[bytes]) -> Candidates:
    """Each series of pages. A stack is a volume unless the file says that it runs through times or channels."""
    # Metadata of these kinds can name companion files, which must never be opened.
    file = tifffile.TiffFile(stream, name="picture.tif", is_ome=False, is_mmstack=False, is_ndtiff=False)
    page = file.pages.first
    if _PARK_DATA in page.tags and _PARK_HEADER in page.tags:
        return _park_scan(stream, page)
    check_points((page.imagelength, page.imagewidth))
    if len(file.pages) > _MOST_PAGES:
        raise InputError(f"it has more than {_MOST_PAGES:,} pages. Save the one that you want by itself.")
    # JPK's first page is a thumbnail, and the others hold counts that their tags calibrate.
    if all(code in page.tags for code in _JPK_LENGTHS):
        return instruments.read_topography("jpk", stream)
    if page.photometric > _PALETTE:
        return images.read_image(stream)
    # Of a stack that ends early the library gives the first pages, and only logs the fault.
    if (link := file.pages.next_page_offset) and stream.seek(link) and any(stream.read(file.tiff.offsetsize)):
        raise InputError(f"it points to a page {len(file.pages) + 1} that is not there. It may be cut short.")
    found: Candidates = {}
    for number, series in enumerate(file.series[:100], start=1):
        arrays = _series_fields(f"picture {number}", series, file, stream)
        is_thumbnail = series.keyframe.is_reduced and len(file.series) > 1
        found |= {name: one.ranked(Rank.EXTRA) if is_thumbnail else one for name, one in arrays.items()}
    if "picture 1" in found:
        found["picture"] = found["picture 1"].ranked(Rank.ALIAS)
    return found


def _series_fields(
    name: str, series: tifffile.TiffPageSeries, file: tifffile.TiffFile, stream: IO[bytes]
) -> Candidates:
    page = series.keyframe
    check_unpacked(max(series.nbytes, int(np.prod(page.chunks)) * series.dtype.itemsize))
    axes, shape = _ome_axes(series) or (series.axes, series.shape)
    turned, rows, columns = _orientation(page)
    has_channels = "S" in axes and page.photometric != _RGB and not any(page.extrasamples)
    stack = [(axis, size) for axis, size in zip(axes, shape, strict=True) if axis not in "YXS"]
    (dx, dy, dz), unit = _spacings(file, page)
    dimensions = [Dimension("", size, {"T": TIME, "C": CHANNEL}.get(axis), None, unit, dz) for axis, size in stack]
    plane = [
        Dimension("", page.imagelength, None, None, unit, dy),
        Dimension("", page.imagewidth, None, None, unit, dx),
    ]
    dimensions += [Dimension("band", page.samplesperpixel, CHANNEL)] * has_channels + plane[:: -1 if turned else 1]
    shown = _shows_palette(file, page)

    def read(index: Index) -> np.ndarray:
        values = _pixels(series, stream).reshape(shape)
        if "S" in axes:
            values = np.moveaxis(values, axes.index("S"), -3 if has_channels else -1)
        values = _as_numbers(values[index[:-2]], file, page, shown)
        if "S" in axes and not has_channels:
            values = images.brightness(values) if page.photometric == _RGB else values[..., 0]
        values = np.swapaxes(values, -1, -2) if turned else values
        return values[..., rows, columns]

    notes = [images.INDICES if page.photometric == _PALETTE and not shown else images.SCALED]
    notes = notes * (series.dtype.kind in "bu") + [images.COLOUR] * (page.photometric == _RGB)
    return fields_in(name, dimensions, read, notes=tuple(notes))


def _orientation(page: tifffile.TiffPage) -> tuple[bool, slice, slice]:
    """Whether to exchange rows and columns, and then how to take them so that the bottom row comes first."""
    # Orientations 5 to 8 are 1 to 4 with rows and columns exchanged.
    turned, corner = divmod(int(page.tags.valueof("Orientation", 1)) - 1, 4)
    return bool(turned), slice(None, None, -1 if corner < 2 else 1), slice(None, None, -1 if corner in (1, 2) else 1)


def _pixels(series: tifffile.TiffPageSeries, stream: IO[bytes]) -> np.ndarray:
    """The stored numbers. Pillow brings the codecs (LZW, JPEG) for which tifffile needs a further package."""
    page = series.keyframe
    packed = page.bitspersample not in (1, 8, 16, 32, 64)
    if page.compression in tifffile.TIFF.DECOMPRESSORS and page.predictor in (1, 2) and not packed:
        return series.asarray()
    try:
        image, values = images.open_image(stream), np.empty((len(series), *page.shape), series.dtype)
        for plane, one in zip(values, series, strict=True):
            assert one is not None
            image.seek(one.index)
            # Pillow gives what is seen, and the caller expects what is stored.
            turned, rows, columns = _orientation(page)
            pixels = np.asarray(image)[::-1][rows, columns]
            pixels = np.swapaxes(pixels, 0, 1) if turned else pixels
            if image.mode == "L":
                pixels = (255 - pixels if page.photometric == _MIN_IS_WHITE else pixels) >> (8 - page.bitspersample)
            elif image.mode == "1" and page.photometric == _MIN_IS_WHITE:
                pixels = ~pixels
            plane[...] = np.moveaxis(pixels, -1, 0) if page.axes[0] == "S" else pixels
    except (InputError, ValueError):
        how = f"{series.dtype} pixels with {getattr(page.compression, 'name', page.compression)} compression"
        raise InputError(f'{how} are not read. Run "pip install imagecodecs", or save it uncompressed.') from None
    return values


def _as_numbers(stored: np.ndarray, file: tifffile.TiffFile, page: tifffile.TiffPage, shown: bool) -> np.ndarray:
    """Unsigned integers go from 0 to 1, and other numbers stay as they are."""
    if shown:
        greys = np.asarray(page.colormap)[0]
        return (greys >> 8 if greys.max() > 255 else greys)[stored.astype(int)] / 255
    values = stored / (2**page.bitspersample - 1) if stored.dtype.kind == "u" else stored
    # To ImageJ, "white is zero" is only a way to display the data.
    if page.photometric == _MIN_IS_WHITE and stored.dtype.kind in "bu" and not file.is_imagej:
        values = 1.0 - values
    if (mark := page.tags.valueof(_GDAL_NO_DATA)) is None:
        return values
    with np.errstate(over="ignore"):
        missing = stored == (stored.dtype.type(mark) if stored.dtype.kind == "f" else float(mark))
    return np.ma.masked_array(np.where(missing, stored, values), missing)


def _shows_palette(file: tifffile.TiffFile, page: tifffile.TiffPage) -> bool:
    """Whether the palette is the data, as in a grey picture that was compressed, and not a way to display it."""
    return page.photometric == _PALETTE and not file.is_imagej and not np.ptp(np.asarray(page.colormap), axis=0).any()


def _ome_axes(series: tifffile.TiffPageSeries) -> tuple[str, tuple[int, ...]] | None:
    """The axes and the shape that an OME description gives to a plain stack of pages."""
    page = series.keyframe
    pixels = re.search(r"<(?:\w+:)?Pixels\s([^>]{,2000})>", page.description)
    stated = dict(re.findall(r'(\w+)="([^"]*)"', pixels[1])) if pixels else {}
    order = stated.get("DimensionOrder", "")[:1:-1]
    sizes = {axis: int(stated.get(f"Size{axis}", 1)) for axis in order}
    if "C" in sizes:
        sizes["C"] //= page.samplesperpixel
    if not sizes or len(series) == 1:
        return None
    if math.prod(sizes.values()) != len(series):
        raise InputError("its pages are not the one stack that its OME description states. Save that stack by itself.")
    return order + page.axes, (*sizes.values(), *page.shape)


def _spacings(file: tifffile.TiffFile, page: tifffile.TiffPage) -> tuple[tuple[float, float, float], str]:
    """The size of a pixel along x, y and z, or NaN, and its unit. Dots per inch are for printing, and do not count."""
    if scale := page.tags.valueof(_GEO_PIXEL_SCALE):
        return (scale[0], scale[1], math.nan), ""
    stated = file.imagej_metadata or {}
    if (unit := length_unit(str(stated.get("unit", "")))) and all(page.resolution):
        return (1 / page.resolution[0], 1 / page.resolution[1], float(stated.get("spacing", math.nan))), unit
    return (math.nan,) * 3, ""


def _park_scan(stream: IO[bytes], page: tifffile.TiffPage) -> Candidates:
    """The picture is only a preview. The scan is in a tag, bottom row first, and another tag describes it."""

    def content(code: int) -> bytes:
        check_unpacked(page.tags[code].valuebytecount)
        stream.seek(page.tags[code].valueoffset)
        return stream.read(page.tags[code].valuebytecount)

    header, data = content(_PARK_HEADER).ljust(352, b"\0"), content(_PARK_DATA)
    source, unit = (header[start:end].decode("utf-16-le").partition("\0")[0] for start, end in ((4, 68), (244, 260)))
    columns, rows = struct.unpack_from("<2I", header, 100)
    gain, scale, offset = struct.unpack_from("<3d", header, 220)
    kind = "<i2" if len(data) == 2 * rows * columns else "<f4" if header[348] == 2 else "<i4"
    if header[0] or len(data) != np.dtype(kind).itemsize * rows * columns:
        raise InputError(
            f"it is a Park Systems file, but holds no scan of {columns} × {rows} points. Export it as text."
        )
    scan = Candidate(
        (rows, columns),
        lambda: (gain or 1) * ((scale or 1) * np.frombuffer(data, kind).reshape(rows, columns).astype(float) + offset),
        ("The measured values were read, not the picture that previews them.",),
        size_of(struct.unpack_from("<2d", header, 140), ("µm", "µm")),
        length_unit(unit) or unit,
    )
    return {source or "scan": scan}
