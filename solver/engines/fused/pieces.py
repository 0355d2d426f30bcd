"""The pieces in which the two passes of `layout` are made, so that kernels find their work still in the cache.

    a spectrum  <- first pass, in place, by Block ->  a half  <- second pass, by Slab ->  real values

A half is a buffer for a half-transformed field. There are only two, because a step's speed hangs on how much memory it
touches. The first carries u. A field's derivatives along the inner axes can all start from its own half, and so share
one first pass.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pyfftw

from solver.engines.fused import spectral_kernels
from solver.engines.fused.layout import Layout
from solver.engines.plans import FORWARD, INVERSE, Planner

Calls = tuple[Callable[[], object], ...]  # to be made in order
Place = tuple[np.ndarray, int]  # a half or the scratch, and the row of each group at which a slab begins


class Block(NamedTuple):
    """Some columns of one group: that group's rows of the two halves, and the first pass for them."""

    box: spectral_kernels.Box
    first: np.ndarray
    second: np.ndarray
    first_inverse: Callable[[], None]
    second_inverse: Callable[[], None]
    first_forward: Calls
    second_forward: Calls


class Slab(NamedTuple):
    """Some rows of every group: their part of the field, and scratch `values`, indexed (component, point).

    Each of `sweeps` is the way from the halves to the values that a flux is made from, and the flux's way back.
    """

    field: np.ndarray
    values: tuple[np.ndarray, ...]
    to_field: Calls  # from the first half
    from_slope: Calls  # from the first component to the first half
    sweeps: list[tuple[Calls, Calls]]


def aligned(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    return pyfftw.zeros_aligned(shape, dtype, n=64)


def make_block(layout: Layout, halves: np.ndarray, group: int, columns: slice, plan: Planner) -> Block:
    box, own = (group * layout.rows, columns.start, columns.stop), halves[:, group, : layout.rows]

    def along(half: np.ndarray, direction: str) -> Callable[[], None]:
        lines = half[:, : layout.inner][:, columns].T
        return plan(lines, lines, direction, 1)

    def forward(half: np.ndarray) -> Calls:
        has_left_the_cache = layout.groups > 1 and layout.grid.size > 256**2
        return (*[partial(spectral_kernels.fetch, box, half)] * has_left_the_cache, along(half, FORWARD))

    first, second = own
    return Block(box, first, second, along(first, INVERSE), along(second, INVERSE), forward(first), forward(second))


class SlabMaker:
    """Makes the slabs of one thread, which share their scratch arrays. None may have more than `most` rows."""

    def __init__(self, layout: Layout, halves: np.ndarray, field: np.ndarray, most: int, plan: Planner) -> None:
        self._layout, self._halves, self._field, self._plan = layout, halves, field, plan
        self._ones, twiddles = layout.column(1.0), layout.twiddles()
        # Across two groups FFTW would make a pass of its own for a sum and a difference, so the kernel takes those.
        self._paired = layout.groups == 2
        self._twiddles = twiddles[:, None, :] * [[1, 1], [1, -1]] if self._paired else twiddles
        self._untwiddles = (self._twiddles.swapaxes(1, 2) if self._paired else twiddles).conj().copy()
        self._waves = [layout.column(k) for k in layout.grid.derivative_wavenumbers()[: len(layout.inner_modes)]]
        self._reals = aligned((max(layout.grid.ndim, 2) * field[:most].size,), float)
        self.scratch = aligned((layout.groups, most, layout.width), complex)

    def chain(self, rows: slice) -> Slab:
        """One sweep for each axis, from the first half and from a derivative of L u in the second, to the second."""
        field, (flux, gradient) = self._field[rows], (values := self._values(rows, 2))
        inward, outward = self._to_values(rows, 1, flux), self._from_values(rows, flux, 1)
        gradients = [self._to_values(rows, 0, gradient, k, keeps=k is not self._waves[-1]) for k in self._waves]
        if self._layout.grid.ndim > 1:
            gradients.append(self._to_values(rows, 0, gradient))  # by then the first half holds the outer derivative
        sweeps = [((*calls, *inward), outward) for calls in gradients]
        return Slab(
            field.reshape(-1), tuple(values.reshape(2, -1)), self._to_values(rows, 0, field, keeps=True), (), sweeps
        )

    def potential(self, rows: slice) -> Slab:
        """One sweep, from w and its outer derivative, to the flux's inner divergence and its outer component."""
        field, values = self._field[rows], self._values(rows, self._layout.grid.ndim)
        inward: Calls = ()
        outward: Calls = ()
        for axis, k in enumerate(self._waves):
            inward = (*self._to_values(rows, 0, values[axis], k, keeps=axis > 0), *inward)
            outward = (*outward, *self._from_values(rows, values[axis], 0, k, adds=axis > 0))
        if self._layout.grid.ndim > 1:
            inward, outward = (
                (*inward, *self._to_values(rows, 1, values[-1])),
                (*outward, *self._from_values(rows, values[-1], 1)),
            )
        ends = self._to_values(rows, 0, field), self._from_values(rows, values[0], 0)
        return Slab(field.reshape(-1), tuple(values.reshape(len(values), -1)), *ends, [(inward, outward)])

    def _values(self, rows: slice, count: int) -> np.ndarray:
        own = self._field[rows]
        return self._reals[: count * own.size].reshape(count, *own.shape)

    def _to_values(
        self, rows: slice, half: int, values: np.ndarray, k: np.ndarray | None = None, keeps: bool = False
    ) -> Calls:
        """To real values, or to their derivative. A transform destroys its source, so `keeps` goes by the scratch."""
        own = self._halves[half], rows.start
        via = (self.scratch, 0) if keeps else own
        transform = self._plan(self._modes(via, len(values)), values, INVERSE, 1 + self._paired)
        return *self._turn(via, own, self._twiddles[rows], k), transform

    def _from_values(
        self, rows: slice, values: np.ndarray, half: int, k: np.ndarray | None = None, adds: bool = False
    ) -> Calls:
        own = self._halves[half], rows.start
        via = (self.scratch, 0) if adds else own
        transform = self._plan(values, self._modes(via, len(values)), FORWARD, 1 + self._paired)
        return transform, *self._turn(own, via, self._untwiddles[rows], k, adds)

    def _turn(
        self,
        target: Place,
        source: Place,
        twiddles: np.ndarray,
        k: np.ndarray | None,
        adds: bool = False,
    ) -> Calls:
        if k is None and target is source and self._layout.groups == 1:
            return ()
        factors = (twiddles, self._ones) if k is None else (1j * twiddles, k)
        return (
            partial(
                spectral_kernels.turn_pair if self._paired else spectral_kernels.turn, *target, *source, *factors, adds
            ),
        )

    def _modes(self, place: Place, count: int) -> np.ndarray:
        padded, start = place
        modes = padded[:, start : start + count, : self._layout.inner].swapaxes(0, 1)
        return modes.reshape(count, -1, *self._layout.inner_modes, copy=False)
