"""The page of those who follow a lecture: the usual template and live plots, with no session behind them."""

from functools import cache

from bokeh.document import Document
from bokeh.embed import file_html
from bokeh.models import Spacer
from bokeh.resources import Resources

from app import page

_CONTROLS = ("settings", "tools", "files", "stability", "accuracy")  # the template's places that stay empty


@cache
def follower_page() -> str:
    """Its HTML, which is the same for every lecture and holds nothing of any."""
    document = Document()
    page.fill(document, page.live_plots() | {name: Spacer() for name in _CONTROLS}, following=True)
    resources = Resources(mode="server", root_url="./", components=["bokeh"])
    return file_html(document, resources, template=document.template, template_variables=document.template_variables)
