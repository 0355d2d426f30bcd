"""Gives the memory of visitors who have left back to the system."""

import ctypes
import gc
import platform

_GLIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
_M_ARENA_MAX = -8


def share_one_heap() -> None:
    """glibc would give threads heaps of their own, whose free ends it never returns. Call this before any starts."""
    if _GLIBC:
        _GLIBC.mallopt(_M_ARENA_MAX, 1)


def give_back() -> None:
    """A page is full of cycles, so it is freed only by a collection."""
    gc.collect()
    if _GLIBC:
        _GLIBC.malloc_trim(0)
