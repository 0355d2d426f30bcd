"""Scenarios as TOML text, and the version of that format."""

import codecs
import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping
from functools import reduce
from pathlib import Path
from typing import Any

import tomli_w

from solver import limits
from solver.errors import InputError, suggest
from solver.scenario.keys import TABLES, spelt
from solver.scenario.values import as_text, refuse

FORMAT = 1
_LONGEST_HEADING = 500
_LINE_BREAK = r"\n *"
_MOST_KEY_PARTS, _MOST_KEYS = 30, 10_000
_TEXT_OR_COMMENT = re.compile(
    r'"""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)|"(?:\\.|[^"\\\n])*+"?|#[^\n]*|' r"'''.*?(?:'{3,5}|\Z)|'[^'\n]*'?", re.DOTALL
)
# What a paper or a word processor puts in the place of plain characters, where it can mean nothing else.
_PLAIN = str.maketrans(
    {"−": "-", "–": "-", "‐": "-", "‑": "-", "\u200b": "", "\ufeff": ""} | dict.fromkeys("\xa0\u2009\u202f\u3000", " ")
)
_KEY = re.compile(r"(?m)^[ \t]*\[[^\[\]=,\n]*\]|(?:^|(?<=[{,]))[^=,\[\]{}\n]*+(?==)")
# How a line that the parser refuses may look, less its comment, and what is then wrong with it.
_SLIPS = {
    r"^[^\"']*[“”„‘’]|^[^\"]*\"[^\"]*[“”]\s*$": "Replace the curly quotes with straight ones.",
    r'=\s*"[^"]*\\': "A backslash in double quotes starts an escape. Write / in a path, or use single quotes.",
    r"^[^\"']*(^|\s)(;|//|%)\s*[^\W\d]": "A comment begins with #.",
    r"^```": "Remove the lines of backticks around the scenario.",
    r"^[\w.]+\s*:": "Write = between a key and its value.",
    r"=\s*$": "The value is missing.",
    r"=\s*(True|False|TRUE|FALSE|yes|no|on|off)$": "Write true or false, in lower case.",
    r"=\s*[-+]?\d+,\d+([eE][-+]?\d+)?$": "Write decimals with a point. A list goes in square brackets.",
    r"=\s*\(?[-+.\deE]+(\s*,\s*[-+.\deE]+)+\)?$": "A list goes in square brackets.",
    r"^[^\"']*[=\[,]\s*[-+]?(\.\d+|\d+\.)([eE][-+]?\d+)?\s*($|[,\]])": "A decimal point needs a digit on each side.",
    r"=\s*[-+]?0\d+$": "A whole number has no leading zero.",
    r"=\s*[-+]?[\d.]+([eE][-+]?\d+)?\s*([nuµμmc]?m|m?s|K|°C?|%)$": "A number has no unit here.",
    r"^[^\"]*\"[^\"]*$|^[^'\"]*'[^']*$": "A quote is not closed.",
    r"[,;]$": "Remove the mark at the end of the line.",
    r"^\w+ +\w[^=]*=": "A key has no spaces.",
    r"==|^[^{\"']*=.*=": "A line has one key and one =.",
    r"=\s*[-+]?[\d.]+[dD][-+]?\d+$": "Write the exponent with e.",
    r"=\s*\[[^\"']*[\d.](\s+|\s*;\s*)[\d.]": "Put commas between the entries of a list.",
    r"=\s*\[?\s*[^\W\d_]|=[^\"']*[*/^×·(π]": "Text and formulas go in straight quotes.",
}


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
    _check_keys(plain := _plain(text))
    try:
        settings = tomllib.loads(f"{plain}\n")
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = f"{text}\n".split("\n")[int(place[1]) - 1].strip()[:200] if place else ""
        shown = f": {line[:80]!r}. {_slip(_plain(line), str(error))}" if line else "."
        raise InputError(f"This is not valid TOML: {error}{shown}".strip()) from None
    if not settings:
        raise InputError(f"The scenario is empty. Its sections are {', '.join(TABLES)}.")
    return settings


def _plain(text: str) -> str:
    """Outside its quotes and comments, the text with plain signs and blanks, and with Greek keys spelt out."""

    def tidied(part: str) -> str:
        return _KEY.sub(lambda key: spelt(key[0]), part.translate(_PLAIN))

    if text.isascii():
        return text
    parts = re.split(f"({_TEXT_OR_COMMENT.pattern})", text, flags=re.DOTALL)
    return "".join(part if n % 2 else tidied(part) for n, part in enumerate(parts))


def _slip(line: str, complaint: str) -> str:
    """What is wrong with a line, where that can be told."""
    if re.search("overwrite|twice|Duplicate", complaint):
        return "A key or a section may stand only once."
    line = _TEXT_OR_COMMENT.sub(lambda found: "" if found[0].startswith("#") else found[0], line).strip()
    key, _, value = _TEXT_OR_COMMENT.sub("", line).partition("=")
    for one in key + value:
        is_misplaced = one in key or unicodedata.category(one) in ("Nd", "No", "Cf", "Zs")
        if is_misplaced and not one.isascii() and one not in "“”„‘’":
            return f'"{one}" ({unicodedata.name(one, "no letter").lower()}) cannot stand there. Retype it.'
    return next((advice for form, advice in _SLIPS.items() if re.search(form, line)), "")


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
