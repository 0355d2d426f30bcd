"""Signs that the numbers of a table with no telling labels are not all values of one field."""

import numpy as np

from solver.readers.coordinates import is_monotone

_SAMPLE = 2000


def continues(lines: np.ndarray) -> bool:
    """Whether the first of some lines is what the next ones lead up to, as at the edge of a smooth field."""
    lines = lines[:4, np.isfinite(lines[:4]).all(axis=0)]
    if len(lines) < 3 or not lines.size:
        return False
    slack = 0.05 * lines[0].std()

    def holds(lines: np.ndarray) -> bool:
        step, *errors = (np.sqrt(np.mean(np.diff(lines, n, axis=0)[0] ** 2)) for n in range(1, len(lines)))
        return bool(min(errors) <= 0.5 * step + slack)

    return holds(lines) and holds(lines - lines.mean(axis=1, keepdims=True))


def is_smooth(columns: np.ndarray) -> bool:
    """Whether no column jumps by half its range from one row to the next."""
    columns = columns[np.isfinite(columns).all(axis=1)]
    return len(columns) > 1 and bool(
        (np.abs(np.diff(columns, axis=0)).max(axis=0) <= 0.5 * np.ptp(columns, axis=0)).all()
    )


def is_uneven_profile(values: np.ndarray) -> bool:
    """Whether the first column only rises or falls, and is unlike the others."""
    if len(values) <= 8 or not is_monotone(values[:, 0]):
        return False
    if values.shape[1] == 2:
        return True
    if values.shape[1] > 8 or len(values) < 3 * values.shape[1] or continues(values.T):
        return False
    ratios = np.nanstd(values[:, 1:], axis=0) / values[:, 0].std()
    return bool((ratios > 3).all() or (ratios < 1 / 3).all() or not any(map(is_monotone, values.T[1:])))


def looks_scattered(values: np.ndarray) -> bool:
    """Whether a tall table looks like scattered points with their values, more than like a narrow grid.

    Neighbouring columns of a grid are alike: they vary together, or they are noise of one strength.
    """
    rows, width = values.shape
    if rows < max(12, 3 * width) or not 2 <= width <= 16 or is_smooth(values):
        return False
    sample = values[:: rows // _SAMPLE + 1]
    sample = sample[np.isfinite(sample).all(axis=1)]
    sample = sample[:, np.ptp(sample, axis=0) > 0] if len(sample) >= 10 else sample[:, :0]
    return sample.shape[1] >= 2 and (_begins_with_coordinates(sample) or _begins_with_coordinates(sample[:, ::-1]))


def _begins_with_coordinates(sample: np.ndarray) -> bool:
    from scipy.spatial import KDTree

    rows, width = sample.shape
    spreads = sample.std(axis=0)
    scaled = (sample - sample.mean(axis=0)) / spreads
    spread_out = (np.ptp(scaled[:, :2], axis=0) < 5).all()
    if abs(np.mean(scaled[:, 0] * scaled[:, 1])) > 0.7 or not (spread_out or width <= 3):
        return False
    if spreads.max() > 3 * spreads.min() or (width <= 3 and rows >= 50):
        return True
    # The values of a field are nearly those at the nearest point.
    for count in range(1, min(width, 4)):
        nearest = KDTree(scaled[:, :count]).query(scaled[:, :count], k=2)[1][:, 1]
        if np.mean((scaled[:, count] - scaled[nearest, count]) ** 2) < (0.5 if rows >= 30 else 0.25):
            return True
    return False
