"""Opening a scenario, a result or a measurement: the upload, its preview, and the choices about it."""

from typing import Any

import numpy as np

from app.forms import form
from app.server.hosting import HOST
from app.session.experiment import Experiment
from app.session.lab import Lab
from app.views.files.receiving import Receiver
from solver import InputError, Scenario
from solver.grids import describe_shape
from solver.readers import SUFFIXES
from solver.results import Upload
from solver.scenario import SETTINGS, checked

_MOST_POINTS_IN_3D = 48
_BYTES_PER_POINT = 128  # to mirror and resample it


class OpenView:
    def __init__(self, lab: Lab) -> None:
        self._lab = lab
        self._file = Receiver(lab, on_begin=self._close, on_arrival=self._read, say=self._draw)
        self._form = form.Form(self._input)
        self.parts = [self._file.card, self._form]
        self._upload: Upload | None = None
        self._awaiting: Scenario | None = None  # an opened scenario that starts from a file not yet uploaded
        self._chosen: dict[str, Any] = {}
        self._errors: dict[str, str] = {}
        self._draw()

    def _close(self, status: str = "") -> None:
        self._file.discard()
        self._upload, self._errors = None, {}
        self._draw(status=status)

    def _read(self, variable: str | None = None) -> None:
        base = self._awaiting or self._lab.scenario
        if self._awaiting and variable is None:
            variable = base.initial.variable
        self._file.examine(base, HOST.memory_mb * 2**20 // _BYTES_PER_POINT, variable, self._examined)

    def _refused(self, message: object) -> None:
        self._draw(error=str(message))

    def _examined(self, upload: Upload) -> None:
        if scenario := upload.scenario:
            self._awaiting = scenario if scenario.initial.kind == "file" else None
            if self._awaiting:
                self._close(f'This scenario starts from "{scenario.initial.path[-100:]}". Open that file now.')
            else:
                self._load(scenario)
            return
        self._upload, self._errors, self._chosen = upload, {}, {}
        if point := upload.checkpoint:
            end = point.scenario.time.end
            self._chosen = {"time.end": end if point.sample.time < end else 2 * end}
            self._chosen["grid.points"] = point.scenario["grid.points"]
        elif self._awaiting:
            keys = ("grid.points", "grid.lengths", "initial.range", "initial.mirror")
            self._chosen = {key: self._awaiting[key] for key in keys}
        elif upload.values is not None:
            self._chosen = {"initial.mirror": False, "initial.range": upload.range if upload.needs_range else None}
            self._chosen |= _fitted_grid(self._lab.scenario, upload.values.shape)
        self._draw()

    def _input(self, key: str, value: Any) -> None:
        # A refused value still stands in its box, and must not be passed over for the one before it.
        if not (upload := self._upload) or (key == "file.use" and self._errors):
            return
        self._errors = {}
        try:
            if key == "file.close":
                self._awaiting = None
                self._close()
            elif key == "file.variable":
                self._read(value)
            elif key == "file.use":
                self._carry_on(upload) if upload.checkpoint else self._start_from(upload)
            elif key == "file.repeat" and upload.checkpoint:
                self._load(upload.checkpoint.origin)
            elif key == "file.field":
                self._read("")
            elif key == "file.map":
                self._chosen["initial.range"] = upload.range if value else None
                self._draw()
            elif (setting := key.removeprefix("file.")) in self._chosen:
                self._chosen[setting] = checked(setting, SETTINGS[setting], value)
                self._draw()
        except InputError as error:
            self._invalid(error)

    def _invalid(self, error: InputError) -> None:
        if error.key in self._chosen:
            self._errors = {error.key: str(error)}
            self._draw()
        else:
            self._refused(error)

    def _start_from(self, upload: Upload) -> None:
        start = {
            "initial.path": self._file.name,
            "initial.variable": upload.variable if len(upload.variables) > 1 else "",
        }
        scenario = (self._awaiting or self._lab.scenario).replace(start | self._chosen)
        # It waits at t = 0, since fine detail is gone within a step. The preview stays, for another try.
        done = "The run now starts from this data. Press Play."
        self._lab.load(
            Scenario(scenario.settings(), upload.values),
            play=False,
            then=lambda _: self._shown(done),
            on_error=self._invalid,
        )

    def _carry_on(self, upload: Upload) -> None:
        assert upload.checkpoint
        point, chosen, lab = upload.checkpoint, dict(self._chosen), self._lab
        wanted = point.scenario.replace(chosen)
        if wanted.time.end <= point.sample.time:
            raise InputError(f"The run has already reached t = {point.sample.time:g}.", "time.end")
        HOST.check_grid(wanted.grid.size)

        def go_on(experiment: Experiment) -> None:
            experiment.change(chosen)
            lab.runner.playing = True

        def loaded(_: None) -> None:
            lab.ask(go_on, lambda _: self._opened(), self._invalid)

        lab.load(point, earlier=upload.samples, play=False, then=loaded, on_error=self._invalid)

    def _load(self, scenario: Scenario) -> None:
        self._lab.load(scenario, then=lambda _: self._opened(), on_error=self._refused)

    def _opened(self) -> None:
        self._close()
        self._shown(f"Opened {self._file.name}.")

    def _shown(self, status: str) -> None:
        self._awaiting = None
        self._lab.show(tab="live")
        self._draw(status=status)

    def _draw(self, status: str = "", error: str = "") -> None:
        upload, shown = self._upload, {}
        if upload:
            mirrored = bool(self._chosen.get("initial.mirror"))
            shown = {
                "picture": upload.pictures[mirrored] if upload.pictures else "",
                "title": self._file.name,
                "notes": _description(upload),
                "warning": "" if mirrored else upload.seam,
            }
            error = error or upload.problem
        self._file.show((".toml", *SUFFIXES), status=status, error=error, **shown)
        self._form.show_fields(self._fields(upload) if upload else [])

    def _fields(self, upload: Upload) -> list[form.Field]:
        def setting(key: str, **more: Any) -> form.Field:
            return form.field(f"file.{key}", SETTINGS[key], self._chosen[key], error=self._errors.get(key, ""), **more)

        fields, close = [], form.button("file.close", "Close")
        if upload.checkpoint:
            return [
                setting("time.end"),
                setting("grid.points", help="Give more points to go on with a finer grid."),
                form.button("file.use", "Carry on", "Go on as if the run had never stopped.", primary=True),
                form.button("file.repeat", "From t = 0", "Start again with the settings that the run began with."),
                form.button("file.field", "As a start", "Start the present settings from its last frame."),
                close,
            ]
        if len(upload.variables) > 1:
            names = {name: f"{name[:60]} ({describe_shape(shape)})" for name, shape in upload.variables.items()}
            options = names if upload.variable else {"": "Choose one…"} | names
            about = "The file holds several arrays."
            fields.append(form.choice("file.variable", "Variable", options, upload.variable, about, kind="select"))
        if upload.values is None:
            return [*fields, close]
        mapped = self._chosen["initial.range"] is not None
        about = "Scale the values to a range that suits the equation."
        fields.append({"key": "file.map", "kind": "switch", "label": "Rescale", "value": mapped, "help": about})
        fields += [setting("initial.range", label="To range")] if mapped else []
        fields += [setting("initial.mirror", label="Mirror"), setting("grid.points"), setting("grid.lengths")]
        return [*fields, form.button("file.use", "Start from this", primary=True), close]


def _description(upload: Upload) -> list[str]:
    if point := upload.checkpoint:
        label, points = point.scenario.equation.label, describe_shape(point.scenario.grid.shape)
        return [f"{label} on {points} points, at t = {point.sample.time:g} after {point.sample.steps:,} steps."]
    if upload.values is None:
        return []
    low, high = upload.extremes
    cut = " The picture is its middle slice." if upload.values.ndim == 3 else ""
    return [
        f"{describe_shape(upload.values.shape)} points.{cut}",
        f"Values from {low:.4g} to {high:.4g}.",
        *upload.notes,
    ]


def _fitted_grid(scenario: Scenario, shape: tuple[int, ...]) -> dict[str, list[Any]]:
    """A box in the data's proportions, with the present spacing and the present longest side."""
    grid = scenario.grid
    if grid.shape == shape:
        return {"grid.points": list(grid.points), "grid.lengths": list(grid.lengths)}
    longest = int(np.argmax(grid.lengths))
    most = min(grid.points[longest], _MOST_POINTS_IN_3D) if len(shape) == 3 != grid.ndim else grid.points[longest]
    points = [max(2 * round(most * size / max(shape) / 2), 4) for size in shape[::-1]]
    return {"grid.points": points, "grid.lengths": [grid.lengths[longest] * n / grid.points[longest] for n in points]}
