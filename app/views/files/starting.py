"""The choices that turn uploaded data into a start: its field, its range, its edges and its box."""

import re
from typing import Any

import numpy as np

from app.forms import form
from solver import InputError, Scenario
from solver.grids import describe_shape
from solver.readers import METRES, Size
from solver.results import Upload
from solver.scenario import SETTINGS, checked, start_of

_MOST_POINTS_IN_3D = 48
_OF_A_START = ("initial.range", "initial.mirror", "initial.flip")
_OF_THE_BOX = ("grid.points", "grid.lengths", "grid.walls")
# Messages name settings as a scenario file does; here they are controls.
_CONTROLS = {
    r" \((initial\.mirror = true|grid\.walls)\)": "",
    r"set initial\.fill = true": "switch on Fill gaps",
    r"initial\.flip": "Flip",
    r'set initial\.variable = ("[^"]*")': r"choose the variable \1",
}


def in_page_words(text: str) -> str:
    """A reader's message, with the controls in the place of the settings."""
    for setting, control in _CONTROLS.items():
        text = re.sub(setting, control, text)
    return text


class StartChoices:
    """How `upload` is to start the field `name` of `base`. If `as_written`, `base` already says how."""

    def __init__(self, upload: Upload, base: Scenario, name: str, as_written: bool) -> None:
        assert upload.values is not None
        self._upload, self._shape, self.name = upload, upload.values.shape, name
        self._names = (name,) if as_written else base.equation.field_names
        self._walls = [axis for axis in base.grid.walls if axis in "xyz"[: len(self._shape)]]
        self._unit = ""  # in which the box is the file's size
        self.chosen: dict[str, Any]
        if as_written:
            table = start_of(base, name)[0]
            self.chosen = {key: base[key.replace("initial", table)] for key in _OF_A_START}
            self.chosen |= {key: base[key] for key in _OF_THE_BOX}
        else:
            self.chosen = {"initial.mirror": False, "initial.flip": False, "grid.walls": self._walls}
            self.chosen |= _fitted_grid(base, self._shape, upload.size)
            self._rescale(upload.rescalings[name].needed)
        self._own_lengths = self.chosen["grid.lengths"]

    def take_over(self, earlier: "StartChoices") -> None:
        """Keep what was chosen for another variable of the same file, if that lay on the same grid."""
        if (earlier._shape, earlier._upload.size) == (self._shape, self._upload.size):
            self.chosen |= {key: value for key, value in earlier.chosen.items() if key != "initial.range"}
            self._unit, self._own_lengths = earlier._unit, earlier._own_lengths

    def choose(self, key: str, value: Any) -> None:
        """Take the input of one of `fields`, by its key without "file."."""
        if key == "map":
            self._rescale(bool(value))
        elif key == "target" and value in self._names:
            self.name = value
            self._rescale(self._upload.rescalings[value].needed)
        elif key == "walls":
            self.chosen["grid.walls"] = list("xyz"[: len(self._shape)]) if value else self._walls
        elif key == "size" and value in ("", *_sizes(self._upload.size)):
            self._unit = value
        elif key in self.chosen:
            self.chosen[key] = checked(key, SETTINGS[key], value)
            if key == "grid.lengths":
                self._unit, self._own_lengths = "", self.chosen[key]
        self.chosen["grid.lengths"] = self._own_lengths
        if self._unit:
            # Mirrored data is twice as long.
            lengths = _sizes(self._upload.size)[self._unit].lengths
            self.chosen["grid.lengths"] = [length * (1 + self.chosen["initial.mirror"]) for length in lengths]

    def _rescale(self, on: bool) -> None:
        self.chosen["initial.range"] = self._upload.rescalings[self.name].range if on else None

    def settings(self, base: Scenario, path: str) -> Scenario:
        """`base` with these choices. It has yet to be given the data."""
        upload, table = self._upload, f"fields.{self.name}.initial" if base.equation.is_system else "initial"
        variable = upload.variable if len(upload.variables) > 1 or upload.variable not in upload.variables else ""
        start = {"initial.path": path, "initial.variable": variable, "initial.fill": upload.has_gaps}
        return base.replace({key.replace("initial", table): value for key, value in (start | self.chosen).items()})

    def key_of(self, error: InputError) -> str | None:
        """The choice that an error is about, if any."""
        key = (error.key or "").removeprefix(f"fields.{self.name}.")
        return key if key in self.chosen and key != "grid.walls" else None

    @property
    def picture(self) -> str:
        return self._upload.pictures[self.chosen["initial.flip"], self.chosen["initial.mirror"]]

    @property
    def warning(self) -> str:
        return "" if self.chosen["initial.mirror"] or self._is_walled else in_page_words(self._upload.seam)

    @property
    def _is_walled(self) -> bool:
        return len(self.chosen["grid.walls"]) == len(self._shape)

    def description(self) -> list[str]:
        """What was read, in a few sentences."""
        upload, (low, high) = self._upload, self._upload.extremes
        size = f", {upload.size} in size" if upload.size else ""
        cut = " The picture is its middle slice." if len(self._shape) == 3 else ""
        values = f"Values from {low:.4g} to {high:.4g} {upload.unit}".strip()
        return [f"{describe_shape(self._shape)} points{size}.{cut}", f"{values}.", *map(in_page_words, upload.notes)]

    def fields(self, errors: dict[str, str]) -> list[form.Field]:
        """The controls."""

        def setting(key: str, **more: Any) -> form.Field:
            return form.field(f"file.{key}", SETTINGS[key], self.chosen[key], error=errors.get(key, ""), **more)

        fields, mapped = [], self.chosen["initial.range"] is not None
        if len(self._names) > 1:
            names, about = {name: name for name in self._names}, "The field that starts from this data."
            fields.append(form.choice("file.target", "Field", names, self.name, about, kind="select"))
        fields.append(switch("file.map", "Rescale", mapped, "Scale the values to a range that suits the equation."))
        fields += [setting("initial.range", label="To range")] if mapped else []
        fields += [setting("initial.flip", label="Flip"), setting("initial.mirror", label="Mirror")]
        if self._upload.seam:
            fields.append(switch("file.walls", "Walls", self._is_walled, "End every axis in walls, with no seam."))
        if sizes := _sizes(self._upload.size):
            options = {"": "As below"} | {unit: f"The file's: {size}" for unit, size in sizes.items()}
            about = "The equation has no units, so choose the one in which its lengths are meant."
            fields.append(form.choice("file.size", "Box", options, self._unit, about, kind="select"))
        return [*fields, setting("grid.points"), setting("grid.lengths")]


