"""Fitting a field, or measured data, to a grid."""

from collections.abc import Collection

import numpy as np

from solver.errors import InputError
from solver.grids.grid import describe_shape

# The jump across an edge counts as a seam when it is this many times the steps just inside the edge.
_SEAM_RATIO = 3.0


def resample(values: np.ndarray, shape: tuple[int, ...], walls: Collection[str] = ()) -> np.ndarray:
    """The field `values` on a grid of another shape, with the same mean. Axes not named in `walls` are periodic.

    Smooth data is interpolated by its Fourier or cosine series. At a sharp edge that series rings, so where it strays
    from the range of the data it is blended with a local interpolant, just enough to bring it back.
    """
    shape = tuple(shape)
    if values.ndim != len(shape):
        raise InputError(
            f"The data is {values.ndim}D ({describe_shape(values.shape)} points) but the grid is {len(shape)}D. "
            f"Give grid.points {values.ndim} {'entry' if values.ndim == 1 else 'entries'}, or use other data.",
            "grid.points",
        )
    if values.shape == shape:
        return values
    walled = [name in walls for name in "zyx"[-len(shape) :]]
    spectral = local = np.asarray(values, dtype=np.float64)
    # Shrinking first keeps every array on the way no larger than the first or the last.
    for axis in sorted(range(len(shape)), key=lambda axis: shape[axis] / values.shape[axis]):
        if shape[axis] != values.shape[axis]:
            spectral = (_cosine if walled[axis] else _fourier)(spectral, shape[axis], axis)
            local = _cell_averages(local, shape[axis], axis, walled[axis])
    low, high = _bounds(values, walled)
    excess = np.maximum(low - spectral, spectral - high)
    outside = excess > 1e-14 * max(abs(low), abs(high))
    if not outside.any():
        return np.ascontiguousarray(spectral)
    # One weight for the whole field: both interpolants keep the mean, so their blend does too.
    weight = min(1.0, float(np.max(excess[outside] / np.abs(local - spectral)[outside])))
    return np.ascontiguousarray(np.clip((1 - weight) * spectral + weight * local, low, high))


def mirror(values: np.ndarray) -> np.ndarray:
    """The data joined to its reflection along every axis, which wraps around without a jump."""
    return np.pad(values, [(0, size) for size in values.shape], mode="symmetric")


def seam_warning(values: np.ndarray, walls: Collection[str] = ()) -> str | None:
    """A warning if opposite edges of the data do not meet, as they must along an axis without walls."""
    spread = float(np.ptp(values))
    axes, largest = [], 0.0
    for axis, label in zip(reversed(range(values.ndim)), "xyz", strict=False):
        lines = np.moveaxis(values, axis, 0)
        if len(lines) < 4 or label in walls:
            continue
        jump = np.abs(lines[0] - lines[-1])
        steps = np.abs(np.diff(lines, axis=0)).reshape(len(lines) - 1, -1).mean(axis=1)
        usual = max(steps[:2].max(), steps[-2:].max(), steps.mean())
        if jump.mean() > _SEAM_RATIO * usual and jump.max() > 0.02 * spread:
            axes.append(label)
            largest = max(largest, float(jump.max()))
    if not axes:
        return None
    return (
        f"The data does not wrap around in {' and '.join(axes)}: opposite edges differ by up to {largest:.3g}, "
        "and the periodic box joins them in a seam. "
        "Walls (grid.walls) or mirroring the data (initial.mirror = true) remove it."
    )


def _bounds(values: np.ndarray, walled: list[bool]) -> tuple[float, float]:
    """The range of the data, widened by what a smooth extremum can hide between two samples."""
    low, high = float(values.min()), float(values.max())
    hidden = 0.0
    for axis in range(values.ndim):
        padding = [(other == axis,) * 2 for other in range(values.ndim)]
        padded = np.pad(values, np.array(padding, int), mode="edge" if walled[axis] else "wrap")
        curvature = np.abs(np.diff(padded, 2, axis))
        hidden += float(curvature.max()) / 6
    margin = min(hidden, 0.05 * (high - low))
    return max(low - margin, low / 2) if low >= 0 else low - margin, high + margin


def _fourier(values: np.ndarray, size: int, axis: int) -> np.ndarray:
    old = values.shape[axis]
    spectrum = np.moveaxis(np.fft.rfft(values, axis=axis, norm="forward"), axis, 0)
    fewer = min(old, size)
    spectrum = spectrum[: fewer // 2 + 1]
    if fewer % 2 == 0:
        # The Nyquist mode of the coarser grid stands for a pair of modes on the finer one.
        spectrum[-1] *= 0.5 if size > old else 2.0
    return np.moveaxis(np.fft.irfft(spectrum, size, axis=0, norm="forward"), 0, axis)


def _cosine(values: np.ndarray, size: int, axis: int) -> np.ndarray:
    from scipy.fft import dct, idct

    return idct(dct(values, axis=axis, norm="forward"), n=size, axis=axis, norm="forward")


def _cell_averages(values: np.ndarray, size: int, axis: int, walled: bool) -> np.ndarray:
    """The average over each new cell of the broken line through the data: in range, and with the same mean."""
    lines = np.moveaxis(values, axis, -1)
    kept = size
    if walled:  # a walled field joined to its reflection is periodic, with its points half a cell on
        lines, size = np.concatenate([lines, lines[..., ::-1]], axis=-1), 2 * size
    old, mean = lines.shape[-1], lines.mean(axis=-1, keepdims=True)
    left = lines - mean
    right = np.roll(left, -1, axis=-1)
    before = np.cumsum((left + right) / 2, axis=-1) - (left + right) / 2
    edges = np.arange(size) * old / size - (0.5 if walled else 0.5 * old / size)
    cell, part = np.floor(edges).astype(int) % old, edges % 1
    integral = before[..., cell] + left[..., cell] * (part - part**2 / 2) + right[..., cell] * part**2 / 2
    averages = mean + (np.roll(integral, -1, axis=-1) - integral) * size / old
    return np.moveaxis(averages[..., :kept], -1, axis)
