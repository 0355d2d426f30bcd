"""Interval arithmetic: bounds that hold all the values of a formula over a stretch of time."""

from collections.abc import Mapping
from functools import reduce
from itertools import product
from typing import Any

import numpy as np

from solver.formulas.expression import Expression, operation

Range = tuple[Any, Any]  # the least and the greatest value, as numbers or arrays; NaN if there may be none


class Ranges:
    """`ranges[formula]` bounds a formula while t runs over `time`, and every other name has its value in `known`.

    The bounds are the true extremes if t appears once in the formula. Otherwise they close in as the stretch shrinks.
    """

    def __init__(self, known: Mapping[str, Any], time: Range) -> None:
        self._known, self._time = known, time
        self._found: dict[int, tuple[Expression, Range]] = {}  # by identity: to hash a tree is to walk it

    def __getitem__(self, formula: Expression) -> Range:
        with np.errstate(all="ignore"):
            return self._of(formula)

    def _of(self, node: Expression) -> Range:
        if id(node) not in self._found:
            self._found[id(node)] = node, self._bound(node)
        return self._found[id(node)][1]

    def _bound(self, node: Expression) -> Range:
        if node.kind == "name" and node.names:
            return self._time if node.leaf == "t" else (self._known[node.leaf],) * 2
        if "t" not in node.names:
            return (node.evaluate({name: self._known[name] for name in node.names}),) * 2
        ranges, apply = [self._of(part) for part in node.parts], operation(node.kind)
        if all(low is high for low, high in ranges):
            return (apply(*(low for low, _ in ranges)),) * 2
        if node.kind == "+":
            return sum(low for low, _ in ranges), sum(high for _, high in ranges)
        # A function takes its extremes at the ends of its arguments' ranges, or where it turns.
        places = [(low, high, *_turns(node.kind, low, high)) if low is not high else (low,) for low, high in ranges]
        values = [apply(*corner) for corner in product(*places)]
        low, high = reduce(np.minimum, values), reduce(np.maximum, values)
        if (is_singular := _may_be_singular(node.kind, ranges)) is False:
            return low, high
        return np.where(is_singular, np.nan, low), np.where(is_singular, np.nan, high)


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
