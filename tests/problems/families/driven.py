"""One slow field, with a drive in any one of its terms. The field remembers the drive to the end."""

from tests.problems.drives import any_drive, beam
from tests.problems.model import Field, Model


def draw(dice):
    is_plane = dice.chance(0.15)
    box = dice.box(16, 12) if is_plane else dice.box(dice.pick(32, 45, 64))
    term = dice.pick("source", "mobility") if is_plane else dice.pick("source", "source", *_OTHER_TERMS)
    kinetics = "conserved" if is_plane else dice.pick(*_KINETICS.get(term, ("conserved", "relaxing", "both")))
    adds = term in ("source", "flux", "energy")  # the other terms only hasten what a start sets going
    is_moving = adds and not is_plane and dice.chance(0.2)
    drive = beam(dice, 1.0, box["lengths"][0]) if is_moving else any_drive(dice)

    across = "*(1 + cos(y)/2)" if is_plane else ""
    numbers = {"pace": dice.scale(0.05, 0.5), "push": dice.between(0.4, 0.8), "cubic": dice.between(0.05, 0.2)}
    ripple = f"{dice.between(0.2, 0.4)}*(cos(2*x)/2 - cos(x)){across}"
    field = Field(dice.pick("0", "1", ripple) if adds else ripple, kappa=0 if kinetics == "conserved" else 0.1)
    field.mobility = "pace" if kinetics != "relaxing" else ""
    field.relaxation = "pace" if kinetics != "conserved" else ""
    energy, pushed = "u**2/2 + cubic*u**4/4", f"push*{drive.formula}"
    if term == "source":
        field.source = f"{pushed}*(cos(x) + 0.3){across}"
    elif term == "flux":
        field.flux = (f"{pushed}*sin(x)*(1 + u/4)",)
    elif term == "energy":
        energy += f" + {pushed}*cos(x)*u/pace"
    else:
        setattr(field, term, f"pace + {pushed}")
    equation = "system" if kinetics == "conserved" else "custom"
    return Model(energy, {"u": field}, numbers, **box, equation=equation, drive=drive)


_OTHER_TERMS = ("flux", "energy", "mobility", "relaxation")
# Not every pair, since each needs its own kernels.
_KINETICS = {
    "flux": ("conserved", "both"),
    "energy": ("conserved", "relaxing"),
    "mobility": ("conserved", "both"),
    "relaxation": ("relaxing", "both"),
}
