"""Editing a field by hand, with a smooth round brush that wraps around the box."""

from typing import NamedTuple

import numpy as np

from solver.errors import InputError
from solver.scenario import Scenario
from solver.simulation.starts import outside_domain

# A narrower brush than this many grid spacings would leave a field that the grid does not resolve.
_NARROWEST = 2.5


class Stroke(NamedTuple):
    """Pull u towards `value` around each of `points`, given as (x, y, z) in the box's units."""

    points: tuple[tuple[float, ...], ...]
    radius: float
    value: float
    keep_mass: bool = True


def paint(u: np.ndarray, stroke: Stroke, scenario: Scenario) -> np.ndarray:
    grid, model = scenario.grid, scenario.equation
    if any(len(point) != grid.ndim for point in stroke.points):
        raise InputError(
            f"Each point of a stroke needs its {', '.join('xyz'[: grid.ndim])}, since the grid is {grid.ndim}D."
        )
    radius = max(stroke.radius, _NARROWEST * max(grid.spacings))
    ink = np.zeros(grid.shape)
    for point in stroke.points:
        dab = 1.0
        for x, centre, length in zip(grid.coordinates().values(), point, grid.lengths, strict=True):
            # The chord of a circle stands for distance: it is periodic, and smooth on the far side too.
            dab = dab * np.exp(-((length / np.pi * np.sin(np.pi * (x - centre) / length) / radius) ** 2))
        ink += dab
    cover = -np.expm1(-3 * ink)
    # Each point moves part of the way to a value inside the domain, so it cannot leave the domain.
    edit = cover * (stroke.value - u)
    if stroke.keep_mass and (added := edit.sum()):
        low, high = model.phases(u.mean())
        room = (1 - cover) * (np.minimum(low - u, 0) if added > 0 else np.maximum(high - u, 0) * np.maximum(u - low, 0))
        room /= 1 if added > 0 else high - low
        # At most half of the room is used; a stroke that asks for more is made lighter.
        used = min(abs(added) / (abs(room.sum()) or np.inf), 0.5)
        edit = edit * abs(used * room.sum() / added) + used * room
    if problem := outside_domain(model, u + edit):
        raise InputError(f"After this stroke the field {problem}.")
    return u + edit
