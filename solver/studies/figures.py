"""Studies drawn with Matplotlib, for files and reports."""

import io
import threading
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from solver.studies import axes, style
from solver.studies.convergence import Convergence
from solver.studies.ensemble import Ensemble
from solver.studies.stability import StabilityMap
from solver.studies.study import Report

# Matplotlib's parser of tick labels is shared between threads, and not safe in them.
_drawing = threading.Lock()
_MARKERS = "os^Dv*hP"
_MOST_CROSSES = 1000


def panels(count: int = 1, size: tuple[float, float] = (5.6, 4.6)) -> tuple[Figure, Any]:
    """A figure with a row of plots, each of this size in inches."""
    figure = Figure((size[0] * count, size[1]), layout="constrained")
    return figure, figure.subplots(1, count)


def picture(figure: Figure, dots_per_inch: int = 150) -> bytes:
    buffer = io.BytesIO()
    with _drawing:
        figure.savefig(buffer, format="png", dpi=dots_per_inch)
    return buffer.getvalue()


def draw(study: Report) -> Figure:
    if isinstance(study, StabilityMap):
        figure, plot = panels(size=(7, 5.6))
        draw_map(plot, study, mark_setting=True)
    elif isinstance(study, Convergence):
        figure, plots = panels(2 if study.vary == "step" else 1, (5.6, 4.6) if study.vary == "step" else (7, 5.6))
        for plot, against_cost in zip(np.atleast_1d(plots), (False, True), strict=False):
            draw_errors(plot, study, against_cost=against_cost)
        figure.suptitle(study.caption(), fontsize=10, wrap=True)
    else:
        assert isinstance(study, Ensemble)
        figure, plots = panels(2)
        _draw_ensemble(plots, study)
    return figure


def draw_map(plot: Axes, study: StabilityMap, *, mark_setting: bool = False) -> None:
    values, step_sizes, first_rise = study.ordered()
    logarithmic, name = axes.spans_decades(values), axes.symbol(study.vary)
    x, y = axes.edges(step_sizes, True), axes.edges(values, logarithmic)
    plot.set(xscale="log", yscale="log" if logarithmic else "linear", xlim=x[[0, -1]], ylim=y[[0, -1]])
    plot.set(xlabel="step h", ylabel=name, title=study.caption().removesuffix("."))
    plot.pcolormesh(x, y, np.ma.masked_not_equal(first_rise, 0), cmap=ListedColormap([style.STABLE]))
    blues, scale = LinearSegmentedColormap.from_list("failed", style.FAILED), LogNorm(1, max(study.steps, 2))
    mesh = plot.pcolormesh(x, y, np.ma.masked_less(first_rise, 1), cmap=blues, norm=scale)
    plot.figure.colorbar(mesh, ax=plot, label="first step at which the energy rose")
    key: list[Any] = [Patch(color=style.STABLE, label="stable")]
    if study.size <= _MOST_CROSSES:
        rows, columns = np.nonzero(first_rise > 0)
        crosses = {"marker": "x", "markersize": 4, "color": "white", "markerfacecolor": "none", "linestyle": ""}
        plot.plot(step_sizes[columns], values[rows], **crosses)  # type: ignore[arg-type]
    key.append(Patch(color=style.FAILED[0], label="unstable (×)"))
    if not study.finished:
        key.append(Patch(facecolor="white", edgecolor="grey", label="not computed"))
    if (paper := study.paper_threshold()) is not None and y[0] <= paper <= y[-1]:
        key.append(plot.axhline(paper, color=style.THRESHOLD, linestyle="--", label=f"paper: {name} ≈ {paper:g}"))
    if mark_setting and (value := study.scenario[f"scheme.{study.vary}"]) is not None:
        ring = {"markersize": 11, "markerfacecolor": "white", "markeredgecolor": "black", "label": "current setting"}
        key += plot.plot(study.scenario.time.step, value, "*", **ring)  # type: ignore[arg-type]
    place: dict[str, Any] = {
        "loc": "upper center",
        "bbox_to_anchor": (0.5, -0.14),
        "ncols": len(key),
        "columnspacing": 1,
    }
    plot.legend(handles=key, frameon=False, fontsize=9, **place)


def draw_errors(plot: Axes, study: Convergence, *, against_cost: bool = False) -> None:
    name = "evaluations of F" if against_cost else "step h" if study.vary == "step" else axes.symbol(study.vary)
    plot.set(xscale="log", yscale="log", xlabel=name, ylabel="L¹ error")
    for index, label in enumerate(study.labels):
        values, errors, evaluations = study.curve(label)
        look: dict[str, Any] = {"marker": _MARKERS[index % len(_MARKERS)], "color": style.curve_colour(index)}
        plot.plot(evaluations if against_cost else values, errors, label=study.legend(label), markersize=5, **look)
    if not against_cost:
        for order, (x, y) in style.slope_guides(study).items():
            plot.plot(x, y, ":", color="grey")
            plot.annotate(f" slope {order}", (x[0], y[0]), color="dimgrey", fontsize=9, va="top")
    if study.reference.error > 0:
        plot.axhline(study.reference.error, color="grey", linestyle="--", label="the reference's own error")
    if not (study.errors > 0).any():
        plot.set(xlim=(0.1, 10), ylim=(0.1, 10))
    plot.grid(alpha=0.25)
    plot.tick_params(which="minor", labelbottom=False)
    plot.legend(fontsize=9)


def _draw_ensemble(plots: Any, study: Ensemble) -> None:
    times, traces = study.traces()
    for plot, name, words in zip(plots, ("energy", "length"), ("energy", "characteristic length"), strict=True):
        plot.plot(times[1:], traces[name][:, 1:].T, color="grey", alpha=0.4, linewidth=0.8)
        mean = np.ma.masked_invalid(traces[name][:, 1:]).mean(axis=0)
        plot.plot(times[1:], mean, color=style.curve_colour(0), linewidth=2, label=f"mean of {study.size} seeds")
        plot.set(xlabel="t", ylabel=words)
        if len(times) > 2:
            plot.set(xscale="log", yscale="log" if name == "length" else "linear")
        plot.legend()
