"""Missing values: finding them, and refusing them with their place or filling them in."""

from collections.abc import Callable

import numpy as np

from solver.errors import InputError

# Numbers that programs write for "no data", often without saying so.
_CUSTOMARY = (-999, -999.9, -999.25, -9999, -9999.9, -99999, -999999, 9999, 99999, 999999, -32767, -32768)
_HUGE = 2.0**31 - 8
_MOST_SMOOTHED = 2**21
_ITERATIONS = 300


def find_missing(values: np.ndarray, masked: np.ndarray) -> np.ndarray:
    """Where a value is `masked` by its file, is not finite, or is a customary mark far outside all other values."""
    missing = masked | ~np.isfinite(values)
    marks = (values >= _HUGE) | (values <= -_HUGE)
    for mark in _CUSTOMARY:
        marks |= (values == mark) | (values == np.float32(mark))
    marks &= ~missing
    if not marks.any() or not (rest := values[~marks & ~missing]).size:
        return missing
    low, high, suspects = rest.min(), rest.max(), np.unique(values[marks])
    # Many different huge values are data in small units. A mask of 0 and 9999 is data too.
    if len(suspects) > 3 or (low == high == 0 and 0 < suspects[0] < 1e30):
        return missing
    reach = 3 * (high - low)
    return missing | (marks & ((values < low - reach) | (values > high + reach)))


def refusal(values: np.ndarray, missing: np.ndarray, locate: Callable[[int], str] | None) -> InputError:
    """The error that gives the count of missing values and the first place. `locate` is as in `Candidate`."""
    first, count = int(missing.argmax()), int(missing.sum())
    index, value = np.unravel_index(first, values.shape), values.flat[first]
    point = ", ".join(f"i{axis} = {at}" for axis, at in zip("xyz", index[::-1], strict=False))
    if locate:
        place = f"{locate(first)} ({point}, counting from 0)"
    else:
        axes = ("layer", "row", "column")[-values.ndim :] if values.ndim > 1 else ("position",)
        where = ", ".join(f"{axis} {at + 1}" for axis, at in zip(axes, index, strict=True))
        place = f"the value at {where} (counting from 1, so {point}) {describe(value)}"
    tally = f"{count:,} of its {values.size:,} values {'is' if count == 1 else 'are'} missing"
    if missing.all():
        return InputError(f"{place}. All of its values are missing.")
    return InputError(f"{place}. {tally}. To fill gaps from their neighbours, set initial.fill = true.", "initial.fill")


def describe(value: float) -> str:
    """What stands in the place of a missing value."""
    if np.isfinite(value):
        return f"is {value:g}, which marks a missing value"
    return "is NaN" if np.isnan(value) else "is infinite"


def fill_gaps(values: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """A copy in which each missing value is the mean of its neighbours along the axes (Laplace's equation).

    The iteration starts from the nearest known value, and is bounded: the middle of a very wide gap stays near that.
    """
    from scipy.ndimage import distance_transform_edt
    from scipy.sparse.linalg import LinearOperator, cg

    filled = values[tuple(distance_transform_edt(missing, return_distances=False, return_indices=True))]
    gaps = np.flatnonzero(missing)
    if len(gaps) > _MOST_SMOOTHED:
        return filled
    # At an edge a point is its own neighbour, which makes the slope across the edge zero.
    neighbours, stride = [], 1
    for size in values.shape[::-1]:
        along = gaps // stride % size
        neighbours += [gaps - stride * (along > 0), gaps + stride * (along < size - 1)]
        stride *= size
    scratch = np.zeros(values.size)

    def laplacian(flat: np.ndarray) -> np.ndarray:
        return sum(flat[neighbour] for neighbour in neighbours) - len(neighbours) * flat[gaps]

    def response(correction: np.ndarray) -> np.ndarray:
        scratch[gaps] = correction
        return -laplacian(scratch)

    low, high = filled.min(), filled.max()
    operator = LinearOperator((len(gaps), len(gaps)), response, dtype=float)
    correction = cg(operator, laplacian(filled.ravel()) / (high - low or 1), rtol=1e-12, maxiter=_ITERATIONS)[0]
    filled.flat[gaps] = np.clip(filled.flat[gaps] + (high - low) * correction, low, high)
    return filled
