"""An array whose dimensions have meanings: space is put in order, and times and channels become choices."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice, product

import numpy as np

from solver.errors import InputError
from solver.readers.candidates import Candidate, Candidates, Rank, quote
from solver.readers.coordinates import TIME, is_rounded_axis, size_of, unevenness

CHANNEL = "channel"
MOST_FRAMES = 1000
_MOST_CHANNELS = 64

Index = tuple[int | slice, ...]


@dataclass(frozen=True)
class Dimension:
    """One dimension of an array. `role` is "x", "y", "z", `TIME`, `CHANNEL`, or None for space of no known name.

    Its length follows from `coordinates` or from `spacing`, in `unit`. `labels` name the channels.
    """

    name: str
    size: int
    role: str | None = None
    coordinates: np.ndarray | None = None
    unit: str = ""
    spacing: float = math.nan
    labels: Sequence[str] = ()

    @property
    def falls(self) -> bool:
        """Whether the largest coordinate comes first."""
        return self.coordinates is not None and bool(self.coordinates[0] > self.coordinates[-1])


def fields_in(
    name: str,
    dimensions: Sequence[Dimension],
    read: Callable[[Index], np.ndarray],
    *,
    notes: tuple[str, ...] = (),
    unit: str = "",
    is_run: bool = False,
    most_frames: int = MOST_FRAMES,
) -> Candidates:
    """A field for each channel and time: "h[channel 2]", "h[first]", "h[t=0.5]", "h[last]".

    `read(index)` gives a part of the array. If it `is_run`, the output of a solver, its plain name is its last frame.
    """
    if any(dimension.size == 0 for dimension in dimensions):
        return {}
    time = next((n for n, one in enumerate(dimensions) if one.role == TIME and one.size > 1), None)
    channels = [n for n, one in enumerate(dimensions) if one.role in (TIME, CHANNEL) and one.size > 1 and n != time]
    space = [n for n, one in enumerate(dimensions) if one.size > 1 and n != time and n not in channels]
    axes = [dimensions[n] for n in space]
    # An axis with no known name takes a letter that is left, the last such axis the first.
    left = (letter for letter in "xyz" if letter not in {axis.role for axis in axes})
    roles = [axis.role or next(left, "z") for axis in axes[::-1]][::-1]
    order = list(range(len(axes)))
    if len(set(roles)) == len(axes):
        order.sort(key=roles.__getitem__, reverse=True)
    shape = tuple(axes[n].size for n in order)
    extents = [axis.size * axis.spacing if axis.coordinates is None else axis.coordinates for axis in axes]
    size = size_of([extents[n] for n in order[::-1]], [axes[n].unit for n in order[::-1]])
    rising = tuple(slice(None, None, -1 if axis.falls else 1) for axis in axes)
    notes += tuple(f"The coordinate {quote(a.name)} falls in the file, so it was reversed." for a in axes if a.falls)
    for letter, axis in zip("xyz", (axes[n] for n in order[::-1]), strict=False):
        if axis.name and axis.role != letter and len(axes) > 1:
            notes += (f"Its dimension {quote(axis.name)} was read as {letter}.",)

    def load(at: dict[int, int]) -> np.ndarray:
        for axis in axes:
            if axis.coordinates is not None and not is_rounded_axis(axis.coordinates):
                raise InputError(unevenness(quote(axis.name), axis.coordinates))
        index = tuple(slice(None) if n in space else at.get(n, 0) for n in range(len(dimensions)))
        return read(index)[rising].transpose(order)

    def part(at: dict[int, int], *more: str) -> Candidate:
        return Candidate(shape, partial(load, at), notes + more, size, unit)

    found = {}
    numbers = (range(min(dimensions[n].size, _MOST_CHANNELS)) for n in channels)
    choices = list(islice(product(*numbers), _MOST_CHANNELS))
    for chosen in choices:
        at = dict(zip(channels, chosen, strict=True))
        stem = name + "".join(f"[{_channel(dimensions[n], number)}]" for n, number in at.items())
        if time is None:
            found[stem] = part(at)
            continue
        if is_run:
            found[stem] = part(at | {time: dimensions[time].size - 1}, "This is the last frame of the run.")
        for number, label, note in frames_of(dimensions[time], most_frames // len(choices)):
            rank = Rank.MAIN if label in ("first", "last") and not is_run else Rank.EXTRA
            found[f"{stem}[{label}]"] = part(at | {time: number}, note).ranked(rank)
    return found


def _channel(dimension: Dimension, number: int) -> str:
    named = len(set(dimension.labels)) == dimension.size
    return dimension.labels[number] if named else f"{dimension.name or CHANNEL} {number + 1}"


def frames_of(time: Dimension, most: int) -> Iterator[tuple[int, str, str]]:
    """The index, the label and a description of at most `most` frames, evenly spread."""
    numbers = np.unique(np.linspace(0, time.size - 1, max(min(time.size, most), 2)).round().astype(int)).tolist()
    times = [] if time.coordinates is None else [f"{time.coordinates[number]:.8g}" for number in numbers]
    timed = len(set(times)) == len(numbers)
    for place, number in enumerate(numbers):
        count = f"{number + 1} of {time.size}"
        label = {0: "first", time.size - 1: "last"}.get(number, f"t={times[place]}" if timed else count)
        yield number, label, f"This is frame {count}{f', at t = {times[place]}' if timed else ''}."
