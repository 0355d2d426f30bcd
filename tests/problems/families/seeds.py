"""A faint seed on an unstable steady state, flat or large. The run ends when the seed has grown to matter."""

from dataclasses import replace

import numpy as np

from tests.problems.dice import short
from tests.problems.dynamics import Dynamics
from tests.problems.model import Field, Model


def draw(dice):
    is_large = dice.chance(0.6)
    is_plane = is_large and dice.chance(0.3)
    kinetics = "film" if is_plane else dice.pick("conserved", "relaxing", "film")
    box = dice.box(20, 16) if is_plane else dice.box(dice.pick(32, 48, 64))
    mean = 1 if kinetics == "film" else dice.pick(0, dice.between(0.05, 0.1)) * (kinetics == "conserved")
    numbers = {"level": mean, "height": dice.between(0.25, 0.4) * is_large, "stiff": dice.between(0.27, 0.38)}
    steady = "(level + height*cos(x))" if is_plane else "(level + height*cos(2*x))"
    energy, slope = ("-u**2/2", f"-{steady}") if kinetics == "film" else ("u**4/4 - u**2/2", f"{steady}**3 - {steady}")
    if is_large:  # a load makes w vanish on the profile
        energy += f" - u*({slope} + {1 if is_plane else 4}*stiff*({steady} - level))"
    field = Field(steady, {"film": "u**3", "conserved": "1"}.get(kinetics, ""), kappa=numbers["stiff"])
    field.relaxation = "1" if kinetics == "relaxing" else ""
    features = {"seed on a profile" if is_large else "seed on a flat state"} | {"film"} & {kinetics}
    if is_plane:  # waves along x are stable, so the ridge can only bead
        box["lengths"] = (box["lengths"][0], 2 * box["lengths"][1])
        numbers["stiff"] = field.kappa = dice.between(1.5, 2)
    fineness = 0.7 if is_plane else 1
    model = Model(energy, {"u": field}, numbers, **box, equation="custom", features=features, fineness=fineness)

    size = dice.scale(1e-10, 1e-4)
    # The seed holds the fastest mode, which would otherwise grow out of rounding noise and overtake it.
    wave = "cos(y/2)" if is_plane else f"cos(x + {0 if box['walls'] else dice.between(0.5, 1)})"
    wave = f"(0.5 + {wave})" if is_large and kinetics == "relaxing" else wave
    seeded = replace(model, fields={"u": replace(field, start=f"{steady} + {size}*{wave}")})
    seeded.end, rate = _time_to_grow(Dynamics(model), Dynamics(seeded).start, dice.between(0.08, 0.15))
    seeded.longest_step = short(0.25 / rate)
    features |= {"very faint"} if size < 1e-8 else set()
    return seeded


def _time_to_grow(steady, start, size):
    """When linear theory gives the seed this root mean square, and the fastest rate of growth."""
    rates, modes = np.linalg.eig(steady.jacobian(0.0, steady.start))
    shares, fastest = np.linalg.solve(modes, start - steady.start), rates.real.max()
    for time in np.arange(1, 40, 0.1) / fastest:
        if np.sqrt(np.mean(np.abs(modes @ (shares * np.exp(rates * time))) ** 2)) > size:
            return short(time), fastest
    raise RuntimeError("The seed does not grow.")
