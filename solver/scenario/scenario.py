"""The scenario: everything that defines one run."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import param

from solver.equations import EQUATIONS, Equation
from solver.errors import InputError, suggest
from solver.grids import Grid
from solver.scenario import rules, toml_format
from solver.scenario.settings import SETTINGS

PRESETS = Path(__file__).with_name("presets")


class Scenario:
    """An equation, a grid, a start, a scheme and a span of time. It is checked when made, and never changes.

    Settings have the names that they have in a scenario file: `scenario["time.step"]`, or `scenario.time.step`.

        Scenario({"equation.name": "cahn-hilliard", "grid.points": [256], "grid.lengths": ["2*pi"]})
        Scenario.preset("dewetting").replace({"scheme.name": "be", "scheme.m2": 0.5})

    `data` is the array of a start that comes from a file. Only `load` reads files, so a scenario that arrives
    as text can never reach the disk.
    """

    def __init__(self, settings: Mapping[str, Any] | None = None, data: np.ndarray | None = None) -> None:
        given = toml_format.flatten(settings or {})
        self.title, self.description = toml_format.take_heading(given)
        self._values, self._declared = rules.complete(given)
        self._given = frozenset(given)
        self.data = data if self["initial.kind"] == "file" else None

    @staticmethod
    def presets() -> list[str]:
        """The names of the built-in scenarios."""
        return sorted(path.stem for path in PRESETS.glob("*.toml"))

    @classmethod
    def preset(cls, name: str) -> Scenario:
        """A built-in scenario."""
        if name not in (names := cls.presets()):
            raise InputError(f'There is no preset "{name[:60]}".{suggest(name, names)} There are: {", ".join(names)}.')
        return cls.load(PRESETS / f"{name}.toml")

    @classmethod
    def from_toml(cls, text: str | bytes) -> Scenario:
        """A scenario from the text of its file."""
        return cls(toml_format.read(text))

    @classmethod
    def load(cls, source: str | PathLike[str], changes: Mapping[str, Any] | None = None) -> Scenario:
        """A scenario file or a preset's name, with `changes` as in `replace`. A start from a file is read too."""
        path = Path(source)
        if str(source) in cls.presets() and not path.is_file():
            path = PRESETS / f"{source}.toml"
        scenario = cls(toml_format.read_file(path, cls.presets())).replace(changes or {})
        if scenario["initial.kind"] != "file":
            return scenario
        from solver.readers import read_field

        named = Path(scenario["initial.path"].replace("\\", "/")).expanduser()
        from_here = "initial.path" in (changes or {}) and not (path.parent / named).exists()
        try:
            data = read_field(
                named if from_here else path.parent / named, variable=scenario["initial.variable"] or None
            )
        except InputError as error:
            raise InputError(f"initial.path: {error}", "initial.path") from None
        return cls(scenario.settings(), data)

    def replace(self, changes: Mapping[str, Any]) -> Scenario:
        """A copy with some settings changed.

        Setting one of alpha and m2 clears the other, and another equation drops this one's parameters.
        A new name in a typed formula becomes a parameter of value 1.
        """
        changes, kept = toml_format.flatten(changes), {"title": self.title, "description": self.description}
        kept |= {key: value for key, value in self._values.items() if value is not None}
        if changes.get("equation.name", self.equation.name) != self.equation.name:
            kept = {key: value for key, value in kept.items() if not key.startswith("equation.")}
        level = rules.splitting_key(self.equation)
        if changes.get("scheme.alpha") is not None:
            kept = {key: value for key, value in kept.items() if key not in ("scheme.m2", level)}
        elif changes.get("scheme.m2") is not None or changes.get(level):
            kept.pop("scheme.alpha", None)
        merged = kept | {"initial.kind": rules.implied_kind(changes) or self["initial.kind"]} | changes
        if merged["equation.name"] == "custom":
            used = [f"equation.{name}" for name in ("kappa", *rules.parameter_names(merged, new_names=True))]
            unused = {key for key in kept if key not in SETTINGS and key.startswith("equation.")} - {*used, *changes}
            merged = dict.fromkeys(used, 1.0) | {key: value for key, value in merged.items() if key not in unused}
        return Scenario(merged, self.data if merged["initial.path"] == self["initial.path"] else None)

    def with_field(self, values: np.ndarray, name: str = "array") -> Scenario:
        """A copy that starts from an array indexed (z, y, x), which is resampled if its shape is not the grid's."""
        plain = {key: SETTINGS[key].default for key in ("initial.variable", "initial.range", "initial.mirror")}
        return Scenario(self.replace({"initial.path": name, **plain}).settings(), np.array(values, float))

    def as_typed(self) -> Scenario:
        """The same problem with its equation written out, ready to be edited."""
        model = self.equation
        if not model.can_be_typed:
            raise InputError(f"{model.name} has a linear part other than -kappa Laplacian, so it cannot be typed.")
        typed = {"name": "custom", "mobility": model.mobility, "potential": model.potential, "form": model.form}
        changes = toml_format.flatten({"equation": typed | {"kappa": model.kappa}})
        used = rules.parameter_names(changes, new_names=True)
        return self.replace(changes | {f"equation.{name}": model.parameters[name] for name in used})

    def __getitem__(self, key: str) -> Any:
        try:
            value = self._values[key]
        except KeyError:
            raise KeyError(f"There is no setting {key}.{suggest(str(key), self._values)}") from None
        return value.copy() if type(value) is list else value

    def settings(self) -> dict[str, Any]:
        """The settings that apply, by their dotted names."""
        heading = {"title": self.title, "description": self.description}
        return {key: text for key, text in heading.items() if text} | {key: self[key] for key in declared(self)}

    def differences(self, other: Scenario) -> dict[str, Any]:
        """The changes that turn this scenario's settings into the other's."""
        changed = {key: other[key] for key in declared(other) if self._values.get(key) != other[key]}
        if self["time.tolerance"] is not None and other["time.tolerance"] is None:
            changed["time.tolerance"] = None
        return changed

    def to_toml(self) -> str:
        """The text of its scenario file."""
        return toml_format.write(self.settings())

    @cached_property
    def equation(self) -> Equation:
        name = self["equation.name"]
        values = {key.removeprefix("equation."): self[key] for key in self._declared if key not in SETTINGS}
        formulas = self._section("equation") if name == "custom" else EQUATIONS[name]
        return Equation(name, values, formulas.mobility, formulas.potential, formulas.form)

    @cached_property
    def grid(self) -> Grid:
        return Grid(tuple(self["grid.points"]), tuple(self["grid.lengths"]))

    @property
    def initial(self) -> SimpleNamespace:
        return self._section("initial")

    @property
    def scheme(self) -> SimpleNamespace:
        return self._section("scheme")

    @property
    def time(self) -> SimpleNamespace:
        return self._section("time")

    def _section(self, name: str) -> SimpleNamespace:
        keys = [key for key in SETTINGS if key.startswith(f"{name}.")]
        return SimpleNamespace(**{key.partition(".")[2]: self[key] for key in keys})

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Scenario) or self.settings() != other.settings():
            return False
        return self.data is other.data or np.array_equal(self.data, other.data)  # type: ignore[arg-type]

    def __hash__(self) -> int:
        return hash(self.to_toml())

    def __reduce__(self) -> tuple[Any, ...]:
        return Scenario, (self.settings(), self.data)

    def __repr__(self) -> str:
        return self.to_toml()

    def _repr_latex_(self) -> str:
        return "$" + r",\quad ".join(self.equation.latex()) + "$"


def declared(scenario: Scenario) -> dict[str, param.Parameter]:
    """The declaration of each setting that applies to a scenario."""
    values = scenario._values
    return {
        key: one for key, one in scenario._declared.items() if rules.applies(one, values) and values[key] is not None
    }


def ignored(scenario: Scenario) -> list[str]:
    """Settings that were given a value which has no effect, such as iterations for an IMEX scheme."""
    idle = (scenario._given & scenario._values.keys()) - declared(scenario).keys()
    return sorted(key for key in idle if scenario[key] != scenario._declared[key].default)
