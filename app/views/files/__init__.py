"""The side panel that opens files, exports the run and shares it."""

import panel as pn

from app.session.lab import Lab
from app.views.files.exporting import ExportView
from app.views.files.opening import OpenView
from app.views.files.sharing import ShareView


def build(lab: Lab) -> pn.Column:
    parts = [*OpenView(lab).parts, ExportView(lab).card, ShareView(lab).card]
    return pn.Column(*parts, sizing_mode="stretch_width", margin=0)
