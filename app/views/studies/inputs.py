"""The values in a tab's form: what the visitor has typed, over defaults that follow the scenario."""

from typing import Any

import param

from app.forms import form
from solver import InputError
from solver.scenario import checked
from solver.studies import axes


class Inputs:
    """A value is the one `typed`, or else the one `suggested`, or else its declared default."""

    def __init__(self, declared: type[param.Parameterized]) -> None:
        self._declared = declared.param
        self.typed: dict[str, Any] = {}
        self.suggested: dict[str, Any] = {}
        self.errors: dict[str, str] = {}

    def __getitem__(self, key: str) -> Any:
        return self.typed.get(key, self.suggested.get(key, self._declared[key].default))

    def enter(self, key: str, text: Any) -> None:
        """Keep a value, or else say beside its field what is wrong with it."""
        parameter = self._declared[key]
        metadata = parameter.metadata or {}
        try:
            value = checked(parameter.label, parameter, text)
            if metadata.get("range"):
                axes.spread(value[0], value[1], 2, logarithmic=metadata.get("log"))
            if (most := metadata.get("most")) and not all(1 <= item <= most for item in value):
                raise InputError(f"Each must be from 1 to {most}.")
        except InputError as error:
            self.errors[key] = str(error)
        else:
            self.typed[key] = value
            self.errors.pop(key, None)

    def forget(self, *keys: str) -> None:
        """Drop what was typed for these."""
        for key in keys:
            self.typed.pop(key, None)
            self.errors.pop(key, None)

    def field(self, key: str, **more: Any) -> form.Field:
        """The control for one value, with its error if it has one."""
        return form.field(key, self._declared[key], self[key], error=self.errors.get(key), **more)

    def check(self, shown: list[form.Field]) -> None:
        """Refuse to go on while one of these fields shows something other than what would be used."""
        if wrong := [made["label"] for made in shown if made["key"] in self.errors]:
            raise InputError(f"Correct {wrong[0]} first.")


def span(label: str, doc: str, default: list[float], **metadata: bool) -> param.List:
    """The declaration of a range, [low, high]."""
    return param.List(
        default, item_type=float, bounds=(2, 2), label=label, doc=doc, metadata={"range": True, **metadata}
    )
