"""Reads a lesson: Markdown whose steps each hold one experiment. docs/teaching.md describes the format."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from app.session.runner import SPEEDS
from solver import InputError, Scenario
from solver.errors import suggest
from solver.scenario import toml_format
from solver.simulation import needs_restart

_KEYS = ("preset", "question", "choices", "answer", "set", "compare", "speed", "show", "plots")
_PLOTS = ("energy", "mobility", "steps", "mean", "spectrum", "length")
_SHOWN = ("theory", "logtime", "brush", "timeline")
_EXPERIMENT = re.compile(r"^```(?:toml +)?experiment *\n(.*?)^``` *$", re.M | re.S)
_markdown = MarkdownIt("commonmark", {"html": False}).enable("table").use(dollarmath_plugin)


@dataclass(frozen=True)
class Trial:
    """A step's experiment, and the prediction that is asked for before it."""

    scenario: Scenario
    contrast: dict[str, Any] | None
    speed: str
    show: dict[str, bool]  # whether each of the page's tools is open
    plots: list[str]  # those that the step is about, the most important first; empty for the usual ones
    question: str
    choices: list[str]
    answer: int | None  # counted from 0


@dataclass(frozen=True)
class Step:
    """One screen of a lesson."""

    title: str
    before: str  # HTML, shown with the question
    trial: Trial | None
    after: str  # HTML, shown once the experiment has been started


@dataclass(frozen=True)
class Lesson:
    """A title, a sentence for the list of lessons, and the steps."""

    title: str
    summary: str
    steps: list[Step]


def read_lesson(path: Path, presets: Mapping[str, Scenario]) -> Lesson:
    """Read a lesson's file. A fault in it raises an `InputError` that names the step."""
    opening, *sections = re.split(
        r"^## +(?=\S)", _protect(toml_format.decode(path.read_bytes()).replace("\xa0", " ")), flags=re.M
    )
    title = re.search(r"^# +(.+)", opening, re.M)
    if not title or not sections:
        raise InputError('A lesson needs a title ("# Title") and at least one step ("## Step").')
    steps = []
    for section in sections:
        heading, _, body = section.partition("\n")
        before, *rest = _EXPERIMENT.split(body)
        try:
            if len(rest) > 2:
                raise InputError("A step may hold only one experiment.")
            if not rest and re.search(r"^```.*experiment", body, re.M):
                raise InputError("The experiment's block is not closed with ```.")
            trial = _trial(toml_format.read(rest[0]), presets) if rest else None
        except InputError as error:
            raise InputError(f'In the step "{heading.strip()}": {error}') from None
        steps.append(Step(heading.strip(), _markdown.render(before), trial, _markdown.render(rest[1]) if rest else ""))
    return Lesson(title[1].strip(), " ".join(opening[title.end() :].split()), steps)


def _protect(text: str) -> str:
    """Keep a TOML comment that begins with ## from being taken for a heading."""
    return _EXPERIMENT.sub(lambda block: block[0].replace("\n##", "\n #"), text)


def _trial(given: dict[str, Any], presets: Mapping[str, Scenario]) -> Trial:
    for key in given:
        _check("key", key, _KEYS)
    for key, kind in {
        "set": dict,
        "compare": dict,
        "choices": list,
        "show": list,
        "plots": list,
        "answer": int,
    }.items():
        if not isinstance(given.get(key, kind()), kind):
            raise InputError(f"{key} must be {({dict: 'a table', list: 'a list', int: 'a whole number'})[kind]}.")
    scenario = presets[_check("preset", given.get("preset"), list(presets))].replace(given.get("set", {}))
    contrast = scenario.differences(scenario.replace(given["compare"])) if "compare" in given else None
    if shared := [key for key in contrast or {} if needs_restart(key) or key == "time.end"]:
        raise InputError(f"Two runs that are compared cannot differ in {shared[0]}.")
    choices, answer = [str(choice) for choice in given.get("choices", [])], given.get("answer")
    if answer is not None and not 1 <= answer <= len(choices):
        raise InputError(f"answer = {answer} must be the number of one of the {len(choices)} choices, counted from 1.")
    shown = [_check("show", name, _SHOWN) for name in given.get("show", [])]
    speed = _check("speed", str(given.get("speed", "1×")).replace("x", "×"), list(SPEEDS))
    plots = [_check("plot", name, _PLOTS) for name in given.get("plots", [])]
    show = {name: name in shown for name in _SHOWN}
    show["theory"] |= "spectrum" in plots or "length" in plots
    return Trial(scenario, contrast, speed, show, plots, str(given.get("question", "")), choices, answer and answer - 1)


def _check(what: str, value: Any, allowed: tuple[str, ...] | list[str]) -> str:
    if value not in allowed:
        raise InputError(f'Unknown {what} "{value}".{suggest(str(value), allowed)} Allowed: {", ".join(allowed)}.')
    return value
