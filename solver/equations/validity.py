"""The one rule for whether an equation has a solution from a state. Steps, starts, strokes and changes all ask it."""

from collections.abc import Sequence
from math import isfinite
from typing import Literal, NamedTuple

from solver.equations.equation import Equation
from solver.equations.stiffness import Condition

Domain = tuple[float, float]  # the open interval in which a field must stay


class Flaw(NamedTuple):
    """Why a state is not valid.

    range     `field` has left its `domain` at the edge `value`
    value     a field or a formula has no finite value
    negative  the `condition` does not hold
    kink      `field` spans the kink of W at `value`
    """

    kind: Literal["range", "value", "negative", "kink"]
    field: str = ""
    value: float = 0.0
    domain: Domain = (0.0, 0.0)
    condition: Condition | None = None


def flaw_of(
    equation: Equation,
    domains: Sequence[Domain],
    lowest: Sequence[float],
    highest: Sequence[float],
    is_finite: bool,
    negative: Condition | None,
) -> Flaw | None:
    """The flaw of a state, from each field's extremes, whether all formulas are finite, and a condition that fails."""
    for n, (low, high) in enumerate(domains):
        if not (low < lowest[n] and highest[n] < high):
            is_below = isfinite(low) and lowest[n] <= low
            if is_below or (isfinite(high) and highest[n] >= high):
                return Flaw("range", equation.field_names[n], low if is_below else high, (low, high))
            is_finite = False
    if not is_finite:
        return Flaw("value")
    if negative:
        return Flaw("negative", negative.field, condition=negative)
    for kink in equation.kinks:
        if lowest[0] < kink < highest[0]:
            return Flaw("kink", equation.field_names[0], kink)
    return None
