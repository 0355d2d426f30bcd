"""The map of energy stability over the step h and one coefficient of the splitting."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from solver.errors import InputError
from solver.grids import describe_shape
from solver.scenario import Scenario
from solver.simulation import initial_field
from solver.stepping import SCHEMES
from solver.studies import axes, defaults
from solver.studies.methods import method_label
from solver.studies.study import Report
from solver.studies.tasks import Outcome, Task

if TYPE_CHECKING:
    import xarray as xr

NOT_COMPUTED = -1
_MOST_CELLS = 10**6
_MOST_STEPS = 10**9


class StabilityMap(Report):
    """For each value of `vary` (alpha, m1 or m2) and each step size, the first of `steps` steps to raise the energy.

    `first_rise[value, step_size]` is 0 where no step does, and -1 until the cell has been computed.

        StabilityMap(Scenario.preset("five-holes"), vary="alpha", values=[0.7, 0.9], step_sizes=[0.1]).run().first_rise
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        vary: str = "alpha",
        values: Iterable[float] | None = None,
        step_sizes: Iterable[float] | None = None,
        steps: int = defaults.STEPS,
    ) -> None:
        if vary not in (allowed := dict.fromkeys(["alpha", "m1", "m2", *axes.coefficients(scenario)])):
            raise InputError(f'vary = "{vary[:60]}": must be one of {", ".join(allowed)}.')
        if not 1 <= steps <= _MOST_STEPS:
            raise InputError(f"steps = {steps}: must be from 1 to {_MOST_STEPS:,}.")
        initial_field(scenario)
        if values is None:
            values = axes.spread(*defaults.value_range(scenario, vary), defaults.RESOLUTION)
        if step_sizes is None:
            step_sizes = axes.spread(*defaults.step_range(scenario, vary), defaults.RESOLUTION, logarithmic=True)
        self.scenario, self.vary, self.steps = scenario, vary, steps
        self.values = axes.numbers("values", values, positive=False)
        self.step_sizes = axes.numbers("step sizes", step_sizes, positive=True)
        self.size = len(self.values) * len(self.step_sizes)
        if self.size > _MOST_CELLS:
            raise InputError(f"A map of {self.size:,} cells is too large: the limit is {_MOST_CELLS:,}.")
        for extreme in (np.argmin, np.argmax):
            self.cell(int(extreme(self.values)), int(extreme(self.step_sizes)))
        self.first_rise = np.full((len(self.values), len(self.step_sizes)), NOT_COMPUTED, np.int32)
        self._order = _coarse_first(*self.first_rise.shape)

    def cell(self, row: int, column: int) -> Scenario:
        """The run that decides one cell."""
        h = self.step_sizes[column]
        span = {"time.step": h, "time.end": h * self.steps, "time.tolerance": None}
        return self.scenario.replace(axes.setting(self.scenario, self.vary, self.values[row]) | span)

    def task(self, index: int) -> Task:
        return Task(self.cell(*self._order[index]), stops_on_rise=True)

    def keep(self, index: int, outcome: Outcome) -> None:
        self.first_rise[self._order[index]] = outcome.first_rise

    def ordered(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The values, the step sizes and `first_rise`, with both axes rising."""
        rows, columns = np.argsort(self.values), np.argsort(self.step_sizes)
        return np.array(self.values)[rows], np.array(self.step_sizes)[columns], self.first_rise[np.ix_(rows, columns)]

    def threshold(self, step_size: float) -> float:
        """The lowest value from which all hold at this step size. NaN if the highest fails."""
        values, step_sizes, first_rise = self.ordered()
        holding = _leading(first_rise[::-1, list(step_sizes).index(step_size)] == 0)
        return float(values[-holding]) if holding else math.nan

    def paper_threshold(self) -> float | None:
        """What Orizaga and Witelski found for this scheme and kind of equation, if they tried it."""
        equation, scheme = self.scenario.equation, self.scenario.scheme
        if SCHEMES[scheme.name].iterates and (scheme.iterations > 1 or scheme.extrapolate):
            return None
        if self.vary == "alpha" and equation.order == 4:
            return SCHEMES[scheme.name].threshold
        found = {("m1", "cahn-hilliard", "be"): 1.0, ("m1", "thin-film", "imex1"): 1000.0}
        return found.get((self.vary, equation.name, scheme.name))

    def caption(self) -> str:
        return (
            f"{method_label(self.scenario)}, {self.steps} steps on {describe_shape(self.scenario.grid.shape)} points."
        )

    def summary(self) -> str:
        """The measured threshold in words: at the step nearest to the scenario's own, and at the longest that holds."""
        if not self.finished:
            return f"{self.done} of {self.size} cells are computed, which is too few to state a threshold."
        _, step_sizes, first_rise = self.ordered()
        name, holds = axes.symbol(self.vary), first_rise == 0
        if holds.all() or not holds.any():
            verdict = "stable" if holds.all() else "unstable"
            return f"Every cell is {verdict}, so the threshold lies outside these ranges."
        nearest = int(np.argmin(np.abs(np.log(step_sizes / self.scenario.time.step))))
        longest = int(np.flatnonzero(holds.any(axis=0))[-1])
        sentences = [f"At h = {step_sizes[nearest]:g}, {self._where(holds[:, nearest])}."]
        if longest != nearest:
            which = "the longest step tried" if longest == len(step_sizes) - 1 else "the longest step that ever holds"
            sentences.append(f"At h = {step_sizes[longest]:g}, {which}, {self._where(holds[:, longest])}.")
        if (paper := self.paper_threshold()) is not None:
            sentences.append(f"The paper's threshold, on its own test problem, is {name} ≈ {paper:g}.")
        return " ".join(sentences)

    def _where(self, holds: np.ndarray) -> str:
        values, name = np.sort(self.values), axes.symbol(self.vary)
        if holds.all() or not holds.any():
            return f"{'every' if holds.all() else 'no'} {name} tried is stable"
        if top := _leading(holds[::-1]):
            return f"the run is stable for {name} ≥ {values[-top]:g} and fails at {name} = {values[-top - 1]:g}"
        stable = values[holds]
        if len(stable) > 4:
            return f"{len(stable)} values of {name} between {stable[0]:g} and {stable[-1]:g} are stable, but no higher"
        return f"the run is stable only for {name} = {', '.join(f'{value:g}' for value in stable)}"

    def dataset(self) -> xr.Dataset:
        import xarray as xr

        meaning = "the first step that fails the energy test; 0 where none does, -1 where not computed"
        return xr.Dataset(
            {"first_rise": (("value", "step_size"), self.first_rise.copy(), {"long_name": meaning})},
            {
                "value": ("value", list(self.values), {"long_name": self.vary}),
                "step_size": ("step_size", list(self.step_sizes), {"long_name": "h"}),
            },
            {"vary": self.vary, "steps": self.steps},
        )

    def rows(self) -> list[dict[str, object]]:
        """One row for each cell, with no result where it has not been computed."""
        cells = zip(product(self.values, self.step_sizes), self.first_rise.ravel().tolist(), strict=True)
        return [
            {self.vary: value, "step_size": h, "first_rise": "" if rise == NOT_COMPUTED else rise}
            for (value, h), rise in cells
        ]


def _leading(flags: np.ndarray) -> int:
    return int(np.cumprod(flags).sum())


def _coarse_first(rows: int, columns: int) -> list[tuple[int, int]]:
    """All cells, such that those so far are always spread over the whole map."""
    row_depth, column_depth = _depths(rows), _depths(columns)

    def turn(cell: tuple[int, int]) -> tuple[int, int]:
        depths = row_depth[cell[0]], column_depth[cell[1]]
        return max(depths), -min(depths)

    return sorted(product(range(rows), range(columns)), key=turn)


def _depths(count: int) -> list[int]:
    """How many halvings of the whole range it takes to reach each index."""
    depths, spans = [0] * count, [(0, count - 1, 1)]
    for low, high, depth in spans:
        if high - low > 1:
            middle = (low + high) // 2
            depths[middle] = depth
            spans += [(low, middle, depth + 1), (middle, high, depth + 1)]
    return depths
