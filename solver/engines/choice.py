"""Picks the engine for an equation on a grid."""

from solver.engines.engine import Engine
from solver.equations import Equation
from solver.grids import Grid


def make_engine(equation: Equation, grid: Grid, threads: int | None = None) -> Engine:
    """The fused engine for one plain field in a periodic box, and the general one for all else."""
    if equation.is_plain and not grid.walls:
        from solver.engines.fused.engine import FusedEngine

        return FusedEngine(equation, grid, threads)
    from solver.engines.general.engine import GeneralEngine

    return GeneralEngine(equation, grid)
