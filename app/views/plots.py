"""What the live plots have in common.

They are plain Bokeh models, which take a tenth of the time to build that HoloViews plots do. The page's script finds
their sources and ranges by name and fills them, so they hold no data on the server.
"""

from collections.abc import Callable
from typing import Any

from bokeh.models import (
    AdaptiveTicker,
    Column,
    ColumnDataSource,
    CustomJSTickFormatter,
    Grid,
    LinearAxis,
    Plot,
    Range1d,
)

# Each reads on both themes, and is told apart by its dash or marker too.
INK = {"first": "#2f80e4", "second": "#1fa187", "level": "#e08a00", "fault": "#d9413a", "mark": "#8592a5"}
FIELD_INKS = ("#0072b2", "#e69f00", "#b02a78")  # for several fields in one picture; told apart by the colour-blind too

# A logarithmic axis is a linear one of exponents. That its ticker has a least interval tells the labels so.
_LABELS = """
const value = ticker.min_interval ? Number((10 ** tick).toPrecision(2)) : tick, size = Math.abs(value);
const plain = size == 0 || (size >= 1e-3 && size < 1e5), rounded = Number(value.toPrecision(7));
return (plain ? String(rounded) : rounded.toExponential().replace("+", "")).replace(/^-/, "−");
"""


def new_plot(name: str, *, left: int = 58, right: int = 12, grid: bool = True) -> Plot:
    """An empty plot with axes, whose ranges are named "NAME-x" and "NAME-y". The margins are in pixels."""
    plot = Plot(
        x_range=Range1d(name=f"{name}-x"),
        y_range=Range1d(name=f"{name}-y"),
        sizing_mode="stretch_both",
        toolbar_location=None,
        title=None,
        min_border_left=left,
        min_border_right=right,
        min_border_top=8,
        min_border_bottom=28,
    )
    for dimension, side in enumerate(("below", "left")):
        ticker = AdaptiveTicker(name=f"{name}-{'xy'[dimension]}-ticks", desired_num_ticks=4, num_minor_ticks=0)
        formatter = CustomJSTickFormatter(args={"ticker": ticker}, code=_LABELS)
        axis = LinearAxis(
            ticker=ticker, formatter=formatter, major_label_text_font_size="12px", major_tick_in=0, major_tick_out=4
        )
        plot.add_layout(axis, side)
        if grid:
            plot.add_layout(Grid(dimension=dimension, ticker=ticker))
    return plot


def source(name: str, *columns: str) -> ColumnDataSource:
    """An empty table that the page's script can find by its name."""
    return ColumnDataSource({column: [] for column in columns}, name=name)


def set_axis(
    models: dict[str, Any], name: str, low: float, high: float, *, log: bool = False, pad: float = 0.0
) -> None:
    """Add an axis's range to a message. With `log`, the ends are exponents."""
    margin = max(pad * (high - low), 1e-6 * max(abs(low), abs(high)))
    if high == low:
        margin = 1e-2 * abs(high) or 1.0
    if log:
        margin = max(pad * (high - low), 0.15 - (high - low) / 2)
    models[name] = {"start": float(low - margin), "end": float(high + margin)}
    models[f"{name}-ticks"] = {"min_interval": 0 if not log else 1 if high - low > 1.5 else 0.1}


class Later:
    """A place for a plot that is built only if it is ever shown."""

    def __init__(self, build: Callable[[], Plot]) -> None:
        self.root, self._build = Column(sizing_mode="stretch_both"), build

    def fill(self) -> None:
        """Build the plot, unless that has been done."""
        if not self.root.children:
            self.root.children = [self._build()]
