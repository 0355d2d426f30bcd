"""Cuts one run's transforms into pieces, and lets threads take the pieces as they come free.

The pieces do not depend on the number of threads, so neither does the result. FFTW's own threads are not used: they
spin while they wait, which makes a run ten times slower on a busy machine.
"""

import math
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from solver.engines.fused.layout import Layout
from solver.engines.fused.pieces import SlabMaker, aligned, make_block
from solver.engines.fused.vectors import LINE
from solver.engines.plans import planner, retire
from solver.limits import CORES

_SLAB_BYTES = 560 * 1024  # of real values, for all components
_MOST_THREADS = 8
_TURNS = 2  # the fewest pieces for each thread, so that the others can stand in for one that is held up

Piece = TypeVar("Piece")


def _cut(count: int, pieces: float, multiple: int = 1) -> list[slice]:
    size = multiple * math.ceil(count / math.ceil(pieces) / multiple)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


class Transforms:
    """The buffers, plans and threads of one run, in chain form or not.

    `blocks`, `slabs` and `rows` (ranges of a spectrum) each list all the pieces, once for each thread.
    """

    def __init__(self, layout: Layout, chain: bool, threads: int | None) -> None:
        self.field = field = aligned((layout.rows, layout.groups, *layout.inner_points), float)
        # A spare row keeps the groups out of each other's cache sets.
        halves = aligned((2, layout.groups, layout.rows + 1, layout.width), complex)

        # Below 512^2 points, a second thread costs more in waiting than it saves.
        useful = 1 if field.size < 2**18 else min(max(field.size // 2**19, 2), _MOST_THREADS)
        turns = 1 if useful == 1 else _TURNS * useful
        columns = [cut for cut in _cut(layout.width, turns / layout.groups, LINE) if cut.start < layout.inner]
        slabs = _cut(layout.rows, (2 if chain else layout.grid.ndim) * field.nbytes / _SLAB_BYTES)
        threads = min(threads or CORES, useful, len(slabs))
        self._others = ThreadPoolExecutor(threads - 1, "spinodal-kernel") if threads > 1 else None

        self.rows = [[(cut.start, cut.stop) for cut in _cut(layout.outer, turns)]] * threads
        with planner(layout.grid.shape, "chain" if chain else "potential") as plan:
            blocks = [make_block(layout, halves, group, cut, plan) for group in range(layout.groups) for cut in columns]
            makers = [SlabMaker(layout, halves, field, slabs[0].stop, plan) for _ in range(threads)]
            self.blocks = [blocks] * threads
            self.slabs = [list(map(maker.chain if chain else maker.potential, slabs)) for maker in makers]
        # Planning has scribbled on these, and their padding must stay zero.
        for padded in (halves, *(maker.scratch for maker in makers)):
            padded[...] = 0

    def __del__(self, finalizing: Callable[[], bool] = sys.is_finalizing) -> None:
        if not finalizing():
            retire(vars(self))

    def each(self, pieces: list[list[Piece]], work: Callable[..., Any], *arguments: Any) -> list[Any]:
        """`work(piece, *arguments)` for each piece, in order."""
        if len(pieces[0]) == 1:
            return [work(pieces[0][0], *arguments)]
        return self._share(pieces, work, arguments)

    def _share(self, pieces: list[list[Piece]], work: Callable[..., Any], arguments: tuple[Any, ...]) -> list[Any]:
        results, unclaimed = [None] * len(pieces[0]), iter(range(len(pieces[0])))

        def do(own: list[Piece]) -> None:
            for index in unclaimed:
                results[index] = work(own[index], *arguments)

        others = [self._others.submit(do, own) for own in pieces[1:]] if self._others else []
        do(pieces[0])
        for other in others:
            if not other.cancel():
                other.result()
        return results
