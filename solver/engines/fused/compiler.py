"""Turns M(u) and W(u) into a module of kernels, once: a later launch finds it compiled on disk."""

import hashlib
import importlib.util
import shutil
import sys
import threading
from functools import cache
from pathlib import Path
from types import ModuleType

from solver.cache import cache_folder, write_whole
from solver.formulas import Expression

_SOURCES = ("pointwise_kernels", "symbolic", "spectral_kernels", "vectors")
_KEPT = 200
_loading = threading.Lock()


@cache
def _generator_version() -> bytes:
    return b"".join(Path(__file__).with_name(f"{name}.py").read_bytes() for name in _SOURCES)


def kernel_folder(mobility: Expression, potential: Expression, parameters: tuple[str, ...]) -> Path:
    digest = hashlib.sha256(_generator_version() + repr((mobility, potential, parameters)).encode()).hexdigest()
    return cache_folder() / "equations" / f"spinodal_kernels_{digest[:20]}"


def kernels_for(mobility: Expression, potential: Expression, parameters: tuple[str, ...]) -> ModuleType:
    """A copy of `solver.engines.fused.pointwise_kernels` with these formulas filled in."""
    path = kernel_folder(mobility, potential, parameters) / "kernels.py"
    name = path.parent.name
    if name in sys.modules:
        return sys.modules[name]
    if not path.exists():
        from solver.engines.fused.symbolic import kernel_source

        formulas = kernel_source(mobility, potential, parameters)
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, Path(__file__).with_name("pointwise_kernels.py").read_bytes() + b"\n\n" + formulas.encode())
        _forget_oldest()
    with _loading:
        if name not in sys.modules:
            spec = importlib.util.spec_from_file_location(name, path)
            assert spec and spec.loader
            module = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            sys.modules[name] = module
            path.parent.touch()
        return sys.modules[name]


def _forget_oldest() -> None:
    """Keep the cache bounded on a server where many equations are typed."""
    folders = sorted((cache_folder() / "equations").iterdir(), key=lambda folder: folder.stat().st_mtime)
    for folder in folders[:-_KEPT]:
        for stale in (folder, *(cache_folder() / "compiled").glob(f"{folder.name}*")):
            shutil.rmtree(stale, ignore_errors=True)
