"""The stability map as a plot. Cell (row, column) is centred on y = row, x = column, whatever its values."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.events import Tap
from bokeh.models import FixedTicker, HoverTool

from app.views.studies.canvas import fill, render
from solver import Scenario
from solver.simulation import Sample
from solver.studies import CUT_SHORT, NOT_COMPUTED, Cells, axes, style

_BLANK = "#8592a530"
_MOST_NUMBERED = 12
_MOST_TICKS = 6


def _layers(hv: Any) -> dict[str, Any]:
    cells = hv.Rectangles([(0, 0, 1, 1, colour) for colour in style.FAILED], vdims="color")
    ring = hv.Points([(0, 0)])
    return {
        "cells": cells.opts(color="color", line_color="#ffffff40"),
        "steps": hv.Labels([(0, 0, "")], vdims="text").opts(text_color="white", text_font_size="11px"),
        "undecided": hv.Labels([(0, 0, "")], vdims="text").opts(text_color="black", text_font_size="13px"),
        "paper": hv.Segments([(0, 0, 1, 1)]).opts(color=style.THRESHOLD, line_width=2.5, line_dash="9 5"),
        "halo": ring.clone().opts(size=18, fill_alpha=0, line_color="white", line_width=5),
        "setting": ring.clone().opts(size=18, fill_alpha=0, line_color="black", line_width=2.5),
    }


class MapPlot:
    """The Bokeh `figure` of a map. A click calls `on_cell(row, column)`."""

    def __init__(self, on_cell: Callable[[int, int], None]) -> None:
        self.figure, self._layers = render("stability", _layers, xlabel="step h")
        self.figure.add_tools(HoverTool(renderers=[self._layers["cells"]], tooltips="@setting<br><b>@verdict</b>"))
        self.figure.on_event(Tap, lambda event: on_cell(round(event.y), round(event.x)))
        self.figure.grid.visible = False
        self._axes: tuple[str, tuple[float, ...], tuple[float, ...]] = ("", (), ())

    def show_axes(self, vary: str, values: tuple[float, ...], step_sizes: tuple[float, ...]) -> None:
        """Label the axes. The values and the step sizes must both rise."""
        if self._axes == (wanted := (vary, values, step_sizes)):
            return
        self._axes, figure = wanted, self.figure
        figure.yaxis.axis_label = axes.symbol(vary)
        for axis, span, ticks in zip(figure.axis, (figure.x_range, figure.y_range), (step_sizes, values), strict=True):
            span.update(start=-0.5, end=len(ticks) - 0.5)
            most = _MOST_TICKS * (1 if ticks is step_sizes else 2)
            labels = {place: _short(ticks[place]) for place in range(0, len(ticks), -(-len(ticks) // most))}
            axis.update(ticker=FixedTicker(ticks=list(labels)), major_label_overrides=labels)

    def show_cells(self, cells: Cells | None) -> None:
        """Colour the cells, and mark those that failed or were cut short."""
        vary, values, step_sizes = self._axes
        first_rise = cells.first_rise if cells else np.full((len(values), len(step_sizes)), NOT_COMPUTED)
        rows, columns = (index.ravel() for index in np.indices(first_rise.shape))
        rises, steps = first_rise.ravel().tolist(), int(cells.steps.max()) if cells else 0
        fill(
            self._layers["cells"],
            left=columns - 0.5,
            right=columns + 0.5,
            bottom=rows - 0.5,
            top=rows + 0.5,
            color=[_colour(rise, steps) for rise in rises],
            first_rise=rises,
            setting=[f"{axes.symbol(vary)} = {value:g}, h = {h:g}" for value in values for h in step_sizes],
            verdict=[cells.verdict(*cell) if cells else "not computed" for cell in np.ndindex(first_rise.shape)],
        )
        failed, numbered = np.flatnonzero(first_rise > 0), len(step_sizes) <= _MOST_NUMBERED
        text = [_count(rises[cell]) if numbered else "×" for cell in failed]
        fill(self._layers["steps"], x=columns[failed].tolist(), y=rows[failed].tolist(), text=text)
        short = np.flatnonzero(first_rise == CUT_SHORT)
        fill(self._layers["undecided"], x=columns[short].tolist(), y=rows[short].tolist(), text=["?"] * len(short))

    def show_marks(self, scenario: Scenario, present: Sample | None, paper: float | None) -> list[str]:
        """Mark the scenario's setting and the paper's threshold. Returns their key, as HTML."""
        vary, values, step_sizes = self._axes
        logarithmic, value, key = axes.spans_decades(values), scenario[f"scheme.{vary}"], []
        x, y, line_at, name = [], [], [], "current setting"
        if scenario["scheme.name"] == "auto":
            value = None
        elif present and present.max_mobility and (vary == "alpha") == (scenario.scheme.alpha is None) and vary != "m1":
            # The live run's splitting is of the other kind, so this is what it amounts to.
            value = present.splitting * (1 / present.max_mobility if vary == "alpha" else scenario.equation.kappa)
            name = f"the live run’s {axes.symbol(vary)} at t = {present.time:.3g}"
        if value is not None:
            h = scenario.time.step
            if present and scenario.tolerance:
                h, name = present.step_size, f"the live run at t = {present.time:.3g}, whose h varies"
            across, within_steps = _place(h, step_sizes, True)
            up, within_values = _place(value, values, logarithmic)
            x, y, beyond = [across], [up], "" if within_steps and within_values else ", beyond this edge"
            key.append(f'<span><b aria-hidden="true">◯</b>{name}{beyond}</span>')
        if paper is not None and (placed := _place(paper, values, logarithmic))[1]:
            line_at = [placed[0]]
            key.append(f'<span><i class="dashed" style="color: {style.THRESHOLD}"></i>the paper’s value</span>')
        for layer in ("halo", "setting"):
            fill(self._layers[layer], x=x, y=y)
        fill(
            self._layers["paper"], x0=[-0.5] * len(line_at), x1=[len(step_sizes)] * len(line_at), y0=line_at, y1=line_at
        )
        return key


def key(cells: Cells | None) -> list[str]:
    """The key to the colours, as HTML. It says how many steps and what time a verdict covers."""
    blues = f"linear-gradient(90deg, {', '.join(style.FAILED)})"
    entries = [
        f'<span><i style="background: {style.STABLE}"></i>stable {cells.coverage() if cells else ""}</span>',
        f'<span><i class="wide" style="background: {blues}"></i>fails early … late</span>',
    ]
    if cells and (cells.first_rise == CUT_SHORT).any():
        entries.append(f'<span><i style="background: {style.CUT_SHORT}"></i>? {cells.cut_short_label()}</span>')
    return entries


def _count(step: int) -> str:
    return str(step) if step < 10_000 else f"{step / 1000:.0f}k"


def _colour(first_rise: int, steps: int) -> str:
    if first_rise <= 0:
        return {0: style.STABLE, CUT_SHORT: style.CUT_SHORT, NOT_COMPUTED: _BLANK}[first_rise]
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
