"""Short names for settings, for marks on the traces and for buttons."""

from collections.abc import Mapping
from typing import Any

from solver.formulas import GREEK
from solver.scenario import SETTINGS

_LETTERS = {name: letter for letter, name in GREEK.items()}


def parameter_label(key: str) -> str:
    """An equation's parameter, by its letter where it has one."""
    name = key.partition(".")[2]
    return _LETTERS.get(name, name)


def describe(settings: Mapping[str, Any]) -> str:
    return ", ".join(_describe(key, value) for key, value in settings.items())


def _describe(key: str, value: Any) -> str:
    if key == "time.tolerance":
        return "automatic h" if value else "fixed h"
    if key not in SETTINGS:
        return f"{parameter_label(key)} = {value:.3g}"
    label = SETTINGS[key].label
    if isinstance(value, bool):
        return ("" if value else "no ") + label.lower()
    if isinstance(value, str):
        return SETTINGS[key].metadata["labels"][value]
    if isinstance(value, list):
        return " × ".join(map(str, value)) + " points"
    symbol = label.split()[-1]  # as in "Step h"
    return f"{symbol if len(symbol) <= 2 else label.lower()} = {value:.3g}"
