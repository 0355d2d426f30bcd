"""The law by which a pattern's length grows: length = c t^n."""

import math
from typing import NamedTuple

import numpy as np

_LEAST_GROWTH = 1.1  # the factor by which the length must grow over the times fitted
_MOST_BEND = 2.0  # the ratio of the exponents of the earlier and the later half of those times
_MOST_SCATTER = 0.12  # of log length about the line, as a share of its whole rise
_FEWEST_DOMAINS = 8  # for their spacing to be a measure. A maze is only a few, whatever its scale
_FEWEST_DROPS = 3


class Law(NamedTuple):
    """length = `factor` t^`exponent`, from the time `since` on.

    `others` holds the exponents of other measures of the pattern's size, by their names. The `uncertainty` reaches the
    farthest exponent of any measure, over the whole span or either half of it, and two `standard_error`s beyond.
    """

    exponent: float
    uncertainty: float
    factor: float
    since: float
    others: dict[str, float]
    standard_error: float  # of the exponent, over the runs; 0 for a single one

    def __str__(self) -> str:
        return f"{self.exponent:.2f} ± {math.ceil(100 * self.uncertainty + 0.5) / 100:.2f}"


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
    slopes = _of_halves(times, lengths)
    return (exponent, factor, float(times[0])) if max(slopes) <= _MOST_BEND * min(slopes) else None


def coarsening_law(times: np.ndarray, patterns: np.ndarray, ndim: int) -> Law | None:
    """The law of one or more runs, from each `Pattern` by (run, time). None where `coarsening_exponent` is.

    The runs' geometric mean is judged, since judging each alone would bias their mean.
    """
    lengths, domains, interfaces = np.moveaxis(patterns, -1, 0)
    separated = ((lengths > 0) & (domains > 0)).all(axis=0)
    if not (fit := coarsening_exponent(times, _typical(np.where(separated, lengths, np.nan)))):
        return None
    exponent, factor, since = fit
    fitted = separated & (times >= since)
    times, lengths, domains, interfaces = (each[..., fitted] for each in (times, lengths, domains, interfaces))

    others, counts = {}, _typical(domains)
    if has_interface := (interfaces > 0).all():
        others["1/(area of the interfaces)"] = 1 / _typical(interfaces)
    if counts.min() >= _FEWEST_DOMAINS if has_interface else counts.max() >= _FEWEST_DROPS:
        others[f"the spacing of the {'domains' if has_interface else 'drops'}"] = counts ** (-1 / ndim)
    whole = {name: power_law(times, sizes)[0] for name, sizes in others.items()}
    halves = [slope for sizes in (_typical(lengths), *others.values()) for slope in _of_halves(times, sizes)]
    reach = max(abs(slope - exponent) for slope in (*whole.values(), *halves))
    each = [power_law(times, one)[0] for one in lengths]
    error = float(np.std(each, ddof=1)) / math.sqrt(len(each)) if len(each) > 1 else 0.0
    return Law(exponent, reach + 2 * error, factor, since, whole, error)


def _typical(values: np.ndarray) -> np.ndarray:
    return np.exp(np.log(values).mean(axis=0))


def _of_halves(times: np.ndarray, lengths: np.ndarray) -> list[float]:
    """The exponents of the earlier and the later half of these times, on a logarithmic axis."""
    middle = int(np.clip(np.searchsorted(times, np.sqrt(times[0] * times[-1])), 1, len(times) - 2))
    return [power_law(times[half], lengths[half])[0] for half in (slice(middle + 1), slice(middle, None))]
