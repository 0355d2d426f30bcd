import gc
import weakref

from bokeh.document import Document
from bokeh.io.doc import patch_curdoc

from app.views.studies.canvas import render


def test_a_plot_leaves_the_current_document_alone():
    """Plots are made in the background, where the current document is the global one or any visitor's."""
    other = Document()
    theme = other.theme
    with patch_curdoc(other):
        figure = weakref.ref(render("map", lambda hv: {"dots": hv.Points([(0, 0)]), "line": hv.Curve([0, 1])})[0])
    gc.collect()
    assert figure() is None
    assert other.theme is theme
