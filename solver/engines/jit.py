"""How kernels are compiled: by Numba, vectorised, without the GIL, and kept on disk."""

import threading
from collections.abc import Callable
from typing import Any

import numba
from numba.extending import intrinsic, register_jitable

from solver.cache import cache_folder

# All of fast-math but the promise that values are finite, since a breakdown must show.
# Kernels allocate nothing, so they do without Numba's reference counting, which is a third of the cost of a call.
_OPTIONS = {"fastmath": {"reassoc", "contract", "arcp", "nsz"}, "error_model": "numpy", "_nrt": False}
_configuring = threading.Lock()


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use."""
    # Numba picks a function's cache folder now; its default, beside the source, may be read-only.
    with _configuring:
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder() / "compiled")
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
