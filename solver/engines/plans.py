"""FFTW plans that are made once.

FFTW picks a plan by timing, and two plans round differently. So the first plans made for a shape are kept on disk and
every process uses those: a run repeats bit for bit, in a worker or after a restart, and nothing is planned twice.
"""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pyfftw
from filelock import FileLock

from solver.cache import cache_folder, write_whole

Transform = Callable[[], None]
Direction = str | list[str]
Planner = Callable[[np.ndarray, np.ndarray, Direction, int | tuple[int, ...]], Transform]
FORWARD, INVERSE = "FFTW_FORWARD", "FFTW_BACKWARD"

# A patient search gains up to a tenth on the usual grids, for two seconds once. Elsewhere it takes too long.
_PATIENT_POINTS = {2: range(64**2, 256**2 + 1), 3: range(64**3, 65**3)}
_LONGEST_SECONDS = 10.0

# FFTW's planner is not thread-safe, and destroying a plan counts as planning: old plans wait here for the lock.
_planning = threading.Lock()
_retired: list[object] = []


def _wisdom_file(shape: Sequence[int], variant: str) -> Path:
    parts = ["x".join(map(str, shape)), quote(variant, safe=""), pyfftw.__version__]
    return cache_folder() / "plans" / f"{'-'.join(filter(None, parts))}.wisdom"


def is_planned(shape: Sequence[int], variant: str = "") -> bool:
    """Whether `planner(shape, variant)` has been used before, by any process, so that its plans need no search."""
    return _wisdom_file(shape, variant).exists()


@contextmanager
def planner(shape: Sequence[int], variant: str = "") -> Iterator[Planner]:
    """Gives `plan(source, target, direction, axes)`, which returns an unnormalised transform between the two arrays.

    `direction` is FORWARD, INVERSE, or a list of FFTW's real-to-real kinds, one for each axis. `axes` is a tuple, or
    the first of the axes up to the last. A transform may overwrite its source, and planning may overwrite both.

    Planning starts from what is on disk for this shape of grid and this `variant`, and adds to it. Name a variant for
    each set of plans that a grid can need. Only a plan that is not on disk waits for another process.
    """
    patient = math.prod(shape) in _PATIENT_POINTS.get(len(shape), ())
    flags = ("FFTW_PATIENT" if patient else "FFTW_MEASURE", "FFTW_DESTROY_INPUT")
    path = _wisdom_file(shape, variant)
    searching = FileLock(path.with_suffix(".lock"))

    def plan(source: np.ndarray, target: np.ndarray, direction: Direction, axes: int | tuple[int, ...]) -> Transform:
        axes = tuple(range(axes, source.ndim)) if isinstance(axes, int) else axes
        make = partial(pyfftw.FFTW, source, target, axes, direction, planning_timelimit=_LONGEST_SECONDS)
        if not searching.is_locked:
            with suppress(RuntimeError):  # how pyFFTW says that it knows no such plan
                return make((*flags, "FFTW_WISDOM_ONLY")).execute
            searching.acquire()
            _recall(path)  # another process may have found it meanwhile
        return make(flags).execute

    path.parent.mkdir(parents=True, exist_ok=True)
    with _planning:
        theirs = pyfftw.export_wisdom()
        try:
            _recall(path)
            yield plan
            if searching.is_locked or not path.exists():
                write_whole(path, pyfftw.export_wisdom()[0])
        finally:
            searching.release()
            pyfftw.forget_wisdom()
            pyfftw.import_wisdom(theirs)
            _retired.clear()


def _recall(path: Path) -> None:
    """Make FFTW know the plans in this file, and no others."""
    pyfftw.forget_wisdom()
    if path.exists():
        pyfftw.import_wisdom((path.read_bytes(), b"", b""))


def retire(holder: dict[str, object]) -> None:
    """Empty a dictionary that holds the last references to some plans: now if it is safe, or else after planning."""
    _retired.append(holder.copy())
    holder.clear()
    if _planning.acquire(blocking=False):
        _retired.clear()
        _planning.release()
