"""The page of those who follow a lecture: the usual template and live plots, with no session behind them."""

from collections.abc import Callable
from typing import Any

from bokeh.document import Document
from bokeh.embed import file_html
from bokeh.models import Spacer
from bokeh.resources import Resources

_CONTROLS = ("settings", "tools", "files", "stability", "accuracy")  # the template's places that stay empty


def follower_page(fill: Callable[..., None], plots: dict[str, Any]) -> str:
    """Its HTML, which is the same for every lecture and holds nothing of any. The arguments come from `app.page`."""
    document = Document()
    fill(document, plots | {name: Spacer() for name in _CONTROLS}, following=True)
    resources = Resources(mode="server", root_url="./", components=["bokeh"])
    return file_html(document, resources, template=document.template, template_variables=document.template_variables)
