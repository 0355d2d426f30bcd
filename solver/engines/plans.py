"""FFTW plans that are made once.

FFTW picks a plan by timing, and two plans round differently. So the first plans made for a shape are kept on disk and
every process uses those: a run repeats bit for bit, in a worker or after a restart, and nothing is planned twice.
"""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pyfftw
from filelock import FileLock

from solver.cache import cache_folder, write_whole

Transform = Callable[[], None]
Planner = Callable[[np.ndarray, np.ndarray, str, int], Transform]
FORWARD, INVERSE = "FFTW_FORWARD", "FFTW_BACKWARD"

# A patient search gains up to a tenth on the usual grids, for two seconds once. Elsewhere it takes too long.
_PATIENT_POINTS = {2: range(64**2, 256**2 + 1), 3: range(64**3, 65**3)}
_LONGEST_SECONDS = 10.0

# FFTW's planner is not thread-safe, and destroying a plan counts as planning: old plans wait here for the lock.
_planning = threading.Lock()
_retired: list[object] = []


@contextmanager
def planner(shape: Sequence[int]) -> Iterator[Planner]:
    """Gives `plan(source, target, direction, first)`: an unnormalised transform along the axes from `first` on.

    A transform may overwrite its source. Planning starts from what is known of this grid's shape and nothing else,
    and keeps what it learns.
    """
    patient = math.prod(shape) in _PATIENT_POINTS.get(len(shape), ())
    flags = ("FFTW_PATIENT" if patient else "FFTW_MEASURE", "FFTW_DESTROY_INPUT")

    def plan(source: np.ndarray, target: np.ndarray, direction: str, first: int) -> Transform:
        axes = tuple(range(first, source.ndim))
        return pyfftw.FFTW(source, target, axes, direction, flags, planning_timelimit=_LONGEST_SECONDS).execute

    path = cache_folder() / "plans" / f"{'x'.join(map(str, shape))}-{pyfftw.__version__}.wisdom"
    path.parent.mkdir(exist_ok=True)
    with _planning, FileLock(path.with_suffix(".lock")):
        theirs = pyfftw.export_wisdom()
        pyfftw.forget_wisdom()
        try:
            known = path.read_bytes() if path.exists() else b""
            pyfftw.import_wisdom((known, b"", b""))
            yield plan
            learnt = pyfftw.export_wisdom()[0]
            if len(learnt) != len(known):
                write_whole(path, learnt)
        finally:
            pyfftw.forget_wisdom()
            pyfftw.import_wisdom(theirs)
            _retired.clear()


def retire(holder: dict[str, object]) -> None:
    """Empty a dictionary that holds the last references to some plans: now if it is safe, or else after planning."""
    _retired.append(holder.copy())
    holder.clear()
    if _planning.acquire(blocking=False):
        _retired.clear()
        _planning.release()
