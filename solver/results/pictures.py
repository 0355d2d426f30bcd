"""Labelled pictures and movies of a run: a curve in 1D, a map in 2D, the middle slice in 3D."""

import math
import subprocess
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from PIL import Image

from solver.analysis import colour_map, middle_slice
from solver.results.result import Result
from solver.scenario import Scenario

_ENCODERS = {
    ".mp4": "-c:v libx264 -preset veryfast -crf 18 -pix_fmt yuv420p -movflags +faststart",
    # A palette for each frame: one for the whole movie would have ffmpeg hold every frame in memory.
    ".gif": "-filter_complex split[a][b];[a]palettegen=stats_mode=single[p];[b][p]paletteuse=new=1:dither=none",
}
MOVIE_SUFFIXES = tuple(_ENCODERS)


class _Painter:
    """Draws the axes and the colour bar once, and for each frame only the field and its time."""

    def __init__(self, scenario: Scenario, low: float, high: float, dpi: int) -> None:
        grid, positive = scenario.grid, scenario.equation.is_film
        if grid.ndim > 1 and not positive and low < 0 < high:
            low, high = -max(-low, high), max(-low, high)
        if high - low <= 1e-12 * abs(high):
            low, high = low - 0.05, high + 0.05
        aspect = 0.5 if grid.ndim == 1 else min(max(grid.lengths[1] / grid.lengths[0], 0.3), 1.3)
        # Video needs an even number of pixels each way.
        size = (8, 2 * round((6.1 * aspect + 1.1) * dpi / 2) / dpi + 1e-9)
        figure = Figure(size, dpi, layout=ConstrainedLayoutEngine(w_pad=0.15, h_pad=0.12, compress=True))
        self._canvas, self._axes = FigureCanvasAgg(figure), figure.add_subplot(xlabel="x")
        axes, quantity = self._axes, "thickness u" if positive else "phase u"
        if grid.ndim == 1:
            margin = 0.05 * (high - low)
            axes.set(xlim=(0, grid.lengths[0]), ylim=(low - margin, high + margin), ylabel=quantity)
            (line,) = axes.plot(grid.coordinates()["x"], np.zeros(grid.shape), animated=True)
            self._show: Callable[[np.ndarray], object] = line.set_ydata
            self._field = line
        else:
            (dx, dy), (width, height) = grid.spacings[:2], grid.lengths[:2]
            image = axes.imshow(
                np.zeros((1, 1)),
                cmap=colour_map(positive),
                clim=(low, high),
                origin="lower",
                extent=(-dx / 2, width - dx / 2, -dy / 2, height - dy / 2),
                interpolation="bilinear" if max(grid.points[:2]) < 600 else "auto",
                interpolation_stage="data",
                animated=True,
            )
            axes.set_ylabel("y")
            figure.colorbar(image, label=quantity)
            self._show, self._field = image.set_data, image  # type: ignore[assignment]
        title = " ".join((scenario.title or scenario.equation.label).split())
        title = "".join(filter(str.isprintable, title if len(title) < 46 else title[:44] + "…"))
        if grid.ndim == 3:
            title += f", z = {grid.points[2] // 2 * grid.spacings[2]:.4g}"
        # Without parse_math, a title with two dollar signs in it would be read as a formula.
        axes.set_title(title, loc="left", parse_math=False)
        self._clock = axes.set_title(" ", loc="right", animated=True)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(figure.bbox)
        self.size = self._canvas.get_width_height()

    def paint(self, u: np.ndarray, time: float) -> np.ndarray:
        """The picture's RGBA pixels, valid until the next call."""
        self._canvas.restore_region(self._background)
        self._show(middle_slice(u))
        self._clock.set_text(f"t = {time:.6g}")
        for artist in (self._field, *self._axes.spines.values(), self._clock):
            self._axes.draw_artist(artist)
        return np.asarray(self._canvas.buffer_rgba())


def write_picture(scenario: Scenario, u: np.ndarray, time: float, path: Path) -> None:
    painter = _Painter(scenario, middle_slice(u).min(), middle_slice(u).max(), dpi=150)
    Image.fromarray(painter.paint(u, time)).convert("RGB").save(path, "PNG", dpi=(150, 150))


def write_movie(result: Result, path: Path, fps: float = 10, on_frame: Callable[[], object] = lambda: None) -> None:
    """One movie frame for each stored frame, all on one colour scale. The suffix of `path` chooses MP4 or GIF."""
    from imageio_ffmpeg import get_ffmpeg_exe

    low, high = math.inf, -math.inf
    for index in range(len(result.times)):
        u = middle_slice(result.field(index))
        low, high = min(low, u.min()), max(high, u.max())
    suffix = path.suffix.lower()
    painter = _Painter(result.scenario, low, high, dpi=100 if suffix == ".mp4" else 75)
    source = f"-v fatal -f rawvideo -pix_fmt rgba -s {painter.size[0]}x{painter.size[1]} -r {fps} -i -"
    command = [get_ffmpeg_exe(), *source.split(), *_ENCODERS[suffix].split(), "-threads", "1", "-y", f"file:{path}"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as encoder:
        assert encoder.stdin
        with suppress(BrokenPipeError):
            for index, time in enumerate(result.times):
                encoder.stdin.write(painter.paint(result.field(index), time).tobytes())
                on_frame()
        complaint = encoder.communicate()[1].decode(errors="replace").strip()
    if encoder.returncode:
        raise OSError(0, complaint or "the encoder stopped; the disk may be full")
