"""The random choices that make a problem."""

import math
import random


def short(value):
    """A number with four digits, so that a problem reads well and does not depend on a machine's rounding."""
    return float(f"{value:.4g}")


class Dice:
    """Draws from a seed. It uses only `random.random`, whose sequence is the same in every version of Python."""

    def __init__(self, seed):
        self._next = random.Random(seed).random

    def chance(self, probability):
        return self._next() < probability

    def pick(self, *choices):
        return choices[int(self._next() * len(choices))]

    def between(self, low, high):
        return short(low + (high - low) * self._next())

    def scale(self, low, high):
        """A positive number whose logarithm is uniform."""
        return short(low * (high / low) ** self._next())

    def box(self, *points):
        """A `Model`'s box in which cos(x) and cos(y) are the longest waves, with walls on some axes."""
        walls = tuple(axis for axis in "xy"[: len(points)] if self.chance(0.4))
        lengths = tuple(math.pi if axis in walls else 2 * math.pi for axis in "xy"[: len(points)])
        return {"lengths": lengths, "points": points, "walls": walls}
