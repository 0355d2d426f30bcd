"""A field that pushes a fluid and is carried by it, with or without inertia and a body force."""

import math

from tests.problems.drives import any_drive
from tests.problems.model import Field, Flow, Model

_BOX = (2 * math.pi, 2 * math.pi)


def draw(dice):
    return dice.pick(_stirred, _stirred, _stirred, _vortices)(dice)


def _stirred(dice):
    """Waves of unlike lengths drive a flow. A source may make them out of nothing."""
    waves = f"(cos(x + {dice.between(0, 6)}) + 0.6*cos(2*y) + 0.4*sin(x + y))"
    drive = any_drive(dice, margin=0.05) if dice.chance(0.6) else None
    field = Field(f"0.5*{waves}", "pace", kappa=dice.between(0.1, 0.2))
    if drive:
        field.start, field.source = dice.pick("0", "1", "0.3*sin(x - y)"), f"{drive.formula}*{waves}/2"
    flow = Flow(dice.scale(0.05, 0.15))
    if dice.chance(0.5):
        speed = dice.between(0.3, 0.7)
        flow = Flow(dice.scale(0.03, 0.2), dice.scale(0.5, 2), (f"{speed}*sin(y)", f"{speed / 2}*cos(x)"))
    numbers, points = {"pace": dice.scale(0.02, 0.05)}, (dice.pick(24, 32), 24)
    if dice.chance(0.5):
        # Buoyancy, and a shear that follows the drive. Both have a mean.
        numbers |= {"lift": dice.between(0.5, 1.5) * flow.viscosity, "shear": dice.between(0.2, 0.5) * flow.viscosity}
        flow.force = (f"shear*(1 + sin(y))*({drive.formula if drive else 1})", "lift*(u + 1)")
    return Model("u**2/2", {"u": field}, numbers, _BOX, points, equation="custom", flow=flow, drive=drive)


def _vortices(dice):
    """Taylor and Green's vortices drift in a steady stream, with a field that is constant along their streamlines."""
    kappa, viscosity, density = dice.between(0.1, 0.2), dice.scale(0.01, 0.5), dice.scale(0.5, 2)
    numbers = {"pace": dice.scale(0.02, 0.3), "east": dice.between(1, 5), "north": dice.between(-3, 3)}
    u = f"sin(x - east*t)*sin(y - north*t)*exp(-2*pace*(1 + 2*{kappa})*t)"
    flow = Flow(viscosity, density, ("east + sin(x)*cos(y)", "north - cos(x)*sin(y)"))
    field = Field(u, "pace", kappa=kappa, exact=u)
    return Model("u**2/2", {"u": field}, numbers, _BOX, (16, 16), equation="custom", flow=flow)
