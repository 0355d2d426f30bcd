"""A field rests in a fixed load for up to 1e9 of its own times. Only its mass remembers a drive."""

from tests.problems.drives import any_drive
from tests.problems.model import Field, Model


def draw(dice):
    end = dice.scale(1e3, 1e9)
    drive = any_drive(dice, end)
    source = f"push*{drive.formula}*(1 + cos(2*x))"
    start, mobility = dice.pick((dice.pick("0", "1"), "1"), ("1", "u**3"))
    field = Field(start, mobility, source=source, kappa=dice.between(0.1, 1))
    numbers = {"load": dice.between(0.3, 0.8), "push": dice.between(0.2, 0.5)}
    features = {"very long", "film"} if "u" in mobility else {"very long"}
    energy = "u**2/2 + u**4/4 + load*cos(x)*u"
    box = dice.box(dice.pick(32, 48))
    return Model(energy, {"u": field}, numbers, **box, end=end, equation="custom", drive=drive, features=features)
