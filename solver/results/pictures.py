"""Labelled pictures and movies of a run: a curve in 1D, a map in 2D, the middle slice in 3D.

Each field has a panel of its own, and a flow is drawn as arrows on the first.
"""

import math
import subprocess
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from PIL import Image

from solver.analysis import colour_map, middle_slice
from solver.results.result import Result
from solver.results.schema import velocity_names
from solver.scenario import Scenario

_ENCODERS = {
    ".mp4": "-c:v libx264 -preset veryfast -tune zerolatency -crf 18 -pix_fmt yuv420p -movflags +faststart",
    # A palette for each frame: one for the whole movie would have ffmpeg hold every frame in memory.
    ".gif": "-filter_complex split[a][b];[a]palettegen=stats_mode=single[p];[b][p]paletteuse=new=1:dither=none",
}
MOVIE_SUFFIXES = tuple(_ENCODERS)
_ARROWS_ACROSS = 20

Arrays = Mapping[str, np.ndarray]  # a frame's fields and velocity, by their names in a result


class _Painter:
    """Draws the axes and the colour bars once, and for each frame only the fields and their time.

    The scales cover all of `frames`. `shown` names the panels; the default is every field.
    """

    def __init__(self, scenario: Scenario, frames: Iterable[Arrays], shown: Sequence[str], dpi: int) -> None:
        self._scenario, grid = scenario, scenario.grid
        shown, ranges = shown or scenario.equation.field_names, _ranges(frames)
        columns = 1 if grid.ndim == 1 else len(shown) if len(shown) < 4 else math.ceil(len(shown) / 2)
        rows = math.ceil(len(shown) / columns)
        aspect = 0.5 / rows**0.5 if grid.ndim == 1 else min(max(grid.lengths[1] / grid.lengths[0], 0.3), 1.3)
        width = 8 if columns == 1 else 5.6
        # Video needs an even number of pixels each way.
        inches = (columns * width, rows * ((width - 1.9) * aspect + 0.7) + 0.4)
        wide, high = (2 * round(side * dpi / 2) / dpi + 1e-9 for side in inches)
        figure = Figure((wide, high), dpi, layout=ConstrainedLayoutEngine(w_pad=0.15, h_pad=0.12, compress=True))
        self._canvas = FigureCanvasAgg(figure)
        self._artists: list[Artist] = []
        self._updates: list[Callable[[Arrays], object]] = []
        panels = [figure.add_subplot(rows, columns, 1 + n, xlabel="x") for n in range(len(shown))]
        for axes, name in zip(panels, shown, strict=True):
            (self._add_curve if grid.ndim == 1 else self._add_map)(axes, name, *ranges[name])
        if grid.ndim > 1 and (along := velocity_names(grid)[:2])[0] in ranges:
            self._add_arrows(panels[0], along, max(abs(bound) for name in along for bound in ranges[name]))
        # Without parse_math, a title with two dollar signs in it would be read as a formula.
        panels[0].set_title(_title(scenario), loc="left", parse_math=False)
        self._clock = panels[columns - 1].set_title(" ", loc="right", animated=True)
        self._artists += [*(spine for axes in panels for spine in axes.spines.values()), self._clock]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(figure.bbox)
        self.size = self._canvas.get_width_height()

    def _is_thickness(self, name: str) -> bool:
        return name == self._scenario.equation.field_names[0] and self._scenario.equation.is_film

    def _label(self, name: str) -> str:
        if self._scenario.equation.is_system or name != "u":
            return name
        return "thickness u" if self._is_thickness(name) else "phase u"

    def _add_curve(self, axes: Axes, name: str, low: float, high: float) -> None:
        grid, (low, high) = self._scenario.grid, _apart(low, high)
        margin = 0.05 * (high - low)
        axes.set(xlim=(0, grid.lengths[0]), ylim=(low - margin, high + margin), ylabel=self._label(name))
        (line,) = axes.plot(grid.coordinates()["x"], np.zeros(grid.shape), animated=True)
        self._artists.append(line)
        self._updates.append(lambda arrays: line.set_ydata(arrays[name]))

    def _add_map(self, axes: Axes, name: str, low: float, high: float) -> None:
        grid, thickness = self._scenario.grid, self._is_thickness(name)
        if not thickness and min(-low, high) > 0.1 * (high - low):
            low, high = -max(-low, high), max(-low, high)
        left, bottom = (grid.coordinates()[axis].item(0) - grid.spacings[n] / 2 for n, axis in enumerate("xy"))
        image = axes.imshow(
            np.zeros((1, 1)),
            cmap=colour_map(thickness),
            clim=_apart(low, high),
            origin="lower",
            extent=(left, left + grid.lengths[0], bottom, bottom + grid.lengths[1]),
            interpolation="bilinear" if max(grid.points[:2]) < 600 else "auto",
            interpolation_stage="data",
            animated=True,
        )
        axes.set(ylabel="y", autoscale_on=False)
        for side, axis in (("left", "x"), ("right", "x"), ("bottom", "y"), ("top", "y")):
            if axis in grid.walls:
                axes.spines[side].set_linewidth(3)
        axes.figure.colorbar(image, label=self._label(name))
        self._artists.append(image)
        self._updates.append(lambda arrays: image.set_data(middle_slice(arrays[name])))

    def _add_arrows(self, axes: Axes, names: Sequence[str], fastest: float) -> None:
        """The largest component in any frame reaches from one arrow to the next."""
        grid = self._scenario.grid
        gap = max(max(grid.lengths[:2]) / _ARROWS_ACROSS, *grid.spacings[:2])
        strides = (min(round(gap / grid.spacings[n]), grid.points[n]) for n in (0, 1))
        across, up = (slice(stride // 2, None, stride) for stride in strides)
        x, y = grid.coordinates()["x"].ravel()[across], grid.coordinates()["y"].ravel()[up]
        rest, scale = np.zeros((len(y), len(x))), (fastest or 1) / gap
        look: dict[str, Any] = {
            "color": "white",
            "edgecolor": "black",
            "linewidth": 0.5,
            "width": 0.005,
            "minlength": 0,
        }
        arrows = axes.quiver(x, y, rest, rest, scale=scale, scale_units="xy", pivot="mid", animated=True, **look)
        self._artists.append(arrows)
        self._updates.append(lambda arrays: arrows.set_UVC(*(middle_slice(arrays[name])[up, across] for name in names)))

    def paint(self, arrays: Arrays, time: float) -> np.ndarray:
        """The picture's RGBA pixels, valid until the next call."""
        self._canvas.restore_region(self._background)
        for update in self._updates:
            update(arrays)
        self._clock.set_text(f"t = {time:.6g}")
        for artist in self._artists:
            self._canvas.figure.draw_artist(artist)
        return np.asarray(self._canvas.buffer_rgba())


def _ranges(frames: Iterable[Arrays]) -> dict[str, tuple[float, float]]:
    """The lowest and the highest value that is drawn of each array."""
    ranges: dict[str, tuple[float, float]] = {}
    for arrays in frames:
        for name, values in arrays.items():
            low, high = ranges.get(name, (math.inf, -math.inf))
            ranges[name] = min(low, middle_slice(values).min()), max(high, middle_slice(values).max())
    return ranges


def _apart(low: float, high: float) -> tuple[float, float]:
    return (low - 0.05, high + 0.05) if high - low <= 1e-12 * abs(high) else (low, high)


def _title(scenario: Scenario) -> str:
    title = " ".join((scenario.title or scenario.equation.label).split())
    title = "".join(filter(str.isprintable, title if len(title) < 46 else title[:44] + "…"))
    z = scenario.grid.coordinates().get("z")
    return title if z is None else f"{title}, z = {middle_slice(z).item():.4g}"


def arrays_to_draw(result: Result, index: int, shown: Sequence[str] = ()) -> Arrays:
    """Of a stored frame, the arrays named in `shown` (by default every field) and the velocity."""
    fields = result.scenario.equation.field_names
    return {name: result.field(index, name) for name in (*(shown or fields), *result.names[len(fields) :])}


def write_picture(scenario: Scenario, arrays: Arrays, time: float, path: Path, shown: Sequence[str] = ()) -> None:
    """A PNG with a panel for each of `shown`, or for every field."""
    painter = _Painter(scenario, [arrays], shown, dpi=150)
    Image.fromarray(painter.paint(arrays, time)).convert("RGB").save(path, "PNG", dpi=(150, 150))


def write_movie(
    result: Result,
    path: Path,
    fps: float = 10,
    on_frame: Callable[[], object] = lambda: None,
    shown: Sequence[str] = (),
) -> None:
    """One movie frame for each stored frame, all on one colour scale. The suffix of `path` chooses MP4 or GIF."""
    from imageio_ffmpeg import get_ffmpeg_exe

    suffix, frames = path.suffix.lower(), (arrays_to_draw(result, n, shown) for n in range(len(result.times)))
    painter = _Painter(result.scenario, frames, shown, dpi=100 if suffix == ".mp4" else 75)
    source = f"-v fatal -f rawvideo -pix_fmt rgba -s {painter.size[0]}x{painter.size[1]} -r {fps} -i -"
    command = [get_ffmpeg_exe(), *source.split(), *_ENCODERS[suffix].split(), "-threads", "1", "-y", f"file:{path}"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as encoder:
        assert encoder.stdin
        with suppress(BrokenPipeError):
            for index, time in enumerate(result.times):
                encoder.stdin.write(painter.paint(arrays_to_draw(result, index, shown), time).tobytes())
                on_frame()
        complaint = encoder.communicate()[1].decode(errors="replace").strip()
    if encoder.returncode:
        raise OSError(0, complaint or "the encoder stopped; the disk may be full")
