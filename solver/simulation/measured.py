"""What is done to measured data on its way to a start, and what is doubtful about it, in words."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from solver.grids import Grid, describe_shape, level, rise, seams, tilted_axes


def calibration(start: SimpleNamespace, low: float, high: float) -> tuple[float, float]:
    """The scale and the offset that the settings `start` give to data from `low` to `high`."""
    if not start.range:
        return start.scale, start.offset
    if high == low:
        return 0.0, sum(start.range) / 2
    scale = (start.range[1] - start.range[0]) / (high - low)
    return scale, start.range[0] - scale * low


class Values(NamedTuple):
    """The extremes and the mean of some data, and the jump between its opposite edges where they do not meet."""

    low: float
    high: float
    mean: float
    seams: dict[str, float]

    @classmethod
    def of(cls, values: np.ndarray) -> "Values":
        return cls(float(values.min()), float(values.max()), float(values.mean()), seams(values))


class Survey(NamedTuple):
    """All that must be known of some data to tell, without its values, what any settings `start` would make of it.

    `rise` is that of its best plane, and `tilted` are the axes along which that looks like the tilt of a scan.
    """

    shape: tuple[int, ...]
    unit: str
    raw: Values
    levelled: Values
    rise: float
    tilted: list[str]

    @classmethod
    def of(cls, values: np.ndarray, unit: str = "") -> "Survey":
        levelled = Values.of(level(values))._replace(mean=0.0)
        return cls(values.shape, unit, Values.of(values), levelled, rise(values), tilted_axes(values))

    def outcome(self, start: SimpleNamespace) -> Values:
        """The values once they are levelled and scaled, before they are resampled."""
        values = self.levelled if start.level else self.raw
        scale, offset = calibration(start, values.low, values.high)
        low, high = sorted((offset + scale * values.low, offset + scale * values.high))
        jumps = {axis: abs(scale) * jump for axis, jump in values.seams.items()}
        return Values(low, high, offset + scale * values.mean, jumps)

    def edits(self, start: SimpleNamespace) -> Iterator[str]:
        """A sentence for each thing that is done to the data, but for resampling, in order."""
        if start.level:
            plane = f"a plane that rises by {self._amount(self.rise)} across the data"
            yield f"Levelling removed {plane}, and the mean of {self._amount(self.raw.mean)}."
        low, high, mean, _ = self.outcome(start)
        outcome = f"from {low:.4g} to {high:.4g}, with a mean of {mean:.4g}"
        if start.range:
            yield f"Rescaled to a range, the values run {outcome}."
        elif (start.scale, start.offset) != (1, 0):
            yield f"Scaled by {start.scale:.6g} and offset by {start.offset:.6g}, the values run {outcome}."
        if start.flip:
            yield f"It was flipped along {'y' if len(self.shape) > 1 else 'x'}."
        if start.mirror:
            yield f"It was mirrored to {describe_shape(self._joined(start))} points, so that opposite edges meet."
        if start.smooth:
            yield f"It was blurred over a length of {start.smooth:g}."

    def resampling(self, start: SimpleNamespace, grid: Grid) -> str:
        """That the data is resampled to fit the grid, or "" if it is not."""
        shape = self._joined(start)
        if shape == grid.shape or len(shape) != grid.ndim:
            return ""
        is_thinned = any(theirs > ours for theirs, ours in zip(shape, grid.shape, strict=True))
        loss = ", which drops its finest detail" if is_thinned else ""
        return f"It was resampled from {describe_shape(shape)} to the grid's {describe_shape(grid.shape)} points{loss}."

    def doubt(self, start: SimpleNamespace, grid: Grid, table: str = "initial") -> str:
        """That the data is tilted, or else that it has a seam, or "". `table` is where its settings stand."""
        jumps = {} if start.mirror else self.outcome(start).seams
        axes = [axis for axis in jumps if axis not in grid.walls]
        unwrapped = f"does not wrap around in {' and '.join(axes)}"
        if self.tilted and not start.level:
            tilt = f"The data is tilted{f', and {unwrapped}' if axes else ''}"
            rest = self._amount(self.levelled.high - self.levelled.low)
            mean = "" if start.range else f", and give the mean that you want as {table}.offset"
            return (
                f"{tilt}: its best plane rises by {self._amount(self.rise)}, and the rest spans {rest}. "
                f"Unless that slope is real, set {table}.level = true{mean}."
            )
        if not axes:
            return ""
        return (
            f"The data {unwrapped}: opposite edges differ by up to {max(jumps[axis] for axis in axes):.3g} in the "
            "start, and the periodic box joins them in a seam. "
            f"Walls (grid.walls) or mirroring the data ({table}.mirror = true) remove it."
        )

    def _joined(self, start: SimpleNamespace) -> tuple[int, ...]:
        return tuple(2 * size for size in self.shape) if start.mirror else self.shape

    def _amount(self, value: float) -> str:
        # What is left of rounding would only puzzle.
        is_nothing = abs(value) < 1e-12 * max(abs(self.raw.low), abs(self.raw.high))
        return f"{0 if is_nothing else value:.4g} {self.unit}".strip()
