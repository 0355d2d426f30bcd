"""Reading pictures. Their top row is the largest y, so they are flipped to show the way up they were drawn."""

from typing import IO, TYPE_CHECKING

import numpy as np

from solver.errors import InputError
from solver.readers.candidates import Candidate, Candidates, Rank, check_points

if TYPE_CHECKING:
    from PIL import Image

SCALED = "Black is 0 and white is 1."
COLOUR = "Colours were read by their brightness, which does not undo a colour map."
INDICES = "The values are the indices into its palette, not their colours: the first is 0 and the last is 1."
_LUMA = np.array([0.299, 0.587, 0.114])


def read_image(stream: IO[bytes]) -> Candidates:
    """A PNG, JPEG, BMP, GIF or WebP picture: its brightness, or its indices if its palette is a colour map."""
    from PIL import ImageOps

    image = open_image(stream)
    notes = ["Only the first frame of the animation was read."] if getattr(image, "is_animated", False) else []
    if image.format == "PNG" and image.mode.startswith("RGB") and ";16" in str(getattr(image, "tile", "")):
        notes.append("Only 8 of its 16 bits were read. To keep them all, save it as plain grey.")
    upright = ImageOps.exif_transpose(image)
    if upright.mode.startswith("I"):
        return {"picture": Candidate.holding(np.asarray(upright)[::-1] / 65535, SCALED)}
    if upright.mode == "P" and _is_colour_map(np.reshape(upright.getpalette() or [], (-1, 3))):
        shape = upright.size[::-1]
        seen = Candidate(shape, lambda: as_seen(upright)[0], (SCALED, COLOUR), rank=Rank.EXTRA)
        return {"picture": Candidate.holding(np.asarray(upright)[::-1] / 255, INDICES, *notes), "brightness": seen}
    values, coloured = as_seen(upright)
    return {"picture": Candidate.holding(values, SCALED, *[COLOUR] * coloured, *notes)}


def open_image(stream: IO[bytes]) -> "Image.Image":
    """A picture whose size is within the limit. Its pixels are not read yet."""
    from PIL import Image

    stream.seek(0)
    try:
        image = Image.open(stream, formats=["PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP"])
    except Image.DecompressionBombError:
        raise InputError("the picture has far more pixels than a grid may have points. Scale it down.") from None
    except Image.UnidentifiedImageError:
        raise InputError("it is not a picture, or it is damaged.") from None
    check_points(image.size)
    return image


def as_seen(image: "Image.Image") -> tuple[np.ndarray, bool]:
    """The brightness from 0 to 1, bottom row first, and whether there was any colour."""
    from PIL import Image

    # What is transparent counts as the white page on which the picture is usually seen.
    pixels = np.asarray(Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA")))
    pixels = pixels[::-1, :, :3]
    if (pixels == pixels[..., :1]).all():
        return pixels[..., 0] / 255, False
    return brightness(pixels) / 255, True


def brightness(pixels: np.ndarray) -> np.ndarray:
    """The luma of pixels whose last axis begins with red, green and blue."""
    return np.einsum("...c,c", pixels[..., :3], _LUMA)


def _is_colour_map(palette: np.ndarray) -> bool:
    """Whether a palette runs smoothly through colours. One that was made to compress a picture jumps about."""
    if len(palette) != 256 or (palette == palette[:, :1]).all():
        return False
    steps = np.abs(np.diff(palette, axis=0)).max(axis=1)
    return bool(np.count_nonzero(steps > 16) <= 4 and np.count_nonzero(steps) > 128)
