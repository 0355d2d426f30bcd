"""The law by which a pattern's length grows: length = c t^n."""

import numpy as np

_LEAST_GROWTH = 1.1  # the factor by which the length must grow over the times fitted
_MOST_BEND = 2.0  # the ratio of the exponents of the earlier and the later half of those times
_MOST_SCATTER = 0.12  # of log length about the line, as a share of its whole rise


def power_law(times: np.ndarray, lengths: np.ndarray) -> tuple[float, float]:
    """(n, c) of the least-squares line through log length against log t, however badly it fits."""
    x = np.log(times)
    # Samples crowd together on a logarithmic axis, so each is weighted by the stretch that it stands for.
    exponent, intercept = np.polyfit(x, np.log(lengths), 1, w=np.sqrt(np.abs(np.gradient(x))))
    return float(exponent), float(np.exp(intercept))


def coarsening_exponent(times: np.ndarray, lengths: np.ndarray) -> tuple[float, float, float] | None:
    """The fit length = c t^n over the last decade of time, as (n, c, the first time fitted). Times must rise.

    It is None unless the length does grow as a power there: not if it shrinks, stands still, levels off or jumps.
    Give NaN for the lengths of a field that has not separated.
    """
    times, lengths = np.asarray(times, float), np.asarray(lengths, float)
    late = (times > 0) & (times >= times.max(initial=0) / 10) & np.isfinite(lengths) & (lengths > 0)
    if late.sum() < 4 or not late[-1] or times[-1] < 2 * times[late][0]:
        return None
    times, lengths = times[late], lengths[late]
    exponent, factor = power_law(times, lengths)
    rise = exponent * np.log(times[-1] / times[0])
    if rise < np.log(_LEAST_GROWTH) or np.log(lengths / (factor * times**exponent)).std() > _MOST_SCATTER * rise:
        return None
    middle = int(np.clip(np.searchsorted(times, np.sqrt(times[0] * times[-1])), 1, len(times) - 2))
    slopes = [power_law(times[half], lengths[half])[0] for half in (slice(middle + 1), slice(middle, None))]
    return (exponent, factor, float(times[0])) if max(slopes) <= _MOST_BEND * min(slopes) else None
