"""Starts the run that the page's address asks for, and keeps the address in step with the settings."""

from collections.abc import Mapping

from app import content
from app.session.lab import Lab
from app.views.lessons import LessonsView
from solver import InputError, Scenario
from solver.errors import suggest
from solver.scenario import links


def follow(lab: Lab, arguments: Mapping[str, list[bytes]], lessons: LessonsView) -> None:
    query = {name: values[0].decode(errors="replace") for name, values in arguments.items() if values}
    default = lab.scenario

    def fall_back(error: InputError) -> None:
        lab.notify(f"{error} The default preset is shown instead.")
        lab.load(default)

    try:
        lab.load(_requested(lab, query) or default, on_error=fall_back)
    except InputError as error:
        fall_back(error)
    if "lesson" in query:
        if not lessons.open(query["lesson"]) and query["lesson"]:
            lab.notify(f'There is no lesson "{query["lesson"][:60]}".')
        lab.show(side="lessons")
    lab.param.watch(lambda event: lab.channel.send(address={"s": links.encode(event.new), "preset": None}), "scenario")


def _requested(lab: Lab, query: Mapping[str, str]) -> Scenario | None:
    presets = content.presets()
    if "s" in query:
        scenario = links.decode(query["s"])
        if scenario["initial.kind"] != "file":
            return scenario
        # A link holds no data, but one of the host's own presets may start from the same file.
        known = [preset.data for preset in presets.values() if preset.initial == scenario.initial]
        if known:
            return Scenario(scenario.settings(), known[0])
        name, mean = scenario["initial.path"][:60], sum(scenario.equation.phases(0.5)) / 2
        lab.notify(f'This run started from the file "{name}", which a link cannot hold. Open it again under Files.')
        return scenario.replace({"initial.kind": "noise", "initial.mean": round(mean, 2), "initial.amplitude": 0.01})
    if "preset" in query and query["preset"] not in presets:
        raise InputError(f'There is no preset "{query["preset"][:60]}".{suggest(query["preset"], presets)}')
    return presets.get(query.get("preset", ""))
