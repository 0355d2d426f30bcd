"""The stability map as a plot. Cell (row, column) is centred on y = row, x = column, whatever its values."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.events import Tap
from bokeh.models import FixedTicker, HoverTool

from app.views.studies.canvas import fill, render
from solver import Scenario
from solver.simulation import Sample
from solver.studies import NOT_COMPUTED, StabilityMap, axes, style

_BLANK = "#8592a530"
_MOST_NUMBERED = 12
_MOST_TICKS = 6
_KEY = [
    f'<span><i style="background: {style.STABLE}"></i>stable</span>',
    f'<span><i class="wide" style="background: linear-gradient(90deg, {", ".join(style.FAILED)})"></i>'
    "fails early … late</span>",
]


def _layers(hv: Any) -> dict[str, Any]:
    cells = hv.Rectangles([(0, 0, 1, 1, colour) for colour in style.FAILED], vdims="color")
    ring = hv.Points([(0, 0)])
    return {
        "cells": cells.opts(color="color", line_color="#ffffff40"),
        "steps": hv.Labels([(0, 0, "")], vdims="text").opts(text_color="white", text_font_size="11px"),
        "paper": hv.Segments([(0, 0, 1, 1)]).opts(color=style.THRESHOLD, line_width=2.5, line_dash="9 5"),
        "halo": ring.clone().opts(size=18, fill_alpha=0, line_color="white", line_width=5),
        "setting": ring.clone().opts(size=18, fill_alpha=0, line_color="black", line_width=2.5),
    }


class MapPlot:
    def __init__(self, on_cell: Callable[[int, int], None]) -> None:
        self.figure, self._layers = render("stability", _layers, xlabel="step h")
        self.figure.add_tools(HoverTool(renderers=[self._layers["cells"]], tooltips="@setting<br><b>@verdict</b>"))
        self.figure.on_event(Tap, lambda event: on_cell(round(event.y), round(event.x)))
        self.figure.grid.visible = False
        self._axes: tuple[str, tuple[float, ...], tuple[float, ...]] = ("", (), ())

    def show_axes(self, vary: str, values: tuple[float, ...], step_sizes: tuple[float, ...]) -> None:
        """Both must rise."""
        if self._axes == (wanted := (vary, values, step_sizes)):
            return
        self._axes, figure = wanted, self.figure
        figure.yaxis.axis_label = axes.symbol(vary)
        for axis, span, ticks in zip(figure.axis, (figure.x_range, figure.y_range), (step_sizes, values), strict=True):
            span.update(start=-0.5, end=len(ticks) - 0.5)
            most = _MOST_TICKS * (1 if ticks is step_sizes else 2)
            labels = {place: _short(ticks[place]) for place in range(0, len(ticks), -(-len(ticks) // most))}
            axis.update(ticker=FixedTicker(ticks=list(labels)), major_label_overrides=labels)

    def show_cells(self, study: StabilityMap | None) -> None:
        vary, values, step_sizes = self._axes
        first_rise = study.first_rise.copy() if study else np.full((len(values), len(step_sizes)), NOT_COMPUTED)
        rows, columns = (index.ravel() for index in np.indices(first_rise.shape))
        rises, steps = first_rise.ravel().tolist(), study.steps if study else 0
        fill(
            self._layers["cells"],
            left=columns - 0.5,
            right=columns + 0.5,
            bottom=rows - 0.5,
            top=rows + 0.5,
            color=[_colour(rise, steps) for rise in rises],
            first_rise=rises,
            setting=[f"{axes.symbol(vary)} = {value:g}, h = {h:g}" for value in values for h in step_sizes],
            verdict=[verdict(rise, steps) for rise in rises],
        )
        failed, numbered = np.flatnonzero(first_rise > 0), len(step_sizes) <= _MOST_NUMBERED and steps < 10_000
        text = [str(rises[cell]) if numbered else "×" for cell in failed]
        fill(self._layers["steps"], x=columns[failed].tolist(), y=rows[failed].tolist(), text=text)

    def show_marks(self, scenario: Scenario, present: Sample | None, paper: float | None) -> list[str]:
        """Mark the scenario's setting and the paper's threshold. Returns the key to the map, as HTML."""
        vary, values, step_sizes = self._axes
        logarithmic, value, key = axes.spans_decades(values), scenario[f"scheme.{vary}"], list(_KEY)
        x, y, level, name = [], [], [], "current setting"
        if present and present.max_mobility and (vary == "alpha") == (scenario.scheme.alpha is None) and vary != "m1":
            # The live run's splitting is of the other kind, so this is what it amounts to.
            value = present.splitting * (1 / present.max_mobility if vary == "alpha" else scenario.equation.kappa)
            name = f"the live run’s {axes.symbol(vary)} at t = {present.time:.3g}"
        if value is not None:
            across, within_steps = _place(scenario.time.step, step_sizes, True)
            up, within_values = _place(value, values, logarithmic)
            x, y, beyond = [across], [up], "" if within_steps and within_values else ", beyond this edge"
            key.append(f'<span><b aria-hidden="true">◯</b>{name}{beyond}</span>')
        if paper is not None and (placed := _place(paper, values, logarithmic))[1]:
            level = [placed[0]]
            key.append(f'<span><i class="dashed" style="color: {style.THRESHOLD}"></i>the paper’s threshold</span>')
        for layer in ("halo", "setting"):
            fill(self._layers[layer], x=x, y=y)
        fill(self._layers["paper"], x0=[-0.5] * len(level), x1=[len(step_sizes)] * len(level), y0=level, y1=level)
        return key


def verdict(first_rise: int, steps: int) -> str:
    if first_rise == NOT_COMPUTED:
        return "not computed"
    return f"fails at step {first_rise:,}" if first_rise else f"stable for {steps:,} steps"


def _colour(first_rise: int, steps: int) -> str:
    if first_rise <= 0:
        return style.STABLE if first_rise == 0 else _BLANK
    return style.failure_colour(np.log(first_rise) / np.log(max(steps, 2)))


def _place(value: float, ticks: tuple[float, ...], logarithmic: bool) -> tuple[float, bool]:
    """Where a value lies along an axis, and whether it does. One that lies outside is put on the edge."""
    borders = axes.edges(ticks, logarithmic)
    nearest = min(max(value, borders[0]), borders[-1])
    scale: Any = np.log if logarithmic else np.asarray
    known = scale([borders[0], *ticks, borders[-1]])
    return float(np.interp(scale(nearest), known, [-0.5, *range(len(ticks)), len(ticks) - 0.5])), nearest == value


def _short(value: float) -> str:
    if value == 0 or 1e-3 <= value < 1e5:
        return f"{value:.5g}"
    digits, exponent = f"{value:.1e}".split("e")
    return f"{float(digits):g}e{int(exponent)}"
