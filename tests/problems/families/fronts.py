"""A front invades an unstable state, where any error grows as exp(t). Rounding stays harmless up to t = 25."""

from tests.problems.dice import short
from tests.problems.model import Field, Model

_WAVE = "1/(1 + exp((x - 20)/sqrt(6) - 5*t/6))**2"  # Ablowitz and Zeppetella's solution of Fisher's equation


def draw(dice):
    end, kind = (
        dice.pick(dice.between(10, 24), dice.between(24, 25), dice.between(24, 25)),
        dice.pick("wave", "wave", "colony", "two phases"),
    )
    if kind == "wave":
        start, box = _WAVE, ((short(45 + 2.05 * end),), (128,), ("x",))
    else:
        end, has_walls = min(end, dice.between(12, 18)), dice.chance(0.6)
        end = end if has_walls else short(end * 0.6)
        reach = short(8 + 2 * end)
        start = f"{dice.between(0.2, 0.9)}*exp(-((x - {0 if has_walls else reach})/3)**2)"
        box = ((reach,), (96,), ("x",)) if has_walls else ((2 * reach,), (128,), ())
    exact = _WAVE if kind == "wave" else ""
    if kind != "two phases" and dice.chance(0.6):
        equation, energy, field = "system", "u**2/2", Field(start, "1", source="u*(1 - u)", exact=exact)
    else:
        energy = "u**4/4 - u**2/2" if kind == "two phases" else "u**3/3 - u**2/2"
        equation, field = "custom", Field(start, relaxation="1", kappa=1, exact=exact)
    return Model(energy, {"u": field}, {}, *box, end, equation, features={"invading front"}, longest_step=0.3)
