"""Keeps generated kernels on disk, where Numba can keep their machine code for a later launch."""

import hashlib
import importlib.util
import shutil
import sys
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from solver.cache import cache_folder, write_whole
from solver.engines.jit import compiled_folder

_KEPT = 1000
_loading = threading.Lock()


@cache
def _version() -> bytes:
    """Numba notices changes in a kernel's own file only, and not in what is inlined from these."""
    here = Path(__file__).parent
    return (here / "functions.py").read_bytes() + (here.parent / "jit.py").read_bytes()


def marks_folder() -> Path:
    """Where marks that say "compiled" belong. It is emptied whenever a kernel is thrown away."""
    return compiled_folder() / "marks"


def load(source: str) -> Callable[..., Any]:
    """The function `run` of this source, which is compiled on its first call unless the cache has it."""
    name = f"spinodal_kernel_{hashlib.sha256(_version() + source.encode()).hexdigest()[:20]}"
    with _loading:
        if name not in sys.modules:
            path = cache_folder() / "kernels" / name / "kernel.py"
            if not path.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                write_whole(path, source.encode())
                _forget_oldest()
            spec = importlib.util.spec_from_file_location(name, path)
            assert spec and spec.loader
            module = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            sys.modules[name] = module
            path.parent.touch()
        return sys.modules[name].run


def _forget_oldest() -> None:
    """Keep the cache bounded on a server where many equations are typed."""
    folders = list((cache_folder() / "kernels").iterdir())
    if len(folders) > _KEPT:
        shutil.rmtree(marks_folder(), ignore_errors=True)
        for folder in sorted(folders, key=lambda folder: folder.stat().st_mtime)[: _KEPT // 4]:
            for stale in (folder, *compiled_folder().glob(f"{folder.name}*")):
                shutil.rmtree(stale, ignore_errors=True)
