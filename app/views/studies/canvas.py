"""A HoloViews overlay, rendered once. Updates then go straight to its Bokeh sources, at a twentieth of the cost."""

import threading
from collections.abc import Callable
from typing import Any

_rendering = threading.Lock()


def render(name: str, layers: Callable[[Any], dict[str, Any]], **options: Any) -> tuple[Any, dict[str, Any]]:
    """The figure, and the renderer of each of `layers(holoviews)`, whose source is named "NAME-LAYER".

    A style that is to follow a column needs two different values there, or HoloViews makes it a constant.
    This takes up to a second, so it is not for the server's own thread.
    """
    with _rendering:
        import holoviews as hv
        from bokeh.document import Document
        from bokeh.models import Range1d
        from holoviews.plotting.bokeh import BokehRenderer

        elements = layers(hv)
        plain: dict[str, Any] = {"responsive": True, "toolbar": None, "default_tools": [], "show_legend": False}
        overlay = hv.Overlay([element.opts(default_tools=[]) for element in elements.values()])
        # Without a document of its own, the plot would tie itself, and this visitor's whole page, to a global one.
        # HoloViews heeds `doc` in server mode alone.
        figure = BokehRenderer.instance(mode="server").get_plot(overlay.opts(**plain, **options), doc=Document()).state
    renderers = dict(zip(elements, figure.renderers, strict=True))
    for layer, renderer in renderers.items():
        renderer.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None)
        renderer.data_source.update(name=f"{name}-{layer}", data={column: [] for column in renderer.data_source.data})
    figure.update(name=f"{name}-plot", title=None, x_range=Range1d(1, 10), y_range=Range1d(1, 10))
    figure.update(output_backend="canvas", sizing_mode="stretch_width", styles={"height": "var(--plot-height)"})
    for axis in figure.axis:
        axis.update(major_label_text_font_size="12px", major_tick_in=0, axis_label_text_font_style="normal")
    return figure, renderers


def fill(renderer: Any, **columns: Any) -> None:
    """Replace a layer's data, if it has changed."""
    data = {name: list(values) for name, values in columns.items()}
    if data != renderer.data_source.data:
        renderer.data_source.data = data
