"""The strip under the toolbar, for the tools that are open: the view, the brush and the timeline."""

from functools import partial
from typing import Any

import numpy as np
import param

from app.forms import form
from app.session.experiment import Experiment
from app.session.lab import Lab
from app.session.messages import Message
from app.views.field import FieldView
from solver import Stroke

_MOST_DABS = 60  # in one batch of a gesture


class Brush(param.Parameterized):
    adds = param.Boolean(False)
    size = param.Number(0.05, bounds=(0.01, 0.2), label="Size", doc="The brush's radius, as a share of the box.")
    keep_mass = param.Boolean(
        True, label="Keep mass", doc="Take what is added from the rest of the field, and give back what is removed."
    )


class ToolsView:
    def __init__(self, lab: Lab, field: FieldView) -> None:
        self._lab, self._field, self._brush = lab, field, Brush()
        # The place on the timeline, its last place, the time, and whether undo can act.
        self._history = (0, 0, 0.0, False)
        self.form = form.Form(self._input, inline=True)
        lab.painters.append(self._paint)
        lab.param.watch(self._draw, ["view", "brush", "timeline", "scenario", "contrast"])
        lab.param.watch(lambda *_: lab.refresh(), ["brush", "timeline"])
        lab.param.watch(self._open_for_3d, "scenario")
        lab.channel.on("stroke", lambda gesture: lab.ask(partial(self._stroke, gesture)))
        lab.channel.on("undo", lambda _: lab.ask(Experiment.undo))

    def _open_for_3d(self, event: Any) -> None:
        if event.new.grid.ndim != event.old.grid.ndim:
            self._field.solid = False
            self._lab.show(view=event.new.grid.ndim == 3)

    def _paint(self, experiment: Experiment, _message: Message, details: bool) -> None:
        if details and (self._lab.timeline or self._lab.brush):
            last = len(experiment.timeline.moments) - 1
            place = (last if experiment.visiting is None else experiment.visiting, last, experiment.time)
            history = (*(place if self._lab.timeline else (0, 0, 0.0)), bool(experiment.undoable))
            if history != self._history:
                self._history = history
                self._lab.soon(self._draw)

    def _draw(self, *_events: Any) -> None:
        lab, fields = self._lab, []
        for name, is_open, more in (("View", lab.view, self._view_fields), ("Brush", lab.brush, self._brush_fields)):
            fields += [form.heading(name), *more()] if is_open else []
        if lab.timeline:
            place, last, time, _ = self._history
            about = "Drag back through the run. Playing or a change goes on from there, and forgets the rest."
            track = form.slider((0, last), place, whole=True)
            fields += [form.heading("Timeline"), _slider("timeline", "Timeline", track, f"t = {time:.4g}", about)]
        self.form.show_fields(fields)
        lab.send(state={"tools": bool(fields)})

    def _view_fields(self) -> list[form.Field]:
        view, grid = self._field, self._lab.scenario.grid
        declared = FieldView.param
        fields = [form.field("view.quantity", declared.quantity, view.quantity, kind="choice")]
        if grid.ndim > 1 and self._lab.contrast is None:
            names = ("Map", "Surface") if grid.ndim == 2 else ("Slice", "Isosurface")
            fields.append(
                form.choice(
                    "view.solid", "As", dict(zip((False, True), names, strict=True)), view.solid, declared.solid.doc
                )
            )
        if grid.ndim == 3 and not (view.solid and self._lab.contrast is None):
            fields.append(form.field("view.across", declared.across, view.across, kind="choice"))
            reading = f"{view.across} = {view.plane(grid)[1]:.3g}"
            fields.append(_slider("view.depth", "Plane", form.slider((0, 1), view.depth), reading, declared.depth.doc))
        return fields

    def _brush_fields(self) -> list[form.Field]:
        brush, film = self._brush, self._lab.scenario.equation.is_film
        names = ("Poke a hole", "Add a drop") if film else ("Low phase", "High phase")
        track = form.slider(Brush.param.size.bounds, brush.size)
        return [
            form.choice(
                "brush.adds",
                "Brush",
                dict(zip((False, True), names, strict=True)),
                brush.adds,
                "Draw on the picture, while it runs or is paused.",
            ),
            _slider("brush.size", "Size", track, f"{brush.size:.0%}", Brush.param.size.doc),
            form.field("brush.keep_mass", Brush.param.keep_mass, brush.keep_mass),
            form.button(
                "undo", "Undo", "Go back to just before the last stroke (Ctrl+Z).", disabled=not self._history[3]
            ),
        ]

    def _input(self, key: str, value: Any) -> None:
        if key == "undo":
            self._lab.ask(Experiment.undo)
        elif key == "timeline":
            self._lab.ask(partial(self._visit, int(value)))
        else:
            owner, _, name = key.partition(".")
            (self._field if owner == "view" else self._brush).param.update({name: value})
            self._draw()

    def _visit(self, place: int, experiment: Experiment) -> None:
        self._lab.runner.playing = False
        experiment.visit(place)

    def _stroke(self, gesture: dict[str, Any], experiment: Experiment) -> None:
        scenario, brush = experiment.scenario, self._brush
        grid, axes = scenario.grid, self._field.shown_axes(scenario.grid)
        lengths = np.array(grid.lengths)[axes]
        radius = brush.size * float(lengths.max())
        path = np.array(gesture["places"], float)[:, : len(axes)].clip(0, 1) * lengths
        # Dabs are spread evenly along the path, however fast the hand moved.
        travelled = np.concatenate([[0], np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()])
        stops = np.linspace(0, travelled[-1], min(int(2 * travelled[-1] / radius) + 2, _MOST_DABS))[1:]
        points = np.full((len(stops), grid.ndim), self._field.plane(grid)[1] if grid.ndim == 3 else 0.0)
        points[:, axes] = np.transpose([np.interp(stops, travelled, along) for along in path.T])
        value = scenario.equation.phases(experiment.simulation.sample.mass / grid.volume)[brush.adds]
        stroke = Stroke(tuple(map(tuple, points.round(6).tolist())), radius, value, brush.keep_mass)
        experiment.brush(stroke, bool(gesture["begins"]))


def _slider(key: str, label: str, track: form.Field, reading: str, about: str) -> form.Field:
    return {"key": key, "kind": "slider", "label": label, "slider": track, "value": reading, "help": about}
