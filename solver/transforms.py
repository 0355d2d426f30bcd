"""Real FFTs in two passes, so that the second can be done a cache-sized slab at a time.

    a spectrum  <- along the outer axis, in place ->  a half  <- along the inner axes, by Slab ->  real values

The outer axis is the slowest: z in 3D, y in 2D, and one of length 1 in 1D. Pointwise kernels work on a slab while it
is still in the cache, threads take separate slabs, and a derivative along an inner axis can skip the outer pass.
The pieces do not depend on the number of threads, so neither does the result. FFTW's own threads are not used: they
spin while they wait, which makes a run ten times slower on a busy machine.
"""

import math
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pyfftw

from solver.grid import Grid
from solver.limits import CORES
from solver.plans import FORWARD, INVERSE, Planner, Transform, planner, retire

_SLAB_BYTES = 150 * 1024
_MOST_SHARES = 8
_LINE = 4  # complex numbers in a cache line

Piece = TypeVar("Piece")


@dataclass(frozen=True, slots=True)
class Rows:
    """Some rows of every spectrum, from `start`, and those rows of the two halves."""

    start: int
    stop: int
    first: np.ndarray
    second: np.ndarray


@dataclass(frozen=True, slots=True)
class Columns:
    """The outer pass for some columns of the halves."""

    first_inverse: Transform
    second_inverse: Transform
    second_forward: Transform


@dataclass(frozen=True, slots=True)
class Slab:
    """Some planes of the box: their part of the field and of the first half, scratch arrays, and the inner pass."""

    field: np.ndarray
    flux: np.ndarray
    gradient: np.ndarray
    first: np.ndarray
    scratch: np.ndarray
    scratch_to_field: Transform
    scratch_to_gradient: Transform
    first_to_field: Transform
    first_to_gradient: Transform
    second_to_flux: Transform
    flux_to_second: Transform


def _empty(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    return pyfftw.empty_aligned(shape, dtype, n=64)


def _cut(count: int, pieces: int, multiple: int = 1) -> list[slice]:
    size = multiple * math.ceil(count / pieces / multiple)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


class Transforms:
    """The buffers, plans and threads of one run. `field` is indexed (z, y, x).

    `rows`, `columns` and `slabs` each hold one list of pieces for each thread.
    """

    def __init__(self, grid: Grid, threads: int | None) -> None:
        self.outer = grid.shape[0] if grid.ndim > 1 else 1
        self._real, self._complex = (shape[grid.ndim > 1 :] for shape in (grid.shape, grid.spectral_shape))
        self.inner = math.prod(self._complex)
        # An odd number of cache lines in a row keeps a column's entries from all falling into one cache set.
        self.width = _LINE * (math.ceil(self.inner / _LINE) | 1)
        self.field = _empty(grid.shape, float)
        self._halves = first, second = [_empty((self.outer, self.width), complex) for _ in range(2)]

        # Below 512^2 points, a second thread costs more in waiting than it saves.
        shares = 1 if grid.size < 2**18 else min(max(grid.size // 2**19, 2), _MOST_SHARES)
        rows, columns = _cut(self.outer, shares), _cut(self.inner, shares, _LINE)
        slabs = _cut(self.outer, math.ceil(8 * grid.size / _SLAB_BYTES))
        threads = min(threads or CORES, len(rows), len(columns), len(slabs))
        self._others = ThreadPoolExecutor(threads - 1, "spinodal-kernel") if threads > 1 else None

        def deal(pieces: list[Piece]) -> list[list[Piece]]:
            return [pieces[len(pieces) * i // threads : len(pieces) * (i + 1) // threads] for i in range(threads)]

        self.rows = deal([Rows(cut.start, cut.stop, first[cut].view(float), second[cut].view(float)) for cut in rows])
        with planner(grid.shape) as plan:
            passes = ((first, INVERSE), (second, INVERSE), (second, FORWARD))
            self.columns = deal(
                [Columns(*(plan(h[:, cut].T, h[:, cut].T, way) for h, way in passes)) for cut in columns]
            )
            self.slabs = [self._slabs(share, plan) for share in deal(slabs)]
        first[...] = second[...] = 0  # planning has scribbled on them, and their padding must stay zero

    def __del__(self, finalizing: Callable[[], bool] = sys.is_finalizing) -> None:
        if not finalizing():
            retire(vars(self))

    def _slabs(self, cuts: list[slice], plan: Planner) -> list[Slab]:
        most, slabs = cuts[0].stop - cuts[0].start, []
        reals, spare = [_empty((most, *self._real), float) for _ in range(2)], _empty((most, self.width), complex)
        for planes in cuts:
            count = planes.stop - planes.start
            field, flux, gradient = self.field.reshape(-1, *self._real)[planes], reals[0][:count], reals[1][:count]
            padded = (self._halves[0][planes], spare[:count], self._halves[1][planes])
            first, scratch, second = (
                rows[:, : self.inner].reshape(count, *self._complex, copy=False) for rows in padded
            )
            inverses = ((scratch, field), (scratch, gradient), (first, field), (first, gradient), (second, flux))
            pieces: list[Any] = [values.reshape(-1) for values in (field, flux, gradient)]
            pieces += [rows.view(float) for rows in padded[:2]]
            pieces += [*(plan(source, target, INVERSE) for source, target in inverses), plan(flux, second, FORWARD)]
            slabs.append(Slab(*pieces))
        return slabs

    def each(self, shares: list[list[Piece]], work: Callable[..., Any], *arguments: Any) -> list[Any]:
        """`work(piece, *arguments)` for each piece, in order."""
        mine = shares[0]
        if self._others is None:
            return [work(mine[0], *arguments)] if len(mine) == 1 else [work(piece, *arguments) for piece in mine]

        def do(share: list[Piece]) -> list[Any]:
            return [work(piece, *arguments) for piece in share]

        others = [self._others.submit(do, share) for share in shares[1:]]
        return [*do(mine), *(result for other in others for result in other.result())]
