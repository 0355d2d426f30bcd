"""Automatic steps, for any scheme: an estimate of the local error, and a PI controller."""

from solver.engines import Flux, Spectrum
from solver.stepping.splitting import Splitting

_SAFETY = 0.85
_MOST_GROWTH, _MOST_SHRINKING = 3.0, 0.1
# A field that flattens out is held to this share of its mean, and not to its vanishing deviation.
_FLAT = 1e-4


def local_error(
    flux: Flux,
    split: Splitting,
    states: tuple[Spectrum, Spectrum],
    rates: tuple[Spectrum | None, Spectrum, Spectrum],
    steps: tuple[float, float],
    stiffness: tuple[float, ...],
) -> float:
    """How far a step is from the integral of F over it, relative to the field's standard deviation.

    The integral is taken from F at the last three states, to third order. The next step needs the newest F anyway,
    so the estimate costs no evaluation, and it sees the error of the splitting along with that of the scheme.
    F is large in stiff modes that matter little, so each mode is divided by 1 + h `stiffness`(k) / 2.
    """
    (u, new), (before, start, end), (last_h, h) = states, rates, steps
    if before is None:
        # With no history, the step must agree with both rectangle rules.
        rules = [[(1.0, start, 0.0)], [(1.0, end, 1.0)]]
    else:
        r = last_h / h
        bend = 1 / (6 * r * (1 + r))
        rules = [[(-bend, before, -r), (1 / 2 + bend * (1 + r), start, 0.0), (1 / 2 - bend * r, end, 1.0)]]
    split.coefficients = stiffness
    errors = []
    for rule in rules:
        integral = [(-h * weight, ((rate, 1.0, 0.0), *split.forcing(at))) for weight, rate, at in rule]
        errors.append(flux.deviation(split.solve(h / 2, (1, new), (-1, u), *integral)))
    return max(errors) / (flux.deviation(u) + _FLAT * abs(u.mean) + 1e-100)


def growth(error: float, last_error: float, order: int) -> float:
    """The factor for the next h, after an accepted step (Gustafsson's PI controller). Errors are in tolerances."""
    target = _SAFETY ** (order + 1)
    factor = (target / max(error, 1e-10)) ** (0.7 / (order + 1)) * (max(last_error, 1e-4) / target) ** (
        0.4 / (order + 1)
    )
    return min(factor, _MOST_GROWTH)


def shrinking(error: float, order: int) -> float:
    """The factor for another try, after a step with too large an error."""
    return max(_SAFETY * error ** (-1 / order), _MOST_SHRINKING) if error < 1e100 else _MOST_SHRINKING
