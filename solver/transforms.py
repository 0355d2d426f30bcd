"""Cuts one run's transforms into pieces, and shares the pieces among threads.

The pieces do not depend on the number of threads, so neither does the result. FFTW's own threads are not used: they
spin while they wait, which makes a run ten times slower on a busy machine.
"""

import math
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from solver.layout import Layout
from solver.limits import CORES
from solver.lines import LINE
from solver.pieces import SlabMaker, aligned, make_block
from solver.plans import planner, retire

_SLAB_BYTES = 280 * 1024  # of real values, for all components
_MOST_THREADS = 8

Piece = TypeVar("Piece")


def _cut(count: int, pieces: float, multiple: int = 1) -> list[slice]:
    size = multiple * math.ceil(count / math.ceil(pieces) / multiple)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


class Transforms:
    """The buffers, plans and threads of one run, in chain form or not.

    `blocks`, `slabs` and `rows` (slices of a spectrum) each hold one list of pieces for each thread.
    """

    def __init__(self, layout: Layout, chain: bool, threads: int | None) -> None:
        self.field = field = aligned((layout.rows, layout.groups, *layout.inner_points), float)
        # A spare row keeps the groups out of each other's cache sets.
        halves = aligned((2, layout.groups, layout.rows + 1, layout.width), complex)

        # Below 512^2 points, a second thread costs more in waiting than it saves.
        useful = 1 if field.size < 2**18 else min(max(field.size // 2**19, 2), _MOST_THREADS)
        columns = _cut(layout.width, useful / layout.groups, LINE)
        blocks = [(group, cut) for group in range(layout.groups) for cut in columns if cut.start < layout.inner]
        slabs = _cut(layout.rows, (2 if chain else layout.grid.ndim) * field.nbytes / _SLAB_BYTES)
        threads = min(threads or CORES, useful, len(blocks), len(slabs))
        self._others = ThreadPoolExecutor(threads - 1, "spinodal-kernel") if threads > 1 else None

        def deal(pieces: list[Piece]) -> list[list[Piece]]:
            return [pieces[len(pieces) * i // threads : len(pieces) * (i + 1) // threads] for i in range(threads)]

        self.rows = deal(_cut(layout.outer, threads))
        with planner(layout.grid.shape) as plan:
            self.blocks = deal([make_block(layout, halves, *block, plan) for block in blocks])
            makers = [SlabMaker(layout, halves, field, slabs[0].stop, plan) for _ in range(threads)]
            self.slabs = [
                [maker.chain(rows) if chain else maker.potential(rows) for rows in share]
                for maker, share in zip(makers, deal(slabs), strict=True)
            ]
        # Planning has scribbled on these, and their padding must stay zero.
        for padded in (halves, *(maker.scratch for maker in makers)):
            padded[...] = 0

    def __del__(self, finalizing: Callable[[], bool] = sys.is_finalizing) -> None:
        if not finalizing():
            retire(vars(self))

    def each(self, shares: list[list[Piece]], work: Callable[..., Any], *arguments: Any) -> list[Any]:
        """`work(piece, *arguments)` for each piece, in order."""
        mine = shares[0]
        if self._others is None:
            return [work(mine[0], *arguments)] if len(mine) == 1 else [work(piece, *arguments) for piece in mine]

        def do(share: list[Piece]) -> list[Any]:
            return [work(piece, *arguments) for piece in share]

        others = [self._others.submit(do, share) for share in shares[1:]]
        return [*do(mine), *(result for other in others for result in other.result())]
