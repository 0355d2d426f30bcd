"""How kernels are compiled: by Numba, vectorised, without the GIL, and kept on disk."""

import hashlib
import sys
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numba
from numba.extending import intrinsic, register_jitable

from solver.cache import cache_folder

# All of fast-math but the promise that values are finite, since a breakdown must show.
# Kernels allocate nothing, so they do without Numba's reference counting, which is a third of the cost of a call.
_OPTIONS = {"fastmath": {"reassoc", "contract", "arcp", "nsz"}, "error_model": "numpy", "_nrt": False}
_configuring = threading.Lock()


@cache
def compiled_folder() -> Path:
    """Where machine code is kept. Numba ignores code from another version or processor, so those name the folder.

    A mark that says "compiled" belongs in here, where it is lost together with the code.
    """
    processor = numba.config.CPU_NAME or llvm.get_host_cpu_name()
    features = (llvm.get_host_cpu_features().flatten(), numba.config.CPU_FEATURES, bool(numba.config.ENABLE_AVX))
    key = (numba.__version__, llvmlite.__version__, sys.version, llvm.get_process_triple(), processor, features)
    folder = cache_folder() / "compiled" / hashlib.sha256(repr(key).encode()).hexdigest()[:12]
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use."""
    # Numba picks a function's cache folder now; its default, beside the source, may be read-only.
    with _configuring:
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(compiled_folder())
        try:
            return numba.njit(nogil=True, cache=True, **_OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = usual


def inline(function: Callable[..., Any]) -> Any:
    """A function that melts into the kernels that call it, and is still plain Python elsewhere."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


@intrinsic
def larger(_context: Any, a: Any, b: Any) -> Any:
    """max(a, b) for finite numbers, in the one form that LLVM vectorises as a reduction."""

    def emit(_context: Any, builder: Any, _signature: Any, pair: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *pair, flags=["fast"]), *pair, flags=["fast"])

    return numba.float64(numba.float64, numba.float64), emit
