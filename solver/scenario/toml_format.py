"""Scenarios as TOML text, and the version of that format."""

import codecs
import re
import tomllib
from collections.abc import Iterable, Mapping
from functools import reduce
from pathlib import Path
from typing import Any

import tomli_w

from solver import limits
from solver.errors import InputError, suggest
from solver.scenario.keys import TABLES
from solver.scenario.values import as_text, refuse

FORMAT = 1
_LONGEST_HEADING = 500
_LINE_BREAK = r"\n *"
_MOST_KEY_PARTS, _MOST_KEYS = 30, 10_000
_TEXT_OR_COMMENT = re.compile(
    r'"""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)|"(?:\\.|[^"\\\n])*+"?|#[^\n]*|' r"'''.*?(?:'{3,5}|\Z)|'[^'\n]*'?", re.DOTALL
)


def take_heading(given: dict[str, Any]) -> tuple[str, str]:
    """Remove what stands above the first section, check the format, and return the title and the description."""
    version = given.pop("format", FORMAT)
    if type(version) is not int or version < 1:
        refuse("format", version, f"must be a whole number, at most {FORMAT}.")
    if version > FORMAT:
        raise InputError(f"This scenario has format {version}; this Spinodal reads up to format {FORMAT}. Upgrade it.")
    heading = {key: given.pop(key, "") for key in ("title", "description")}
    for key, text in heading.items():
        if not isinstance(text, str) or len(text) > _LONGEST_HEADING:
            refuse(key, text, f"must be text of at most {_LONGEST_HEADING} characters.")
    return heading["title"], heading["description"]


def decode(content: bytes) -> str:
    """Text as editors save it: UTF-8, or UTF-16 with its mark, or else Notepad's "ANSI"."""
    marked = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ["utf-16"] if marked else ["utf-8-sig", "cp1252"]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return re.sub(r"\r+\n|\r", "\n", text)
    raise InputError("This is not a text file. Save it as UTF-8.")


def read(content: str | bytes) -> dict[str, Any]:
    if len(content) > limits.SCENARIO_BYTES:
        raise InputError(f"A scenario may be at most {limits.SCENARIO_BYTES // 1024} KiB long.")
    text = content.removeprefix("\ufeff") if isinstance(content, str) else decode(content)
    _check_keys(text)
    try:
        settings = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:80] if place else ""
        hint = "Text and formulas go in straight quotes; decimals have a point, and a digit before it."
        hint = "Replace the no-break space with an ordinary one." if "\xa0" in line else hint
        raise InputError(f"This is not valid TOML: {error}{f': {line!r}' if line else ''}. {hint}") from None
    if not settings:
        raise InputError(f"The scenario is empty. Its sections are {', '.join(TABLES)}.")
    return settings


def _check_keys(text: str) -> None:
    """The parser's time and memory grow with the square of the number of parts in a dotted key."""
    keys = _TEXT_OR_COMMENT.sub(lambda found: "_" + "\n" * found[0].count("\n"), text)
    for run in re.finditer(r"[^=,\[\]{}\n]+", keys):
        if run[0].count(".") >= _MOST_KEY_PARTS:
            line = keys.count("\n", 0, run.start()) + 1
            raise InputError(f"Line {line} has a key of {run[0].count('.') + 1:,} parts. No setting has so many.")
    if keys.count("=") + keys.count("[") > _MOST_KEYS:
        raise InputError(f"The scenario has more than {_MOST_KEYS:,} settings and lists.")


def read_file(path: Path, presets: Iterable[str]) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            return read(file.read(limits.SCENARIO_BYTES + 1))
    except FileNotFoundError:
        hint = suggest(str(path), presets) or " `spinodal presets` lists the presets."
        raise InputError(f'There is no scenario file or preset "{path}".{hint}') from None
    except OSError as error:
        raise InputError(f'Cannot read "{path}": {error.strerror}.') from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def write(settings: Mapping[str, Any]) -> str:
    """The text of a scenario file, from settings by their dotted names."""
    tables: dict[str, Any] = {"format": FORMAT} | {key: value for key, value in settings.items() if "." not in key}
    for section in TABLES:
        for key, value in settings.items():
            *path, name = key.split(".")
            if path[:1] == [section]:
                reduce(lambda table, inner: table.setdefault(inner, {}), path, tables)[name] = value
    lengths = tables["grid"]["lengths"]
    tables["grid"]["lengths"] = [as_text(length) if as_text(length).endswith("pi") else length for length in lengths]
    # The writer gives each item of a list its own line; these lists are short.
    text = tomli_w.dumps(tables)
    return re.sub(
        r"= \[\n(.*?),\n\]", lambda found: f"= [{re.sub(_LINE_BREAK, ' ', found[1]).strip()}]", text, flags=re.S
    )
