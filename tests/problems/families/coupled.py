"""Several fields, of which some start empty or flat and are driven only by the others."""

from tests.problems.drives import any_drive
from tests.problems.model import Field, Model


def draw(dice):
    drive = any_drive(dice, margin=0.05)
    energy, fields, numbers = dice.pick(_exchange, _cross_diffusion, _ordering, _reactions)(dice, drive.formula)
    numbers["pace"] = dice.scale(0.1, 0.6)
    return Model(energy, fields, numbers, **dice.box(dice.pick(32, 40)), drive=drive)


def _exchange(dice, drive):
    """A light field takes up heat, and quickly passes it to a heavy one."""
    start = dice.pick("0", "1")
    light = Field(start, "pace/share", source=f"({drive}*exp(2*cos(x) - 2) - bond*(a - b))/share")
    heavy = Field(start, "pace/10", source="bond*(a - b)")
    return "a**2/2 + b**2/2", {"a": light, "b": heavy}, {"share": dice.scale(0.01, 1), "bond": dice.scale(30, 1e4)}


def _cross_diffusion(dice, drive):
    """The potential of each field moves the other, and a load acts on the first."""
    a = Field(dice.pick("0", "0.3*cos(2*x)"), {"a": "pace", "b": "cross*pace"}, kappa=0.05)
    b = Field(dice.pick("0", "1"), {"a": "cross*pace", "b": "pace"}, kappa=0.1)
    energy = f"a**2/2 + a**4/4 + b**2/2 + a*b/5 + {drive}*cos(x)*a/(2*pace)"
    return energy, {"a": a, "b": b}, {"cross": dice.pick(-1, 1) * dice.between(0.5, 0.8)}


def _ordering(dice, drive):
    """A solute diffuses, and an order follows it while the drive lets it relax."""
    solute = Field(f"0.2 + {dice.between(0.4, 0.8)}*cos(x)", "pace", kappa=0.05)
    order = Field(dice.pick("0", "0.2*cos(2*x)"), relaxation=drive, kappa=0.1)
    return "c**2/2 + bond*(s - c)**2/2 + s**4/4", {"c": solute, "s": order}, {"bond": dice.between(0.5, 1.5)}


def _reactions(dice, drive):
    """The drive turns a into b, and pairs of b make c."""
    fields = {
        "a": Field("1 + 0.7*cos(x)", "pace", source=f"-{drive}*a"),
        "b": Field("0", "pace/3", source=f"{drive}*a - bond*b**2"),
        "c": Field("0", "pace/10", source="bond*b**2"),
    }
    return "a**2/2 + b**2/2 + c**2/2", fields, {"bond": dice.between(1, 3)}
