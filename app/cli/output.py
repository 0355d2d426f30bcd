"""How a command ends: the files that it writes, and its exit status."""

import sys
from collections.abc import Callable
from pathlib import Path

from solver.errors import WriteFailure
from solver.results import new_file

FAILED, BAD_INPUT, BROKE_DOWN = 1, 2, 3
SIGNALLED = 128  # plus the signal's number


def say(text: str) -> None:
    print(text, file=sys.stderr)


def warn(text: str) -> None:
    say(f"spinodal: warning: {text}")


def write(path: Path, overwrite: bool, fill: Callable[[Path], object]) -> None:
    """`fill` is given a draft, which takes the name once it is whole."""
    try:
        with new_file(path, overwrite) as draft:
            fill(draft)
    except OSError as error:
        raise WriteFailure(f'Cannot write "{path}": {error.strerror}.') from None
    say(f'Wrote "{path}".')
