"""Walls that attract or repel a field, which builds layers beside them."""

import math

from tests.problems.drives import any_drive
from tests.problems.model import Field, Model


def draw(dice):
    kappa = dice.between(0.3, 1)
    field = Field(dice.pick("0", "1", "0.2*cos(x)"), kappa=kappa, wetting=dice.pick(-1, 1) * dice.between(0.2, 0.4))
    drive = any_drive(dice) if dice.chance(0.5) else None
    if dice.chance(0.5):
        field.mobility = "pace"
    else:
        field.relaxation = "pace"
    if drive:
        field.source = f"{drive.formula}*cos(x)/3"
    numbers = {"pace": dice.scale(0.2, 0.6) if drive else dice.scale(0.3, 30)}
    box = (math.pi,), (dice.pick(96, 128),), ("x",)
    return Model("u**2/2 + u**4/12", {"u": field}, numbers, *box, equation="custom", drive=drive, fineness=1.5)
