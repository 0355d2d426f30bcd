"""The presets and lessons on offer: the built-in ones, and those in the host's own folder."""

import logging
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import TypeVar

from app.content.lesson import Lesson, read_lesson
from app.resources import ASSETS
from app.server.hosting import HOST
from solver import InputError, Scenario
from solver.equations import EQUATIONS
from solver.scenario import PRESETS

DEFAULT_PRESET = "dewetting"

T = TypeVar("T")
log = logging.getLogger("spinodal")


def _own(suffix: str) -> list[Path]:
    return (
        sorted(path for path in Path(HOST.content).rglob("*") if path.suffix.lower() == suffix) if HOST.content else []
    )


def _read_all(paths: Iterable[Path], read: Callable[[Path], T]) -> dict[str, T]:
    """By file name, so that a host's file can replace a built-in one. A faulty file is reported and left out."""
    found = {}
    for path in paths:
        try:
            found[path.stem] = read(path)
        except InputError as error:
            log.error("%s is left out. %s", path, error)
    return found


@cache
def presets() -> dict[str, Scenario]:
    """The default first, then by equation."""

    def read(path: Path) -> Scenario:
        scenario = Scenario.load(path)
        return scenario if scenario.title else scenario.replace({"title": path.stem})

    found = _read_all([*sorted(PRESETS.glob("*.toml")), *_own(".toml")], read)
    order = list(EQUATIONS)
    return dict(sorted(found.items(), key=lambda item: (item[0] != DEFAULT_PRESET, order.index(item[1].equation.name))))


@cache
def lessons() -> dict[str, Lesson]:
    """By the name of the file, without its suffix."""
    return _read_all(
        [*sorted((ASSETS / "lessons").glob("*.md")), *_own(".md")], lambda path: read_lesson(path, presets())
    )


def thumbnail(name: str) -> Path | None:
    """A host's picture lies beside its preset."""
    own = [path for path in _own(".png") if path.stem == name]
    return next((path for path in (*own, ASSETS / "gallery" / f"{name}.png") if path.is_file()), None)
