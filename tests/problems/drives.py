"""Functions of t that are easy to miss: pulses, switches, and trains of pulses that vanish at every frame."""

import math
from dataclasses import dataclass

from tests.problems.dice import short


@dataclass
class Drive:
    """A formula that is never negative, and whose integral over the run is about 1. With gain = 0 it vanishes."""

    formula: str
    numbers: dict
    breaks: list  # its jumps and kinks, and enough other times that no part of it lies unseen between two
    features: set
    frames: int = 0  # the number of frames that hides it, if there is one


_S = "((t - when)/width)"
_TAILS = (-20, -8, -3, 0, 3, 8, 20)
# The formula, its integral in widths, and its breaks in widths from `when`.
_PULSES = {
    "gaussian": (f"exp(-{_S}**2)", math.sqrt(math.pi), (-5, -2, 0, 2, 5)),
    "sech": (f"sech({_S})", math.pi, _TAILS),
    "box": ("step(t - when)*step(when + width - t)", 1, (0, 1)),
    "window": (f"(tanh({_S} + 2) - tanh({_S} - 2))", 8, (-12, -5, -2, 2, 5, 12)),
    "triangle": (f"max(0, 1 - abs({_S}))", 1, (-1, 0, 1)),
    "cusp": (f"exp(-abs({_S}))", 2, _TAILS),
}
_SWITCHES = {
    "step": ("step(t - when)", (0,)),
    "tanh ramp": (f"(1 + tanh({_S}))/2", (-10, -3, 0, 3, 10)),
    "linear ramp": (f"min(1, max(0, {_S}))", (0, 1)),
}


def pulse(dice, end, margin):
    kind = dice.pick(*_PULSES)
    formula, area, breaks = _PULSES[kind]
    when, width, features = _moment(dice, end, margin)
    numbers = {"gain": short(1 / (area * width)), "when": when, "width": width}
    return Drive(f"gain*{formula}", numbers, [when + n * width for n in breaks], {"pulse", kind, *features})


def switch(dice, end, margin):
    kind = dice.pick(*_SWITCHES)
    formula, breaks = _SWITCHES[kind]
    when, width, features = _moment(dice, end, margin)
    numbers = {"gain": short(1 / (end - when)), "when": when, "width": width}
    features -= {"very short"}
    return Drive(f"gain*{formula}", numbers, [when + n * width for n in breaks], {"switch", kind, *features})


def train(dice, end, margin):
    """Pulses whose period divides the spacing of the frames."""
    frames = dice.pick(1, 2, 4, 5, 10)
    count = frames * dice.pick(1, 2 if frames > 2 else 4)
    power, mean = dice.pick((2, 1 / 2), (8, 35 / 128))
    numbers = {"gain": short(1 / (mean * end)), "period": end / count}
    breaks = [end * n / (2 * count) for n in range(2 * count)]
    return Drive(f"gain*sin(pi*t/period)**{power}", numbers, breaks, {"periodic in t"}, frames)


def beam(dice, end, length):
    """A spot that crosses a 1D box once, and fades towards its ends. It is far from the box at all other times."""
    when, width, features = _moment(dice, end, 1e-5)
    formula = f"gain*exp(-({_S} - 6*x/span + 3)**2)*sin(pi*x/span)**4"
    numbers = {"gain": short(1 / width), "when": when, "width": width, "span": length}
    return Drive(formula, numbers, [when + n * width for n in range(-8, 9, 2)], {"moving", *features})


def any_drive(dice, end=1.0, margin=1e-5):
    """A pulse, a switch or a train. At least the share `margin` of the run follows a pulse or a switch."""
    return dice.pick(pulse, pulse, pulse, pulse, switch, switch, train)(dice, end, margin)


def _moment(dice, end, margin):
    """A time, a width of which 25 fit on either side of it, and the words for both."""
    place = dice.pick("early", "midway", "midway", "late")
    shares = {"early": dice.scale(1e-5, 0.05), "midway": dice.between(0.1, 0.8), "late": 1 - dice.scale(margin, 0.2)}
    share = shares[place]
    width = dice.scale(1e-7, min(share, 1 - share) / 25)
    return end * share, short(end * width), {place, "very short"} if width < 1e-6 else {place}
