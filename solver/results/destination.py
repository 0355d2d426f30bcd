"""Putting a new file in place: whole or not at all, and never over another unasked."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from solver.errors import InputError


def check_destination(path: Path, overwrite: bool) -> None:
    try:
        if not path.parent.is_dir():
            raise InputError(f'Cannot write "{path}": there is no folder "{path.parent}".')
        if path.exists() and not path.is_file():
            raise InputError(f'Cannot write "{path}": it is {"a folder" if path.is_dir() else "not a plain file"}.')
    except OSError as error:
        raise InputError(f'Cannot write "{path}": {error.strerror}.') from None
    if os.path.lexists(path) and not overwrite:
        raise InputError(f'"{path}" already exists. Choose another name, or add --force (overwrite=True in Python).')
    if not os.access(path.parent, os.W_OK):
        raise InputError(f'Cannot write "{path}": the folder is read-only.')


@contextmanager
def new_file(path: Path, overwrite: bool = False) -> Iterator[Path]:
    """A draft to write to, which takes the name `path` once the block has ended well."""
    check_destination(path, overwrite)
    draft = path.with_name(f".draft-{secrets.token_hex(6)}{path.suffix}")
    try:
        yield draft
        if not overwrite:
            try:
                # Unlike a rename, this fails if someone has taken the name meanwhile.
                os.link(draft, path)
                return
            except OSError:
                check_destination(path, overwrite)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
