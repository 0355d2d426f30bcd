"""A slab thins through the exponentially weak pull between its two faces. The run ends before it collapses."""

import math

from tests.problems.dice import short
from tests.problems.model import Field, Model

_SPACING = 0.33  # on a coarser grid the faces would feel the points


def draw(dice):
    is_conserved = dice.chance(0.4)
    has_walls = is_conserved or dice.chance(0.4)
    width = dice.between(7, 10 if is_conserved else 12)
    gap, pull = width + 4, math.exp(-math.sqrt(2) * width)
    if is_conserved:  # it feeds a wider slab at the other wall
        length, lifetime = width / 2 + 1.5 * gap, gap / (8 * math.sqrt(2) * pull)
        field = Field(f"1 - {_face(width / 2)} + {_face(width / 2 + gap)}", mobility="1", kappa=1)
    else:
        length, lifetime = (width + gap + 2) / (1 + has_walls), 1 / (48 * pull)
        middle = 0 if has_walls else length * dice.between(0.48, 0.52)
        field = Field(f"{_face(middle - width / 2)} - {_face(middle + width / 2)} - 1", relaxation="1", kappa=1)
    end = short(lifetime * dice.between(0.55, 0.8))
    box = (short(length),), (8 * math.ceil(length / _SPACING / 8),), ("x",) * has_walls
    features = {"slow drift", "very long"} if end > 1e4 else {"slow drift"}
    return Model("(1 - u**2)**2/4", {"u": field}, {}, *box, end, "custom", features=features, longest_step=end / 30)


def _face(place):
    return f"tanh((x - ({place:.4g}))/sqrt(2))"
