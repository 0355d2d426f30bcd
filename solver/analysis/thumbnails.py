"""Small unlabelled pictures of a field, and the colours that every picture uses."""

import io

import colorcet
import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, ListedColormap, to_hex
from PIL import Image, ImageDraw

_PREVIEW_SIDE = 320


def colour_map(thickness: bool) -> Colormap:
    """Sequential for a thickness and diverging for a phase, as on the page."""
    return colormaps["viridis"] if thickness else ListedColormap(colorcet.CET_D1A)


def middle_slice(u: np.ndarray) -> np.ndarray:
    """The plane halfway along z of a 3D field. Any other field is returned as it is."""
    return u[len(u) // 2] if u.ndim == 3 else u


def preview(u: np.ndarray, thickness: bool) -> bytes:
    """A thumbnail in the field's own proportions."""
    sides = (2, 1) if u.ndim == 1 else u.shape[:-3:-1]
    width, height = (max(round(_PREVIEW_SIDE * side / max(sides)), 16) for side in sides)
    return thumbnail(u, thickness, (width, height))


def thumbnail(u: np.ndarray, thickness: bool, size: tuple[int, int]) -> bytes:
    """A PNG of `size` pixels with y upwards: a curve in 1D, a map in 2D, the middle slice in 3D."""
    shown, colours = middle_slice(u), colour_map(thickness)
    levels = (shown - shown.min()) / np.ptp(shown) if np.ptp(shown) else np.full(shown.shape, 0.5)
    if u.ndim == 1:
        width, height = size
        heights = np.interp(np.linspace(0, len(u) - 1, width), np.arange(len(u)), levels)
        outline = [(0, height), *enumerate(height * (0.9 - 0.8 * heights)), (width, height)]
        picture = Image.new("RGBA", size)
        ImageDraw.Draw(picture).polygon(outline, fill=to_hex(colours(0.3)))
    else:
        scaled = Image.fromarray(levels[::-1].astype(np.float32)).resize(size, Image.Resampling.BILINEAR)
        picture = Image.fromarray(colours(np.asarray(scaled), bytes=True))
    picture.save(stream := io.BytesIO(), "PNG")
    return stream.getvalue()
