"""Derivatives and interpolation along one axis, as dense matrices built from sines and cosines."""

import numpy as np


def places(length, count, has_walls):
    """Where the points of an axis lie."""
    return (np.arange(count) + has_walls / 2) * length / count


class Axis:
    """A periodic axis has an odd number of points, so that every wave has a derivative. Walls are mirrors."""

    def __init__(self, length, count, has_walls):
        count += not has_walls and count % 2 == 0
        self.places = places(length, count, has_walls)
        n = np.arange(count)
        self._k = n * np.pi / length if has_walls else (n + 1) // 2 * 2 * np.pi / length
        self._phase = 0 if has_walls else np.where((n > 0) & (n % 2 == 0), np.pi / 2, 0)
        waves = self._waves(self.places)
        self._analysis = (waves / (waves**2).sum(0)).T
        self.gradient = -self._k * np.sin(np.outer(self.places, self._k) - self._phase) @ self._analysis
        self.divergence = -self.gradient.T

    def _waves(self, x):
        return np.cos(np.outer(x, self._k) - self._phase)

    def interpolation(self, x):
        """The matrix that takes values at the points to values at x."""
        return self._waves(x) @ self._analysis


def along(axis, matrix, values):
    """The matrix applied along x (0) or y (1) of arrays that are indexed (..., y, x)."""
    return matrix @ values if axis else values @ matrix.T