def switch(key: str, label: str, value: bool, help: str) -> form.Field:
    """A control that is on or off."""
    return {"key": key, "kind": "switch", "label": label, "value": value, "help": help}


def _sizes(size: Size | None) -> dict[str, Size]:
    """A size in its own unit, and in the others that give moderate numbers."""
    if not size or size.unit not in METRES:
        return {size.unit or "as stated": size} if size else {}
    sizes = {size.unit: size}
    for unit in ("nm", "µm", "mm", "m"):
        lengths = tuple(float(f"{length * METRES[size.unit] / METRES[unit]:.12g}") for length in size.lengths)
        if 0.5 <= max(lengths) <= 20_000:
            sizes[unit] = Size(lengths, unit)
    return sizes


def _fitted_grid(scenario: Scenario, shape: tuple[int, ...], size: Size | None) -> dict[str, list[Any]]:
    """A box in the data's proportions, with the present spacing and the present longest side."""
    grid, sides = scenario.grid, size.lengths if size else shape[::-1]
    if grid.shape == shape:
        return {"grid.points": list(grid.points), "grid.lengths": list(grid.lengths)}
    longest = int(np.argmax(grid.lengths))
    most = min(grid.points[longest], _MOST_POINTS_IN_3D) if len(shape) == 3 != grid.ndim else grid.points[longest]
    points = [max(2 * round(most * side / max(sides) / 2), 4) for side in sides]
    return {"grid.points": points, "grid.lengths": [grid.lengths[longest] * n / grid.points[longest] for n in points]}
