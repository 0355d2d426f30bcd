"""Planned real FFTs on aligned buffers.

FFTW picks a plan by timing, and two plans round differently. So the first plan made for a shape is kept on disk and
every process uses that one: a run repeats bit for bit, in a worker or after a restart, and nothing is planned twice.
"""

import threading
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pyfftw
from filelock import FileLock

from solver.cache import cache_folder, write_whole
from solver.grid import Grid

_PLANNING_SECONDS = 4.0

# FFTW's planner is not thread-safe, and destroying a plan counts as planning.
_planner = threading.Lock()
_retired: list[object] = []


class Transforms:
    """Several real `fields` and one `spectrum`, with transforms between them. Neither direction is normalised."""

    def __init__(self, grid: Grid, fields: int, threads: int = 1) -> None:
        self.spectrum = pyfftw.empty_aligned(grid.spectral_shape, "complex128", n=64)
        self.fields = [pyfftw.empty_aligned(grid.shape, "float64", n=64) for _ in range(fields)]
        with _wisdom(grid.shape, threads):
            self._forward = [_plan(field, self.spectrum, "FFTW_FORWARD", threads) for field in self.fields]
            self._inverse = [_plan(self.spectrum, field, "FFTW_BACKWARD", threads) for field in self.fields]
        weakref.finalize(self, _retire, [self._forward, self._inverse])

    def forward(self, field: int) -> None:
        self._forward[field].execute()

    def inverse(self, field: int) -> None:
        """This overwrites the spectrum too."""
        self._inverse[field].execute()


def _plan(source: np.ndarray, target: np.ndarray, direction: str, threads: int) -> pyfftw.FFTW:
    axes, flags = tuple(range(source.ndim)), ("FFTW_MEASURE", "FFTW_DESTROY_INPUT")
    return pyfftw.FFTW(source, target, axes, direction, flags, threads, planning_timelimit=_PLANNING_SECONDS)


@contextmanager
def _wisdom(shape: Sequence[int], threads: int) -> Iterator[None]:
    """Plan with what is known of this shape and nothing else, and keep what is learnt."""
    path = cache_folder() / "plans" / f"{'x'.join(map(str, shape))}-{threads}-{pyfftw.__version__}.wisdom"
    path.parent.mkdir(exist_ok=True)
    with _planner, FileLock(path.with_suffix(".lock")):
        theirs = pyfftw.export_wisdom()
        pyfftw.forget_wisdom()
        try:
            known = path.read_bytes() if path.exists() else b""
            pyfftw.import_wisdom((known, b"", b""))
            yield
            learnt = pyfftw.export_wisdom()[0]
            if len(learnt) != len(known):
                write_whole(path, learnt)
        finally:
            pyfftw.forget_wisdom()
            pyfftw.import_wisdom(theirs)
            _retired.clear()


def _retire(plans: list[object]) -> None:
    _retired.append(plans.copy())
    plans.clear()
    if _planner.acquire(blocking=False):
        _retired.clear()
        _planner.release()
