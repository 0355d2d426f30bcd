"""Editing a field by hand, with a smooth round brush that wraps around a periodic box."""

from typing import NamedTuple

import numpy as np

from solver.errors import InputError
from solver.grids import Grid
from solver.scenario import Scenario
from solver.simulation.validity import first_fault

# A narrower brush than this many grid spacings would leave a field that the grid does not resolve.
_NARROWEST = 2.5


class Stroke(NamedTuple):
    """Pull u towards `value` around each of `points`, given as (x, y, z) in the box's units.

    `field` names the field of a system that is painted; the default is the first.
    """

    points: tuple[tuple[float, ...], ...]
    radius: float
    value: float
    keep_mass: bool = True
    field: str | None = None


def brush_radius(stroke: Stroke, grid: Grid) -> float:
    """The radius that a stroke has on a grid."""
    return max(stroke.radius, _NARROWEST * max(grid.spacings))


def paint(fields: np.ndarray, stroke: Stroke, scenario: Scenario, time: float) -> np.ndarray:
    """The fields, indexed (field, z, y, x), after a stroke."""
    grid, equation, names = scenario.grid, scenario.equation, scenario.equation.field_names
    if (name := stroke.field or names[0]) not in names:
        raise InputError(f"There is no field {name} to paint. The fields are {', '.join(names)}.")
    painted = fields.copy()
    u = painted[names.index(name)]
    if any(len(point) != grid.ndim for point in stroke.points):
        raise InputError(
            f"Each point of a stroke needs its {', '.join('xyz'[: grid.ndim])}, since the grid is {grid.ndim}D."
        )
    radius, ink = brush_radius(stroke, grid), np.zeros(grid.shape)
    for point in stroke.points:
        dab = 1.0
        for (axis, x), centre, length in zip(grid.coordinates().items(), point, grid.lengths, strict=True):
            # The chord of a circle stands for distance: it is periodic, and smooth on the far side too.
            # Between walls the dab comes with its mirror image, so that it meets a wall at a right angle.
            period, centres = (2 * length, (centre, -centre)) if axis in grid.walls else (length, (centre,))
            chords = [period / np.pi * np.sin(np.pi * (x - each) / period) for each in centres]
            dab = dab * sum(np.exp(-((chord / radius) ** 2)) for chord in chords)
        ink += dab
    cover = -np.expm1(-3 * ink)
    # Each point moves part of the way to a value inside the domain, so it cannot leave the domain.
    edit = cover * (stroke.value - u)
    if stroke.keep_mass and (added := edit.sum()):
        low, high = equation.phases([each.mean() for each in fields], name)
        room = (1 - cover) * (np.minimum(low - u, 0) if added > 0 else np.maximum(high - u, 0) * np.maximum(u - low, 0))
        room /= 1 if added > 0 else high - low
        # At most half of the room is used; a stroke that asks for more is made lighter.
        used = min(abs(added) / (abs(room.sum()) or np.inf), 0.5)
        edit = edit * abs(used * room.sum() / added) + used * room
    u += edit
    if fault := first_fault(equation, grid, painted, time):
        raise InputError(f"After this stroke the field {fault.problem}.")
    return painted
