"""The picture of the field: a curve in 1D, a heatmap or a surface in 2D, a slice or an isosurface in 3D."""

import math
import time
from functools import partial
from typing import Any

import numpy as np
import param
from bokeh.models import Image, Line, LinearColorMapper, Plot, VArea

from app.forms.labels import describe
from app.session.experiment import Experiment
from app.session.lab import Lab
from app.session.messages import Message, Picture
from app.views import colours, plots, scenes
from solver import analysis
from solver.grids import Grid

_LEVELS = 65535
_MOST_PIXELS = {1: 2048, 2: 256}  # along one side; a larger grid is thinned for display only
_SECONDS_BETWEEN_SCENES = 0.25


def _picture_plot(name: str) -> Plot:
    plot = plots.new_plot(name, left=40, right=6, grid=False)
    mapper = LinearColorMapper(palette=["#888888"], low=0, high=_LEVELS, name=f"{name}-colours")
    image = plots.source(f"{name}-image", "image", "x", "y", "dw", "dh")
    plot.add_glyph(image, Image(image="image", x="x", y="y", dw="dw", dh="dh", color_mapper=mapper))
    curve = plots.source(f"{name}-curve", "x", "y", "floor")
    plot.add_glyph(curve, VArea(x="x", y1="floor", y2="y", fill_color=plots.INK["first"], fill_alpha=0.2))
    plot.add_glyph(curve, Line(x="x", y="y", line_color=plots.INK["first"], line_width=2.5))
    return plot


