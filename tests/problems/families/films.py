"""Films, whose mobility u^3 varies up to 100,000-fold over the box."""

import math

from tests.problems.dice import short
from tests.problems.drives import any_drive
from tests.problems.model import Field, Model

DISJOINING = "-epsilon**2/(2*u**2) + epsilon**3/(3*u**3) + gravity*u**2/2"


def draw(dice):
    model = dice.pick(_spreading, _spreading, _dewetting, _dewetting, _loaded, _manufactured, _levelling)(dice)
    model.features.add("film")
    return model


def _contrast(dice, most):
    """The thickness under a drop of height 1, and the word for a wide range of mobility."""
    contrast = dice.pick(most, dice.scale(1e2, most))
    return short(contrast ** (-1 / 3)), {"high contrast"} if contrast >= 1e4 else set()


def _spreading(dice):
    """A drop spreads over a thin layer, all the time or mostly while a drive lets it."""
    box = dice.box(128)
    floor, features = _contrast(dice, 1e5 if box["walls"] else 1e4)
    drive = any_drive(dice) if dice.chance(0.4) else None
    mobility = f"pace*(0.01 + {drive.formula})*u**3" if drive else "pace*u**3"
    drop = Field(f"{floor} + {1 - floor:.4g}*exp({dice.between(1.5, 2.5)}*(cos(x) - 1))**2", mobility, kappa=1)
    numbers = {"pace": dice.scale(0.2, 3), "gravity": dice.between(0.1, 1)}
    more = {"equation": "custom", "drive": drive, "features": features, "fineness": 1 if box["walls"] else 1.25}
    return Model("gravity*u**2/2", {"u": drop}, numbers, **box, **more)


def _dewetting(dice):
    """The fastest wave of the built-in equation grows into one drop, which rain may feed or a wind may shift."""
    epsilon, depth, has_walls = dice.between(0.05, 0.3), dice.between(2.2, 3.2), dice.chance(0.5)
    mean, k = short(depth * epsilon), short(math.sqrt((3 / depth**4 - 4 / depth**5) / 2) / epsilon)
    end = short(dice.scale(3, 100) / (mean**3 * k**4))
    film = Field(f"{mean}*(1 + {dice.between(0.05, 0.2)}*cos(k*x))", "u**3", kappa=1)
    numbers = {"epsilon": epsilon, "gravity": short(dice.between(0, 0.1) * k**2), "k": k}
    drive = any_drive(dice, end) if dice.chance(0.5) else None
    if drive and has_walls:
        film.source, numbers["rain"] = f"rain*{drive.formula}*(1 + cos(k*x))", short(mean / 5)
    elif drive:
        film.flux, numbers["shift"] = (f"shift*{drive.formula}*u",), short(0.2 / k)
    box = ((math.pi / k,), (64,), ("x",)) if has_walls else ((2 * math.pi / k,), (128,), ())
    return Model(DISJOINING, {"u": film}, numbers, *box, end, "thin-film", drive=drive)


def _loaded(dice):
    """A load dents a flat film under an elastic sheet."""
    drive = any_drive(dice)
    film = Field("1", "pace*h**3", kappa=dice.between(0.2, 1), bending=dice.between(0.1, 0.5))
    numbers = {"pace": dice.scale(0.05, 1), "push": dice.between(0.1, 0.25)}
    return Model(f"push*{drive.formula}*exp(cos(x) - 1)*h/pace", {"h": film}, numbers, **dice.box(32), drive=drive)


def _manufactured(dice):
    """A drop in 2D sinks as a formula says, under the source that makes that so."""
    floor, features = _contrast(dice, 1e5)
    height, shape = "(exp(-decay*t)/4)", "(1 + cos(x))*(1 + cos(y))"
    u = f"(layer + {height}*{shape})"
    # With w = -lap u, these are lap w and grad u . grad w for a height of 1.
    curvature = "(-cos(x) - cos(y) - 4*cos(x)*cos(y))"
    product = "(sin(x)**2*(1 + cos(y))*(1 + 2*cos(y)) + sin(y)**2*(1 + cos(x))*(1 + 2*cos(x)))"
    source = f"-{height}*(decay*{shape} + pace*{u}**2*({u}*{curvature} + 3*{height}*{product}))"
    drop = Field(u, "pace*u**3", source=source, kappa=1, exact=u)
    numbers = {"layer": floor, "decay": dice.between(0.3, 1), "pace": dice.scale(0.3, 10)}
    box = dice.box(dice.pick(24, 32), 24)
    return Model("0", {"u": drop}, numbers, **box, equation="custom", features=features)


def _levelling(dice):
    """A bump in 2D levels out in a light rain, in a corner between walls."""
    bump = f"{dice.between(0.3, 0.5)} + exp(cos(x) + {dice.between(0.6, 1.2)}*(cos(y) - 1) - 1)"
    numbers = {"epsilon": dice.between(0.05, 0.1), "gravity": dice.between(0.1, 1), "rain": dice.between(0.02, 0.1)}
    box = ((math.pi, math.pi), (24, 24), ("x", "y"))
    film = {"u": Field(bump, "u**3", source="rain", kappa=1)}
    return Model(DISJOINING, film, numbers, *box, dice.scale(0.2, 1), "thin-film", fineness=0.6)
