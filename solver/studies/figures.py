"""Studies drawn with Matplotlib, for files and reports."""

import io
import textwrap
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from solver.grids import Grid
from solver.studies import axes, style
from solver.studies.cells import CUT_SHORT, NOT_COMPUTED, Cells

# Matplotlib's parser of tick labels is shared between threads, and not safe in them.
_drawing = threading.Lock()
_MARKERS = "os^Dv*hP"
_MOST_MARKS = 1000


def panels(count: int = 1, size: tuple[float, float] = (5.6, 4.6)) -> tuple[Figure, Any]:
    """A figure with a row of plots, each of this size in inches."""
    figure = Figure((size[0] * count, size[1]), layout="constrained")
    return figure, figure.subplots(1, count)


def picture(figure: Figure, dots_per_inch: int = 150) -> bytes:
    """The figure as a PNG."""
    buffer = io.BytesIO()
    with _drawing:
        figure.savefig(buffer, format="png", dpi=dots_per_inch)
    return buffer.getvalue()


def entitle(figure: Figure, text: str) -> None:
    """Put a heading on a figure. It may hold a user's words, so dollar signs do not mark mathematics."""
    # Matplotlib's own wrapping reads mathematics even where that is switched off.
    figure.suptitle(textwrap.fill(text, int(12.5 * figure.get_figwidth())), fontsize=10, parse_math=False)


def draw_map(
    plot: Axes, cells: Cells, title: str, paper: float | None, setting: tuple[float, float] | None = None
) -> None:
    """A stability map, with the paper's threshold and the scenario's own `setting`, (h, value)."""
    values, step_sizes, first_rise = cells.values, cells.step_sizes, cells.first_rise
    logarithmic, name = axes.spans_decades(values), axes.symbol(cells.vary)
    x, y = axes.edges(step_sizes, True), axes.edges(values, logarithmic)
    plot.set(xscale="log", yscale="log" if logarithmic else "linear", xlim=x[[0, -1]], ylim=y[[0, -1]])
    plot.set(xlabel="step h", ylabel=name)
    plot.set_title(textwrap.fill(title, 70), fontsize=10, parse_math=False)
    for code, colour in ((0, style.STABLE), (CUT_SHORT, style.CUT_SHORT)):
        plot.pcolormesh(x, y, np.ma.masked_not_equal(first_rise, code), cmap=ListedColormap([colour]))
    blues, scale = LinearSegmentedColormap.from_list("failed", style.FAILED), LogNorm(1, max(cells.steps.max(), 2))
    mesh = plot.pcolormesh(x, y, np.ma.masked_less(first_rise, 1), cmap=blues, norm=scale)
    plot.figure.colorbar(mesh, ax=plot, label="first step that failed")
    for marked, marker, colour in ((first_rise > 0, "x", "white"), (first_rise == CUT_SHORT, "$?$", "black")):
        if first_rise.size <= _MOST_MARKS:
            rows, columns = np.nonzero(marked)
            plot.plot(step_sizes[columns], values[rows], marker=marker, markersize=5, color=colour, linestyle="")

    key: list[Any] = [
        Patch(color=style.STABLE, label=f"stable {cells.coverage()}"),
        Patch(color=style.FAILED[0], label="unstable (×)"),
    ]
    if (first_rise == CUT_SHORT).any():
        key.append(Patch(color=style.CUT_SHORT, label=f"{cells.cut_short_label()} (?)"))
    if (first_rise == NOT_COMPUTED).any():
        key.append(Patch(facecolor="white", edgecolor="grey", label="not computed"))
    if paper is not None and y[0] <= paper <= y[-1]:
        key.append(plot.axhline(paper, color=style.THRESHOLD, linestyle="--", label=f"paper: {name} ≈ {paper:g}"))
    if setting:
        star: dict[str, Any] = {"markersize": 11, "markerfacecolor": "white", "markeredgecolor": "black"}
        key += plot.plot(*setting, "*", label="current setting", **star)
    plot.legend(handles=key, frameon=False, fontsize=9, loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2)


