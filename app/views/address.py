"""Starts the run that the page's address asks for, and keeps the address in step with the settings."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from app import content
from app.session.lab import Lab
from app.views.lessons import LessonsView
from solver import InputError, Scenario
from solver.errors import suggest
from solver.scenario import file_starts, links
from solver.simulation import needs_restart


class _Request(NamedTuple):
    scenario: Scenario
    contrast: dict[str, Any] | None = None
    remark: str = ""  # what the visitor must be told about it


def follow(lab: Lab, arguments: Mapping[str, list[bytes]], lessons: LessonsView) -> None:
    """Start what the query's `s`, `preset` and `lesson` name, and from then on write the settings into `s`."""
    query = {name: values[0].decode(errors="replace") for name, values in arguments.items() if values}
    default = lab.scenario

    def fall_back(error: InputError) -> None:
        lab.load(default, then=lambda _: lab.notify(f"{error} The default preset is shown instead."))

    def write(*_events: Any) -> None:
        lab.send(address={"s": links.encode(lab.scenario, lab.contrast), "preset": None})

    try:
        scenario, contrast, remark = _requested(query) or _Request(default)
        lab.load(scenario, contrast=contrast, then=lambda _: lab.notify(remark) if remark else None, on_error=fall_back)
    except InputError as error:
        fall_back(error)
    if "lesson" in query:
        if not lessons.open(query["lesson"]) and query["lesson"]:
            lab.notify(f'There is no lesson "{query["lesson"][:60]}".')
        lab.show(side="lessons")
    lab.param.watch(write, ["scenario", "contrast"])


def _requested(query: Mapping[str, str]) -> _Request | None:
    if "s" in query:
        return _linked(query["s"])
    if "preset" not in query:
        return None
    presets, name = content.presets(), query["preset"]
    if name not in presets:
        raise InputError(f'There is no preset "{name[:60]}".{suggest(name, presets)}')
    return _Request(presets[name])


def _linked(text: str) -> _Request:
    scenario, contrast = links.decode_comparison(text)
    if fixed := [key for key in contrast or () if needs_restart(key)]:
        raise InputError(f"This link gives run B its own {fixed[0]}, but both runs must solve one problem.")
    if not (tables := file_starts(scenario)):
        return _Request(scenario, contrast)
    # A link holds no data, but one of the host's own presets may start from the same files.
    if known := [preset.data for preset in content.presets().values() if _files(preset) == _files(scenario)]:
        return _Request(Scenario(scenario.settings(), known[0]), contrast)
    noise = {
        f"{table}.{key}": value
        for field, table in tables.items()
        for key, value in {"kind": "noise", "mean": _middle(scenario, field), "amplitude": 0.01}.items()
    }
    names = " and ".join(dict.fromkeys(f'"{path[:60]}"' for _, path, _ in _files(scenario)[1]))
    remark = f"This run started from the file {names}, which a link cannot hold. Open it again under Files."
    return _Request(scenario.replace(noise), contrast, remark)


def _files(scenario: Scenario) -> tuple[bool, list[tuple[str, str, str]]]:
    """What decides a scenario's data: whether it is a stack, and each field's file and array."""
    starts = file_starts(scenario).items()
    files = [(field, scenario[f"{table}.path"], scenario[f"{table}.variable"]) for field, table in starts]
    return scenario.equation.is_system, files


def _middle(scenario: Scenario, field: str) -> float:
    return round(sum(scenario.equation.phases(0.5, field)) / 2, 2)
