"""Reading pictures. Their top row is the largest y, so they are flipped to show the way up they were drawn."""

import warnings
from functools import partial
from typing import IO, TYPE_CHECKING

import numpy as np

from solver.errors import InputError
from solver.readers.candidates import Candidate, check_points, check_unpacked

if TYPE_CHECKING:
    import tifffile

_LUMA = np.array([0.299, 0.587, 0.114])
_SCALED = "Black is 0 and white is 1."
_COLOUR = "Colours were read by their brightness, which does not undo a colour map."


def read_image(stream: IO[bytes]) -> dict[str, Candidate]:
    from PIL import Image, ImageOps

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)
        try:
            image = Image.open(stream, formats=["PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP"])
        except Image.DecompressionBombError:
            raise InputError("the picture has far more pixels than a grid may have points. Scale it down.") from None
        except Image.UnidentifiedImageError:
            raise InputError("it is not a picture, or it is damaged.") from None
    check_points(image.size)
    upright = ImageOps.exif_transpose(image)
    if upright.mode.startswith("I"):
        return {"picture": Candidate.holding(np.asarray(upright)[::-1] / 65535, _SCALED)}
    # What is transparent counts as the white page on which the picture is usually seen.
    page = Image.new("RGBA", upright.size, "white")
    pixels = np.asarray(Image.alpha_composite(page, upright.convert("RGBA")))[::-1, :, :3]
    if (pixels == pixels[..., :1]).all():
        return {"picture": Candidate.holding(pixels[..., 0] / 255, _SCALED)}
    return {"picture": Candidate.holding(_brightness(pixels) / 255, _SCALED, _COLOUR)}


def read_tiff(stream: IO[bytes]) -> dict[str, Candidate]:
    import tifffile

    # Metadata of these kinds can name companion files, which must never be opened.
    file = tifffile.TiffFile(stream, name="picture.tif", is_ome=False, is_mmstack=False, is_ndtiff=False)
    page = file.pages.first
    check_points((page.imagelength, page.imagewidth))
    if page.photometric not in (0, 1, 2) or page.compression not in tifffile.TIFF.DECOMPRESSORS:
        return _tiff_by_pillow(stream, len(file.pages))
    if page.predictor not in (1, 2):
        return _tiff_by_pillow(stream, len(file.pages))
    found = {}
    for number, series in enumerate(file.series, start=1):
        check_unpacked(max(series.nbytes, int(np.prod(series.keyframe.chunks)) * series.dtype.itemsize))
        shape = tuple(size for size, axis in zip(series.shape, series.axes, strict=True) if axis != "S")
        notes = (_SCALED,) * (series.dtype.kind in "bu") + (_COLOUR,) * (series.keyframe.photometric == 2)
        found[f"picture {number}"] = Candidate(shape, partial(_tiff_values, series), notes)
    return found


def _tiff_by_pillow(stream: IO[bytes], pages: int) -> dict[str, Candidate]:
    """Pillow brings the codecs (LZW, JPEG) and palettes for which tifffile needs a further package."""
    from PIL import Image, ImageOps, ImageSequence

    stream.seek(0)
    image = Image.open(stream, formats=["TIFF"])
    if pages == 1 and image.mode not in ("F", "I"):
        stream.seek(0)
        return read_image(stream)

    def load() -> np.ndarray:
        planes = []
        for plane in ImageSequence.Iterator(image):
            if plane.size != first:
                raise InputError("its pages differ in size. Save the one that you want by itself.")
            white = 1 if plane.mode in ("F", "I") else 65535 if plane.mode.startswith("I;16") else 255
            upright = ImageOps.exif_transpose(plane)
            planes.append(np.asarray(upright.convert("L") if white == 255 else upright, float)[::-1] / white)
        return np.stack(planes)

    first = image.size
    return {"picture": Candidate((pages, image.height, image.width), load)}


def _tiff_values(series: "tifffile.TiffPageSeries") -> np.ndarray:
    values, page = series.asarray(), series.keyframe
    if values.dtype.kind == "u":
        values = values / (2**page.bitspersample - 1)
    if page.photometric == 0 and series.dtype.kind in "bu":
        values = 1.0 - values
    if "S" in series.axes:
        samples = np.moveaxis(values, series.axes.index("S"), -1)
        values = _brightness(samples) if page.photometric == 2 else samples[..., 0]
    # Orientations 5 to 8 are 1 to 4 with rows and columns exchanged.
    turned, corner = divmod(int(page.tags.valueof("Orientation", 1)) - 1, 4)
    values = np.swapaxes(values, -1, -2) if turned else values
    return values[..., :: -1 if corner < 2 else 1, :: -1 if corner in (1, 2) else 1]


def _brightness(pixels: np.ndarray) -> np.ndarray:
    return np.einsum("...c,c", pixels[..., :3], _LUMA)
