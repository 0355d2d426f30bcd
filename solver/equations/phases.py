"""Finds the wells and the kinks of an energy density, in whatever units it is written."""

from collections.abc import Callable

import numpy as np

Function = Callable[[np.ndarray], np.ndarray]

_SCALES = sorted(range(-12, 13), key=abs)  # powers of ten, the likeliest first
_STARTS, _DESCENTS = 512, 150


def wells_between(potential: Function, low: float, high: float) -> np.ndarray:
    """The values of u at the minima of W between `low` and `high`, rising. Ripples of rounding do not count."""
    u = np.linspace(low, high, 4001)[1:-1]
    w = potential(u)
    found = 1 + np.flatnonzero((w[1:-1] < w[:-2]) & (w[1:-1] <= w[2:]))
    sides = np.minimum(w[np.maximum(found - 20, 0)], w[np.minimum(found + 20, len(w) - 1)])
    return u[found[sides - w[found] > 1e-13 * np.abs(w[found])]]


def wells_at_any_scale(potential: Function, low: float, high: float) -> np.ndarray:
    """Two or more wells, looked for within ranges around 0 of many sizes. Empty if there are none."""
    for scale in _SCALES:
        reach = 3 * 10.0**scale
        if low < reach and high > -reach:
            wells = wells_between(potential, max(low, -reach), min(high, reach))
            if 2 <= len(wells) <= 20:
                return wells
    return np.empty(0)


def minima(density: Function, slopes: Function, means: np.ndarray) -> np.ndarray:
    """Local minima of a density of several fields, indexed (field, minimum), by descent from points near the means."""
    # A small mean may be the field's own scale, or else a zero that noise has blurred. Half of the starts assume each.
    sizes = np.abs(means)[:, None]
    least = np.where((np.arange(_STARTS) % 2 == 1) | (sizes == 0), 1.0, np.minimum(1e3 * sizes, 1))
    reach = np.maximum(sizes, least)
    shifts = np.random.default_rng(0).uniform(-1, 1, (len(means), _STARTS)) * np.linspace(0.1, 1.5, _STARTS)
    u, step = means[:, None] + reach * shifts, np.full(_STARTS, 0.1)
    with np.errstate(all="ignore"):
        for _ in range(_DESCENTS):
            slope = reach * slopes(u)
            tried = u - reach * step * slope / np.linalg.norm(slope, axis=0)
            better = density(tried) < density(u)
            u, step = np.where(better, tried, u), np.where(better, np.minimum(1.3 * step, 0.2), step / 2)
        return u[:, np.isfinite(density(u)) & (step < 1e-2)]


def jumps(slope: Function, switches: list[Function]) -> list[float]:
    """The values of u at which W' jumps. It can do so only where one of `switches` changes its sign."""
    sizes = np.geomspace(1e-12, 1e12, 4801)
    u, found = np.concatenate([-sizes[::-1], sizes]), []
    for switch in switches:
        signs = np.sign(switch(u))
        for place in np.flatnonzero(np.abs(np.diff(signs)) > 0)[:20]:
            left, right = u[place], u[place + 1]
            for _ in range(50):
                middle = (left + right) / 2
                left, right = (middle, right) if np.sign(switch(np.array(middle))) == signs[place] else (left, middle)
            # Across a jump the change does not shrink with the gap.
            gaps = (abs(left) + 1e-12) * np.array([1e-9, 1e-6])
            near, far = np.abs(slope(left + gaps) - slope(left - gaps))
            if near > far / 2 and near > 1e-12 * abs(slope(np.array(left))):
                found.append(float(f"{left:.9g}") if abs(left) > 1e-12 else 0.0)
    return sorted(set(found))
