"""The sidebar's fields as Panel's own widgets, which take the look of the notebook or app around them."""

import weakref
from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

import panel as pn
from bokeh.models import BasicTickFormatter

from app.forms.form import Field

_WIDE: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": (3, 10)}


class Widgets:
    """Shows fields in `layout`, and calls the method `on_input(key, value)` as their widgets, `by_key`, are used."""

    def __init__(self, on_input: Callable[[str, Any], None]) -> None:
        self.layout = pn.Column(width=260, height=540, scroll="y-auto")
        self.by_key: dict[str, Any] = {}
        # Panel never lets go of an editable slider, which therefore must not keep the explorer and its run alive.
        self._on_input, self._showing = weakref.WeakMethod(on_input), False
        self._folds: dict[str, pn.Card] = {}
        self._messages: dict[str, pn.pane.HTML] = {}
        self._unused: set[str] = set()  # the keys of the boxes whose text is not in use

    def show_fields(self, fields: list[Field]) -> None:
        """Widgets that are there already stay, and take the new values."""
        before, self.by_key = self.by_key, {}
        self._unused = {field["key"] for field in fields if field.get("error") or field.get("focus")}
        groups: dict[str, list[Any]] = {"": []}
        self._showing = True
        try:
            for field in fields:
                key, fold = field["key"], field.get("fold", "")
                kind, settings = _widget_for(field)
                widget: Any = before.get(key)
                if type(widget) is kind:
                    if field.get("error") and kind is pn.widgets.TextInput:
                        del settings["value"]  # text that was refused stays in its box, to be mended
                    widget.param.update(settings)
                else:
                    widget = kind(**settings, **_WIDE)
                    if isinstance(widget, pn.widgets.Widget):
                        widget.param.watch(partial(self._used, key), "value")
                    if kind is pn.widgets.TextInput:
                        widget.param.watch(partial(self._entered, key), "enter_pressed")
                if fold not in groups:
                    groups[""].append(self._fold(fold))
                self.by_key[key] = widget
                groups.setdefault(fold, []).append(widget)
                if message := field.get("error") or field.get("remark"):
                    groups[fold].append(self._message(key, message, bool(field.get("error"))))
        finally:
            self._showing = False
        for fold, widgets in groups.items():
            if (place := self._folds[fold] if fold else self.layout).objects != widgets:
                place.objects = widgets

    def _fold(self, title: str) -> pn.Card:
        if title not in self._folds:
            self._folds[title] = pn.Card(title=title, collapsed=True, **_WIDE)
        return self._folds[title]

    def _message(self, key: str, text: str, is_error: bool) -> pn.pane.HTML:
        pane = self._messages.setdefault(key, pn.pane.HTML(**_WIDE))
        pane.param.update(object=escape(text), styles={"color": "#d9413a"} if is_error else {"font-style": "italic"})
        return pane

    def _entered(self, key: str, event: Any) -> None:
        """Enter sends text that has not changed too, if it is not in use."""
        if key in self._unused and (on_input := self._on_input()):
            on_input(key, event.obj.value)

    def _used(self, key: str, event: Any) -> None:
        if not self._showing and (on_input := self._on_input()):
            self._unused.discard(key)
            on_input(key, event.new)


def _widget_for(field: Field) -> tuple[Any, dict[str, Any]]:
    """The class that suits a field, and the parameters that show its present state."""
    kind, label, widgets = field["kind"], field["label"], pn.widgets
    label += f" of {field['owner']}" if "owner" in field else ""
    label += f" {field['reading']}" if "reading" in field else ""
    if kind in ("heading", "note"):
        return pn.pane.HTML, {"object": f"<b>{escape(label)}</b>" if kind == "heading" else escape(label)}
    if kind == "button":
        return widgets.Button, {"label": label}
    shown = {"label": label, "value": field["value"]}
    if kind == "switch":
        return widgets.Checkbox, shown
    if kind == "checks":
        return widgets.MultiChoice, shown | {"options": {text: value for value, text in field["options"]}}
    if "options" in field:
        return widgets.Select, shown | {"options": {text: value for value, text in field["options"]}}
    if (track := field.get("slider")) and not (track["log"] or field.get("on_release")):
        span = {"start": track["low"], "end": track["high"], "step": track["step"], "value": track["at"]}
        if isinstance(track["at"], int):
            return widgets.EditableIntSlider, shown | span
        return widgets.EditableFloatSlider, shown | span | {"format": BasicTickFormatter()}
    about = field.get("help", "") + " An empty box removes it." * bool(field.get("removable"))
    return widgets.TextInput, shown | {"description": about or None, "placeholder": field.get("placeholder", "")}