class FieldView(param.Parameterized):
    quantity = param.Selector(
        objects=["u", "w"],
        label="Show",
        doc="The field itself, or the pressure (chemical potential) that drives it.",
        metadata={"labels": {"u": "Field u", "w": "Pressure w"}},
    )
    solid = param.Boolean(
        False, doc="A 2D field can be seen as a surface, and a 3D one as an isosurface. Drag to turn it."
    )
    across = param.Selector(objects=["z", "y", "x"], label="Slice across", doc="The axis that the plane cuts.")
    depth = param.Number(0.5, bounds=(0, 1), label="Plane", doc="Where the plane lies along that axis.")

    def __init__(self, lab: Lab) -> None:
        super().__init__()
        self._later = {name: plots.Later(partial(_picture_plot, name)) for name in ("twin", "difference")}
        self.roots = {"field": _picture_plot("field")} | {name: later.root for name, later in self._later.items()}
        self._lab, self._scene_at = lab, 0.0
        self._ranges: dict[str, tuple[float, float]] = {}
        self._palette = "sequential"
        lab.painters.append(self._paint)
        lab.param.watch(self._make_room_for_twin, "contrast")
        self.param.watch(lambda *_: lab.refresh(), ["quantity", "solid", "across", "depth"])

    def _make_room_for_twin(self, _event: Any) -> None:
        for later in self._later.values():
            later.fill()
        self._lab.refresh()

    def shown_axes(self, grid: Grid) -> list[int]:
        return [axis for axis in range(grid.ndim) if grid.ndim < 3 or axis != "xyz".index(self.across)]

    def plane(self, grid: Grid) -> tuple[int, float]:
        """The index and the coordinate of the slice through a 3D grid."""
        axis = "xyz".index(self.across)
        index = min(int(self.depth * grid.points[axis]), grid.points[axis] - 1)
        return index, index * grid.spacings[axis]

    def _paint(self, experiment: Experiment, message: Message, details: bool) -> None:
        scenario, fields, symbol = experiment.scenario, experiment.fields(), self.quantity
        grid, twin = scenario.grid, len(fields) > 1
        if details:
            self._palette = colours.palette_name(scenario, experiment.simulation.sample.mass / grid.volume)
        if symbol == "w":
            fields = [
                analysis.pressure(run.simulation.scenario, u) for run, u in zip(experiment.runs, fields, strict=True)
            ]
            fields = [np.nan_to_num(w, posinf=1e300, neginf=-1e300) for w in fields]
        palette = self._palette if symbol == "u" else "diverging"
        low, high = min(u.min() for u in fields), max(u.max() for u in fields)
        if palette == "diverging" and grid.ndim > 1 and min(-low, high) > max(-low, high) / 2:
            # Where the two signs are about alike, the neutral colour stands for zero.
            low, high = min(low, -high), max(-low, high)
        limits = self._limits("field", low, high)

        solid = self.solid and grid.ndim > 1 and not twin
        picture = partial(self._picture, grid)
        message["palettes"] = {name: colours.palette(name) for name in (palette, "diverging" if twin else palette)}
        message["pictures"] = {"field": picture(fields[0], limits, palette, symbol)}
        if twin:
            gap = fields[1] - fields[0]
            reach = self._limits("difference", 0, np.abs(gap).max() or 1e-9)[1]
            message["pictures"]["twin"] = picture(fields[1], limits, palette, symbol)
            message["pictures"]["difference"] = picture(gap, (-reach, reach), "diverging", "B − A")
        if solid and (details or time.monotonic() - self._scene_at > _SECONDS_BETWEEN_SCENES):
            self._scene_at = time.monotonic()
            message["scene"] = (scenes.surface if grid.ndim == 2 else scenes.isosurface)(grid, fields[0], limits)
            message["scene"] |= {"palette": palette, "low": limits[0], "high": limits[1], "lengths": grid.lengths}
        if details:
            message["state"] |= {"shape": "scene" if solid else "curve" if grid.ndim == 1 else "map", "twin": twin}
            message["text"] |= self._titles(experiment, solid, np.abs(gap).mean() if twin else 0.0)

    def _limits(self, name: str, low: float, high: float) -> tuple[float, float]:
        self._ranges[name] = colours.steady_range(float(low), float(high), self._ranges.get(name))
        return self._ranges[name]

    def _picture(self, grid: Grid, u: np.ndarray, limits: tuple[float, float], palette: str, symbol: str) -> Picture:
        axes, (low, high) = self.shown_axes(grid), limits
        if grid.ndim == 3:
            u = u.take(self.plane(grid)[0], axis="zyx".index(self.across))
        strides = [math.ceil(grid.points[axis] / _MOST_PIXELS[len(axes)]) for axis in axes]
        thinned = u[tuple(slice(None, None, stride) for stride in reversed(strides))]
        return {
            "values": ((thinned - low) * (_LEVELS / (high - low)) + 0.5).astype(np.uint16),
            "low": low,
            "high": high,
            "ticks": colours.ticks(low, high),
            "palette": palette,
            "symbol": symbol,
            "axes": ["xyz"[axis] for axis in axes],
            "lengths": [grid.lengths[axis] for axis in axes],
            "spacings": [grid.spacings[axis] * stride for axis, stride in zip(axes, strides, strict=True)],
        }

    def _titles(self, experiment: Experiment, solid: bool, mean_gap: float) -> dict[str, str]:
        scenario, grid = experiment.scenario, experiment.scenario.grid
        name = "Pressure w" if self.quantity == "w" else "Thickness u" if self._palette == "sequential" else "Phase u"
        axes = ", ".join("xyz"[axis] for axis in self.shown_axes(grid))
        title = f"{name}({axes})" + (f" at {self.across} = {self.plane(grid)[1]:.3g}" if grid.ndim == 3 else "")
        if experiment.contrast is None:
            return {"field-title": f"{name}: isosurface at mid-range" if solid and grid.ndim == 3 else title}
        first = experiment.runs[1].simulation.scenario.differences(scenario)
        return {
            "field-title": f"A: {describe(first) or title}",
            "twin-title": f"B: {describe(experiment.contrast) or 'the same settings'}",
            "difference-title": f"B − A, mean size {mean_gap:.2g}",
        }
