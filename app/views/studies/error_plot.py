"""A convergence study as a plot, on logarithmic axes."""

from html import escape
from typing import Any

import numpy as np
from bokeh.models import CustomJSTickFormatter, FixedTicker, HoverTool

from app.views.plots import INK
from app.views.studies.canvas import fill, render
from solver.studies import Convergence, style

# Bokeh's name for each marker, and the character that stands for it in the key.
_MARKERS = (
    ("circle", "●"),
    ("square", "■"),
    ("triangle", "▲"),
    ("diamond", "◆"),
    ("inverted_triangle", "▼"),
    ("star", "★"),
    ("plus", "✚"),
)
_LABEL = "return tick >= 1e-3 && tick < 1e5 ? String(tick) : tick.toExponential().replace('+', '')"


def _layers(hv: Any) -> dict[str, Any]:
    line, grey = {"x": [1, 2], "y": [1, 2]}, INK["mark"]
    points = hv.Points([(1, 1, "black", "circle"), (2, 2, "white", "square")], vdims=["color", "marker"])
    return {
        "guides": hv.Path([line]).opts(color=grey, line_dash="2 4", line_width=2),
        "reference": hv.Path([line]).opts(color=grey, line_dash="9 5", line_width=2),
        "slopes": hv.Labels([(1, 1, "")], vdims="text").opts(text_color=grey, text_font_size="12px", text_align="left"),
        "curves": hv.Contours([line | {"color": "black"}, line | {"color": "white"}], vdims="color").opts(
            color="color", line_width=2
        ),
        "points": points.opts(color="color", marker="marker", size=10),
    }


class ErrorPlot:
    """The Bokeh `figure` of the error curves, with guides to their slopes."""

    def __init__(self) -> None:
        self.figure, self._layers = render("accuracy", _layers, logx=True, logy=True, show_grid=True, ylabel="L¹ error")
        self.figure.add_tools(HoverTool(renderers=[self._layers["points"]], tooltips="<b>@setting</b><br>@result"))
        self._layers["slopes"].glyph.text_baseline = {"field": "baseline"}
        for axis, grid in zip(self.figure.axis, self.figure.grid, strict=True):
            # Bokeh's own ticks turn linear where an axis spans less than two decades.
            axis.ticker = grid.ticker = FixedTicker()
            axis.formatter = CustomJSTickFormatter(code=_LABEL)

    def show(self, study: Convergence | None, name: str, against_cost: bool) -> None:
        """Draw the errors known so far. `name` is that of the setting that varies."""
        figure = self.figure
        figure.xaxis.axis_label = "evaluations of F" if against_cost else "step h" if name == "h" else name
        curves: dict[str, list[Any]] = {"xs": [], "ys": [], "color": []}
        points: dict[str, list[Any]] = {column: [] for column in ("x", "y", "color", "marker", "setting", "result")}
        for index, label in enumerate(study.labels if study else ()):
            values, errors, costs = (column.tolist() for column in study.curve(label))  # type: ignore[union-attr]
            x, colour = costs if against_cost else values, style.curve_colour(index)
            for column, entry in zip(curves.values(), (x, errors, colour), strict=True):
                column.append(entry)
            for place, value, error, cost in zip(x, values, errors, costs, strict=True):
                words = f"{label}, {name} = {value:.4g}", f"error {error:.3e} for {cost:,} evaluations"
                for column, entry in zip(
                    points.values(), (place, error, colour, _marker(index)[0], *words), strict=True
                ):
                    column.append(entry)
        fill(self._layers["curves"], **curves)
        fill(self._layers["points"], **points)

        guides = style.slope_guides(study.curves()) if study and study.vary == "step" and not against_cost else {}
        xs, ys = ([ends[axis].tolist() for ends in guides.values()] for axis in (0, 1))
        fill(self._layers["guides"], xs=xs, ys=ys)
        text = [f"  slope {order}" for order in guides]
        # Each label stands on the side of its guide that faces away from the curves.
        ends = [int(order == 1) for order in guides]
        x, y = ([line[end] for line, end in zip(lines, ends, strict=True)] for lines in (xs, ys))
        fill(self._layers["slopes"], x=x, y=y, text=text, baseline=[("top", "bottom")[end] for end in ends])

        across = _frame(figure.x_range, figure.xaxis, points["x"] if against_cost or not study else list(study.values))
        floor = [study.reference.error] if study and study.reference.error > 0 else []
        fill(self._layers["reference"], xs=[across] * len(floor), ys=[floor * 2] * len(floor))
        _frame(figure.y_range, figure.yaxis, [*points["y"], *floor, *(end for y in ys for end in y)])


def key(study: Convergence) -> list[str]:
    """The key to the curves, as HTML."""
    entries = [
        f'<span><b aria-hidden="true" style="color: {style.curve_colour(index)}">{_marker(index)[1]}</b>'
        f"{escape(study.legend(label))}</span>"
        for index, label in enumerate(study.labels)
    ]
    dashed = f'<span><i class="dashed" style="color: {INK["mark"]}"></i>the reference’s own error</span>'
    return entries + [dashed] * (study.reference.error > 0)


def _marker(index: int) -> tuple[str, str]:
    return _MARKERS[index % len(_MARKERS)]


def _frame(span: Any, axis: Any, values: list[float]) -> list[float]:
    low, high = np.log10([min(values, default=1e-3), max(values, default=1.0)])
    margin = max(0.07 * (high - low), 0.1)
    span.update(start=float(10 ** (low - margin)), end=float(10 ** (high + margin)))
    digits, stride = ((1, 2, 5) if high - low < 2 else (1,)), 1 + int(high - low) // 7
    decades = range(int(np.floor(low)) - 1, int(np.ceil(high)) + 1, stride)
    axis.ticker.ticks = [float(f"{digit}e{decade}") for decade in decades for digit in digits]
    return [span.start, span.end]
