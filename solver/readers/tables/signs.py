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
    differences = np.array([np.diff(lines, order, axis=0)[0] for order in range(1, len(lines))])
    # Both the level and the shape must continue. A quantile keeps a drop-out or a speck of dust from deciding.
    for part in (differences, differences - np.median(differences, axis=1, keepdims=True)):
        step, *errors = np.quantile(np.abs(part), 0.7, axis=1)
        if min(errors) > 0.5 * step + slack:
            return False
    return True


def is_smooth(columns: np.ndarray) -> bool:
    """Whether no column jumps by half its range from one row to the next."""
    columns = columns[np.isfinite(columns).all(axis=1)]
    return len(columns) > 1 and bool(
        (np.abs(np.diff(columns, axis=0)).max(axis=0) <= 0.5 * np.ptp(columns, axis=0)).all()
    )


def jumps_at(values: np.ndarray, starts: np.ndarray) -> bool:
    """Whether the rows at `starts` differ from those before them far more than the other rows do."""
    steps = np.nanmean(np.abs(np.diff(values, axis=0)), axis=1)
    return bool(steps[starts - 1].mean() > 2 * np.delete(steps, starts - 1).mean())


def differ(columns: np.ndarray) -> bool:
    """Whether a few columns vary on very different scales, as several quantities do and one field does not."""
    spreads = np.nanstd(columns, axis=0)
    return bool(len(spreads) <= 8 and spreads.max() > 10 * spreads.min() > 0)


def is_uneven_profile(values: np.ndarray) -> bool:
    """Whether the first column only rises or falls, and is unlike the others."""
    if len(values) <= 8 or not is_monotone(values[:, 0]):
        return False
    if values.shape[1] == 2:
        return True
    if values.shape[1] > 8 or len(values) < 3 * values.shape[1] or continues(values.T):
        return False
    ratios = np.nanstd(values[:, 1:], axis=0) / values[:, 0].std()
    steps = np.diff(values[:, 1:], axis=0)
    turning = (steps > 0).any(axis=0) & (steps < 0).any(axis=0)
    return bool((ratios > 3).all() or (ratios < 1 / 3).all() or turning.all())


def looks_scattered(values: np.ndarray) -> bool:
    """Whether a tall table looks like scattered points with their values, more than like a narrow grid.

    Neighbouring columns of a grid are alike: they vary together, or they are noise of one strength.
    """
    rows, width = values.shape
    if rows < max(12, 3 * width) or not 2 <= width <= 16 or is_smooth(values):
        return False
    sample = values[np.random.default_rng(0).permutation(rows)[:_SAMPLE]] if rows > _SAMPLE else values
    sample = sample[np.isfinite(sample).all(axis=1)]
    sample = sample[:, np.ptp(sample, axis=0) > 0] if len(sample) >= 10 else sample[:, :0]
    return sample.shape[1] >= 2 and (_begins_with_coordinates(sample) or _begins_with_coordinates(sample[:, ::-1]))


def _begins_with_coordinates(sample: np.ndarray) -> bool:
    from scipy.spatial import KDTree

    rows, width = sample.shape
    spreads = sample.std(axis=0)
    scaled = (sample - sample.mean(axis=0)) / spreads
    together = abs(np.mean(scaled[:, 0] * scaled[:, 1]))
    if together > 0.7 or len(np.unique(sample[:, :2], axis=0)) < 0.5 * rows:
        return False
    # A grid of four columns or more could be meant, so the two must be spread evenly, unrelated, and jump about.
    ranges = np.ptp(scaled[:, :3], axis=0)
    jumps = (np.abs(np.diff(scaled[:, :3], axis=0)) > 0.6 * ranges).sum(axis=0).max()
    if width > 3 and (ranges[:2].max() > 5 or together > max(0.3, 2.5 / rows**0.5) or jumps < max(3, rows**0.5 / 4)):
        return False
    if spreads.max() > 3 * spreads.min() or (width <= 3 and rows >= 50):
        return True
    # The values of a field are nearly those at the nearest point.
    for count in range(1, min(width, 4)):
        nearest = KDTree(scaled[:, :count]).query(scaled[:, :count], k=2)[1][:, 1]
        if np.mean((scaled[:, count] - scaled[nearest, count]) ** 2) < (0.5 if rows >= 30 else 0.25):
            return True
    return False
