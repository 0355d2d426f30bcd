"""Counting the drops of a film and the domains of a mixture. Only ratios of u are used, so its unit does not matter."""

import numpy as np

from solver.analysis.fields import Fields, chosen
from solver.grids import Grid
from solver.scenario import Scenario

_SEPARATED_MIXTURE = 0.25  # the range of u, as a share of the gap between the phases
_SEPARATED_FILM = 0.5  # the range of u, as a share of the mean thickness
_HEIGHT_CLASS = 2**0.5  # drops whose heights are within this factor are told apart at one level


def is_separated(scenario: Scenario, fields: Fields, field: str | None = None) -> bool:
    """Whether a field has parted into phases, or a film into drops, and is more than ripples on a flat state."""
    equation, (arrays, name) = scenario.equation, chosen(scenario, fields, field)
    u = arrays[name]
    if _is_film(scenario, name):
        return bool(np.ptp(u) > _SEPARATED_FILM * u.mean())
    low, high = equation.phases([float(arrays.get(each, u).mean()) for each in equation.field_names], name)
    return bool(np.ptp(u) > _SEPARATED_MIXTURE * (high - low))


def count_domains(scenario: Scenario, fields: Fields, field: str | None = None) -> int:
    """The number of drops of a film, or of domains of the minority phase. It is 0 until the field has separated.

    `fields` is u, or a system's arrays by name, of which `field` is counted (by default the first).
    """
    arrays, name = chosen(scenario, fields, field)
    grid, u = scenario.grid, arrays[name]
    if not is_separated(scenario, arrays, name):
        return 0
    if _is_film(scenario, name):
        return _count_drops(grid, u)
    middle, span = (u.min() + u.max()) / 2, np.ptp(u)
    # An order parameter may have variants of either sign, in a matrix that lies between them.
    if scenario.equation.is_system and abs((usual := np.median(u)) - middle) < span / 4 and _is_plateau(u, usual):
        return sum(int(_regions(grid, sign * (u - usual) > span / 4).max()) for sign in (1, -1))
    inside = u > middle
    return int(_regions(grid, inside if inside.mean() <= 0.5 else ~inside).max())


def _is_film(scenario: Scenario, name: str) -> bool:
    return name == scenario.equation.field_names[0] and scenario.equation.is_film


def _is_plateau(u: np.ndarray, level: np.floating) -> bool:
    """Whether more of a field lies at this level than smooth random waves would put there."""
    return bool(np.mean(np.abs(u - level) < np.ptp(u) / 20) > 0.4)


def _count_drops(grid: Grid, u: np.ndarray) -> int:
    """A drop is a peak from which the film falls below half its height on the way to any higher one.

    Heights are measured from the thinnest point. No single level would do: one that is low enough for a small drop
    also finds the ripples that a large one leaves in the film around it.
    """
    height, usual, span = u - u.min(), float(np.median(u)), float(np.ptp(u))
    # A peak counts if it stands clear of the usual thickness, by half of that or by a tenth of the range.
    lowest = min(usual - u.min() + np.clip(usual / 2, span / 50, span / 10), span)
    count, upper = 0, span
    while upper >= lowest and upper > 0:
        lower = max(upper / _HEIGHT_CLASS, lowest)
        regions = _regions(grid, height > lower / 2)
        count += len(np.unique(regions[height >= lower])) - len(np.unique(regions[height > upper]))
        upper = np.nextafter(lower, 0)
    return count


def _regions(grid: Grid, inside: np.ndarray) -> np.ndarray:
    """For each point, the number of its connected region, from 1, or 0 outside. Regions join across periodic edges."""
    from scipy import ndimage, sparse

    labels, count = ndimage.label(inside)
    periodic = grid.array_axes(grid.periodic)
    first, last = (np.concatenate([[0], *(labels.take([i], axis).ravel() for axis in periodic)]) for i in (0, -1))
    meet = (first > 0) & (last > 0)
    seams = sparse.coo_array((np.ones(meet.sum()), (first[meet], last[meet])), shape=(count + 1, count + 1))
    return sparse.csgraph.connected_components(seams, directed=False)[1][labels]
