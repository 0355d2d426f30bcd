"""The pieces in which the two passes of `solver.layout` are made, so that kernels find their work still in the cache.

    spectra  <- first pass, in place, by Block ->  halves  <- second pass, by Slab ->  real values

A field's derivatives along the inner axes all start from its own half. So a gradient needs two halves, the field and
its outer derivative, and a divergence ends in two. With room for one gradient the halves are (w, w'), and with room
for two they are (w, w', u', u). Either way the field u is carried by the last.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyfftw

from solver import spectral
from solver.layout import Layout
from solver.plans import FORWARD, INVERSE, Planner

Calls = tuple[Callable[[], object], ...]  # to be made in order


class Block(NamedTuple):
    """Some columns of one group, in every spectrum and half."""

    box: spectral.Box
    last_inverse: Callable[[], None]
    gradient_inverse: Callable[[], None]  # of all the halves that gradients need, but for u's own
    last_forward: Calls
    flux_forward: Calls  # of the first two halves


class Slab(NamedTuple):
    """Some rows of every group: their part of the field, and scratch `values`, indexed (component, point)."""

    field: np.ndarray
    values: np.ndarray
    to_field: Calls  # from the last half
    to_gradients: Calls  # from all halves
    from_slope: Calls  # from the first component, normalised, to the last half
    from_flux: Calls  # from the first gradient's components: its inner divergence to one half, the rest to the next


def aligned(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    return pyfftw.zeros_aligned(shape, dtype, n=64)


def make_block(layout: Layout, halves: np.ndarray, group: int, columns: slice, plan: Planner) -> Block:
    box = (group * layout.rows, (group + 1) * layout.rows, columns.start, columns.stop)
    own = halves[:, box[0] : box[1], : layout.inner][..., columns].swapaxes(1, 2)

    def forward(first: int, stop: int) -> Calls:
        transform = plan(own[first:stop], own[first:stop], 1, FORWARD)
        return (partial(spectral.fetch, box, halves[first:stop]), transform) if layout.groups > 1 else (transform,)

    inverses = (plan(part, part, 1, INVERSE) for part in (own[-1], own[:3]))
    return Block(box, next(inverses), next(inverses), forward(len(own) - 1, len(own)), forward(0, 2))


def make_slabs(
    layout: Layout, halves: np.ndarray, field: np.ndarray, cuts: list[slice], plan: Planner
) -> Iterator[Slab]:
    """Slabs that share their scratch arrays, for one thread. The first is the largest."""
    grid, gradients, rank, most = layout.grid, len(halves) // 2, field.ndim - 1, field[cuts[0]]
    # An unfolded plane has no twiddles, so its outer components are transformed where they lie.
    drawn = 1 if grid.ndim == 2 and layout.groups == 1 else grid.ndim
    complexes = aligned((gradients * drawn * len(most) * layout.groups * layout.width,), complex)
    reals = aligned((gradients * grid.ndim * most.size,), float)
    routes = _routes(layout, gradients, drawn)
    for rows in cuts:
        own = field[rows]
        padded = _front(complexes, gradients, drawn, *own.shape[:2], layout.width)
        modes = padded[..., : layout.inner].reshape(*padded.shape[:-1], *layout.inner_modes, copy=False)
        values = _front(reals, gradients, grid.ndim, *own.shape)
        ends = [(modes, values[:, :drawn])]
        if drawn < grid.ndim:
            ends.append((halves[1 : 1 + gradients, rows, None, : layout.inner], values[:, drawn]))
        draw_field, draw_gradients, deposit_slope, deposit_flux = (
            partial(kernel, rows.start, padded.reshape(-1, *padded.shape[2:]), halves, *route)
            for kernel, route in routes
        )
        yield Slab(
            own.reshape(-1),
            values.reshape(-1, own.size),
            to_field=(draw_field, plan(modes[0, 0], own, rank, INVERSE)),
            to_gradients=(draw_gradients, *(plan(there, here, rank, INVERSE) for there, here in ends)),
            from_slope=(plan(values[0, 0], modes[0, 0], rank, FORWARD), deposit_slope),
            from_flux=(*(plan(here[0], there[0], rank, FORWARD) for there, here in ends), deposit_flux),
        )
    complexes[...] = 0  # planning has scribbled on it, and its padding must stay finite


def _front(buffer: np.ndarray, *shape: int) -> np.ndarray:
    return buffer[: math.prod(shape)].reshape(shape)


def _routes(layout: Layout, gradients: int, drawn: int) -> list[tuple[Any, tuple[np.ndarray, ...]]]:
    """The kernel and its tables for each of a slab's four ways between halves and components."""
    there, waves = layout.twiddles(), layout.grid.derivative_wavenumbers()[: len(layout.inner_modes)]

    def tables(twiddles: np.ndarray, *components: tuple[int, complex, Any]) -> tuple[np.ndarray, ...]:
        """Each component is a half, times a number, times a real factor for each inner mode."""
        which, numbers, factors = zip(*components, strict=True)
        return np.array(which), np.multiply.outer(numbers, twiddles), np.array([*map(layout.column, factors)])

    def gradient(half: int, outer_half: int) -> list[tuple[int, complex, Any]]:
        return [*((half, 1j, k) for k in waves), (outer_half, 1, 1)][:drawn]

    return [
        (spectral.draw, tables(there, (-1, 1, 1))),
        (spectral.draw, tables(there, *gradient(0, 1), *gradient(3, 2) * (gradients - 1))),
        (spectral.deposit, tables(there.conj(), (-1, 1 / layout.grid.size, 1))),
        (spectral.deposit, tables(there.conj(), *gradient(0, 1))),
    ]