def draw_errors(
    plot: Axes, curves: Sequence[style.Curve], vary: str, reference_error: float, *, against_cost: bool = False
) -> None:
    """Error curves on logarithmic axes, against the setting `vary` or against the evaluations of F."""
    name = "evaluations of F" if against_cost else "step h" if vary == "step" else axes.symbol(vary)
    plot.set(xscale="log", yscale="log", xlabel=name, ylabel="L¹ error")
    lines, labels = [], [curve.legend for curve in curves]
    for index, curve in enumerate(curves):
        look: dict[str, Any] = {"marker": _MARKERS[index % len(_MARKERS)], "color": style.curve_colour(index)}
        lines += plot.plot(curve.evaluations if against_cost else curve.values, curve.errors, markersize=5, **look)
    if vary == "step" and not against_cost:
        for order, (x, y) in style.slope_guides(curves).items():
            plot.plot(x, y, ":", color="grey")
            plot.annotate(f" slope {order}", (x[0], y[0]), color="dimgrey", fontsize=9, va="top")
    if reference_error > 0:
        lines.append(plot.axhline(reference_error, color="grey", linestyle="--"))
        labels.append("the reference's own error")
    if not any(len(curve.errors) for curve in curves):
        plot.set(xlim=(0.1, 10), ylim=(0.1, 10))
    plot.grid(alpha=0.25)
    plot.tick_params(which="minor", labelbottom=False)
    for text in plot.legend(lines, labels, fontsize=9).get_texts():
        text.set_parse_math(False)


def draw_ensemble(plots: Any, times: np.ndarray, traces: dict[str, np.ndarray]) -> None:
    """The energy and the length of each seed, by (seed, frame), and their means."""
    for plot, name, words in zip(plots, ("energy", "length"), ("energy", "characteristic length"), strict=True):
        plot.plot(times[1:], traces[name][:, 1:].T, color="grey", alpha=0.4, linewidth=0.8)
        mean = np.ma.masked_invalid(traces[name][:, 1:]).mean(axis=0)
        plot.plot(times[1:], mean, color=style.curve_colour(0), linewidth=2, label=f"mean of {len(traces[name])} seeds")
        plot.set(xlabel="t", ylabel=words)
        if len(times) > 2:
            plot.set(xscale="log", yscale="log" if name == "length" and (mean > 0).any() else "linear")
        plot.legend()


def draw_differences(grid: Grid, pictures: Sequence[tuple[str, np.ndarray, np.ndarray]], *, upright: bool) -> Figure:
    """For each (title, field, error): the error in colour, under the field's outline. In 3D, the worst plane of z."""
    count = max(len(pictures), 1)
    figure = Figure((3.9, 3.1 * count) if upright else (5.4 * count, 4.6), layout="constrained")
    plots = np.atleast_1d(figure.subplots(*((count, 1) if upright else (1, count))))
    if not pictures:
        plots[0].set_axis_off()
        plots[0].text(0.5, 0.5, "No error was measured.", ha="center")
    x, *others = (values.ravel() for values in grid.coordinates().values())
    for plot, (title, u, error) in zip(plots, pictures, strict=False):
        if grid.ndim == 3:
            plane = int((error**2).sum(axis=(1, 2)).argmax())
            title, u, error = f"{title}, at z = {others[1][plane]:.3g}", u[plane], error[plane]
        plot.set_title(title, fontsize=11, parse_math=False)
        reach = float(np.abs(error).max()) or 1.0
        if grid.ndim == 1:
            shape = reach * (2 * (u - u.min()) / (np.ptp(u) or 1) - 1)
            plot.fill_between(x, -reach, shape, color="0.88", label="the field, not to scale")
            plot.plot(x, error, color=style.THRESHOLD, label="error")
            plot.legend(fontsize=8, frameon=False, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.1))
            continue
        mesh = plot.pcolormesh(x, others[0], error, cmap="PuOr_r", vmin=-reach, vmax=reach)
        if np.ptp(u) > 0:
            outline: dict[str, Any] = {"colors": "black", "linewidths": 0.5, "alpha": 0.6, "linestyles": "solid"}
            plot.contour(x, others[0], u, [(u.min() + u.mean()) / 2 if u.min() > 0 else u.mean()], **outline)
        plot.set_aspect("equal" if 0.2 <= grid.lengths[0] / grid.lengths[1] <= 5 else "auto")
        figure.colorbar(mesh, ax=plot, shrink=0.85)
    return figure
