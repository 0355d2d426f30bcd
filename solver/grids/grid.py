"""The periodic box: its points and its wavenumbers. Arrays are indexed (z, y, x); settings list x first."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


def describe_shape(shape: Sequence[int]) -> str:
    """An array's shape as users give a grid: x first."""
    return " × ".join(str(size) for size in reversed(shape))


@dataclass(frozen=True)
class Grid:
    points: tuple[int, ...]
    lengths: tuple[float, ...]

    @property
    def ndim(self) -> int:
        return len(self.points)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.points[::-1]

    @property
    def spectral_shape(self) -> tuple[int, ...]:
        """The shape of a real transform, which keeps half of the x axis."""
        return (*self.shape[:-1], self.points[0] // 2 + 1)

    @property
    def size(self) -> int:
        return math.prod(self.points)

    @property
    def volume(self) -> float:
        return math.prod(self.lengths)

    @property
    def spacings(self) -> tuple[float, ...]:
        return tuple(length / count for length, count in zip(self.lengths, self.points, strict=True))

    def coordinates(self) -> dict[str, np.ndarray]:
        """x, y and z, each shaped to broadcast against a field."""
        return {
            "xyz"[axis]: self._along(axis, np.arange(count) * self.lengths[axis] / count)
            for axis, count in enumerate(self.points)
        }

    def wavenumbers(self) -> list[np.ndarray]:
        """kx, ky and kz, each shaped to broadcast against a real transform."""
        return [
            self._along(axis, 2 * np.pi * (np.fft.fftfreq if axis else np.fft.rfftfreq)(count, self.spacings[axis]))
            for axis, count in enumerate(self.points)
        ]

    def derivative_wavenumbers(self) -> list[np.ndarray]:
        """The same without an even grid's Nyquist mode, whose first derivative vanishes at every point."""
        return [
            k * (2 * np.arange(k.size) != count).reshape(k.shape)
            for k, count in zip(self.wavenumbers(), self.points, strict=True)
        ]

    def k_squared(self) -> np.ndarray:
        return sum((k**2 for k in self.wavenumbers()), np.zeros(self.spectral_shape))

    def multiplicity(self) -> np.ndarray:
        """How many modes each column of a real transform stands for, in Parseval's sum."""
        modes = np.arange(self.spectral_shape[-1])
        return np.where((modes == 0) | (2 * modes == self.points[0]), 1.0, 2.0)

    def _along(self, axis: int, values: np.ndarray) -> np.ndarray:
        return values.reshape([-1 if other == axis else 1 for other in reversed(range(self.ndim))])
