"""Finds when a parameter that depends on t first leaves its bounds, or has no value.

Samples alone would miss a short dip or a pole. So each stretch of time between them also gets a range that holds all
the values inside it, and is cut up further unless that range is allowed.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from itertools import product
from typing import Any

import numpy as np

from solver.formulas import Expression, call, variable

Range = tuple[Any, Any]  # the least and the greatest value in each stretch; NaN if there may be none

_FIRST_CUTS, _CUTS, _ROUNDS = 1024, 16, 13  # which ends at neighbouring floats
_MOST_STRETCHES = 256  # of those in doubt, the earliest are followed
_POLE = 100  # times the value just before


def first_failure(
    formula: Expression, constants: Mapping[str, float], allows: Callable[[Any], Any], end: float
) -> tuple[float, float] | None:
    """The first time up to `end` at which a formula in t is not allowed, and its value: infinite at a pole."""

    def at(time: Any) -> Any:
        return formula.evaluate({**constants, "t": time})

    times, found = np.linspace(0, end, _FIRST_CUTS + 1)[None], np.inf
    for _ in range(_ROUNDS):
        found = times[~allows(at(times))].min(initial=found)
        starts, ends = times[:, :-1].ravel(), times[:, 1:].ravel()
        with np.errstate(all="ignore"):
            low, high = _range(formula, constants, (starts, ends))
        in_doubt = np.flatnonzero(~(allows(low) & allows(high)) & (starts < found) & (starts < ends))[:_MOST_STRETCHES]
        if not len(in_doubt):
            break
        times = np.linspace(starts[in_doubt], ends[in_doubt], _CUTS + 1, axis=1)
    # A pole may lie between two floats.
    unbounded = starts[in_doubt[~np.isfinite(low[in_doubt] + 0 * high[in_doubt])]]
    poles = unbounded[np.abs(at(unbounded)) > _POLE * np.abs(at(unbounded * (1 - 1e-9)))]
    if len(poles):
        return float(poles[0]), np.inf
    return (float(found), float(at(found))) if np.isfinite(found) else None


def _range(node: Expression, constants: Mapping[str, float], time: Range) -> Range:
    if "t" not in node.names:
        return (node.evaluate(constants),) * 2
    if node.kind == "name":
        return time
    ranges = [_range(part, constants, time) for part in node.parts]
    if node.kind == "+":
        return sum(low for low, _ in ranges), sum(high for _, high in ranges)
    # A function takes its extremes at the ends of its arguments' ranges, or where it turns.
    places = [(low, high, *_turns(node.kind, low, high)) if low is not high else (low,) for low, high in ranges]
    function = call(node.kind, *map(variable, "ab"[: len(ranges)]))
    values = [function.evaluate(dict(zip("ab", corner, strict=False))) for corner in product(*places)]
    is_singular = _may_be_singular(node.kind, ranges)
    low, high = (np.where(is_singular, np.nan, reduce(extreme, values)) for extreme in (np.minimum, np.maximum))
    return low, high


def _turns(kind: str, low: Any, high: Any) -> list[Any]:
    """Places in a range, among which are those where a function turns."""
    if kind in ("sin", "cos"):
        first = _next_turn(low, np.pi / 2 if kind == "sin" else 0)
        return [np.minimum(first, high), np.minimum(first + np.pi, high)]
    return [np.clip(0, low, high)] if kind in ("abs", "cosh", "sech", "^") else []


def _next_turn(angle: Any, phase: float) -> Any:
    return phase + np.pi * np.ceil((angle - phase) / np.pi)


def _may_be_singular(kind: str, ranges: list[Range]) -> Any:
    (low, high), (last_low, last_high) = ranges[0], ranges[-1]
    if kind == "/":
        return (last_low <= 0) & (last_high >= 0)
    if kind == "^":
        return (low <= 0) & (high >= 0) & (last_low < 0) | (low < 0) & (last_low < last_high)
    return kind == "tan" and (_next_turn(low, np.pi / 2) <= high) | (np.tan(low) > np.tan(high))
