"""What a command puts out: its messages, the files that it writes, and its exit status."""

import codecs
import io
import logging
import re
import shlex
import sys
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from solver.errors import WriteFailure
from solver.results import new_file

FAILED, BAD_INPUT, BROKE_DOWN = 1, 2, 3
SIGNALLED = 128  # plus the signal's number

_SPELLED = {"≥": ">=", "≤": "<=", "≈": "~", "×": "x", "−": "-", "…": "...", "±": "+-", "’": "'", "√": "sqrt", "⁻": "-"}


def allow_any_encoding() -> None:
    """Have standard output and error spell out what their encoding lacks, as cp1252 on Windows lacks α."""
    codecs.register_error("spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    character = error.object[error.start]
    name, plain = unicodedata.name(character, ""), unicodedata.normalize("NFKD", character)
    if name.startswith("GREEK SMALL LETTER"):
        plain = name.split()[-1].lower()
    elif name.startswith("SUPERSCRIPT") and error.object[error.start - 1 : error.start] not in "⁻⁰¹²³⁴⁵⁶⁷⁸⁹":
        plain = "^" + _SPELLED.get(character, plain)
    else:
        plain = _SPELLED.get(character, plain)
    return plain if plain.isascii() else character.encode("ascii", "backslashreplace").decode(), error.start + 1


def command_line(words: Sequence[str]) -> str:
    """A command to paste into this system's shell. On Windows that is cmd.exe, which knows only double quotes."""
    if sys.platform != "win32":
        return shlex.join(words)
    return " ".join(
        word if re.fullmatch(r"[\w.:/\\-]+", word) else '"' + word.replace('"', '""') + '"' for word in words
    )


def say(text: str) -> None:
    """Print a message on standard error, which leaves standard output to results."""
    print(text, file=sys.stderr)


def warn(text: str) -> None:
    """Print a warning on standard error."""
    say(f"spinodal: warning: {text}")


@contextmanager
def showing_notes() -> Iterator[None]:
    """What the reader of a file decided, such as that a row holds labels, must not pass in silence."""
    logger, handler = logging.getLogger("solver.readers"), logging.StreamHandler()
    handler.setFormatter(logging.Formatter("spinodal: %(message)s"))
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


def write(path: Path, overwrite: bool, fill: Callable[[Path], object]) -> None:
    """Write a file whole or not at all: `fill` is given a draft, which takes the name once it is whole."""
    try:
        with new_file(path, overwrite) as draft:
            fill(draft)
    except OSError as error:
        raise WriteFailure(f'Cannot write "{path}": {error.strerror}.') from None
    say(f'Wrote "{path}".')
