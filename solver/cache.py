"""Where transform plans and compiled kernels are kept between launches."""

import atexit
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

import platformdirs


@cache
def cache_folder() -> Path:
    """SPINODAL_CACHE, else the user's cache folder, else (where that is read-only) a temporary one."""
    folder = Path(os.environ.get("SPINODAL_CACHE") or platformdirs.user_cache_dir("spinodal")).expanduser().absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="spinodal-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    # Worker processes must find the same plans, whichever folder they start in.
    os.environ["SPINODAL_CACHE"] = str(folder)
    return folder


def write_whole(path: Path, content: bytes) -> None:
    """Write a file so that another process sees all of it or none."""
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as draft:
        draft.write(content)
    Path(draft.name).replace(path)
