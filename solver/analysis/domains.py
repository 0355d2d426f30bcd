"""Counting the drops of a film and the domains of a mixture. Only ratios of u are used, so its unit does not matter."""

import numpy as np

from solver.grids import Grid
from solver.scenario import Scenario

_SEPARATED_MIXTURE = 0.25  # the range of u, as a share of the gap between the phases
_SEPARATED_FILM = 0.5  # the range of u, as a share of the mean thickness
_HEIGHT_CLASS = 2**0.5  # drops whose heights are within this factor are told apart at one level


def is_separated(scenario: Scenario, u: np.ndarray) -> bool:
    """Whether a field has parted into phases, or a film into drops, and is more than ripples on a flat state."""
    mean = float(u.mean())
    if scenario.equation.is_film:
        return bool(np.ptp(u) > _SEPARATED_FILM * mean)
    low, high = scenario.equation.phases(mean)
    return bool(np.ptp(u) > _SEPARATED_MIXTURE * (high - low))


def count_domains(scenario: Scenario, u: np.ndarray) -> int:
    """The number of drops of a film, or of domains of the minority phase. It is 0 until the field has separated."""
    if not is_separated(scenario, u):
        return 0
    if scenario.equation.is_film:
        return _count_drops(scenario.grid, u)
    inside = u > (u.min() + u.max()) / 2
    return int(_regions(scenario.grid, inside if inside.mean() <= 0.5 else ~inside).max())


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
    periodic = range(grid.ndim)
    first, last = (np.concatenate([[0], *(labels.take([i], axis).ravel() for axis in periodic)]) for i in (0, -1))
    meet = (first > 0) & (last > 0)
    seams = sparse.coo_array((np.ones(meet.sum()), (first[meet], last[meet])), shape=(count + 1, count + 1))
    return sparse.csgraph.connected_components(seams, directed=False)[1][labels]
