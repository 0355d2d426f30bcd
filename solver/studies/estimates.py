"""The errors of a run in time and in space, from reference runs at falling tolerances and on finer grids.

With u the run, v a converged run on its grid and w one on a finer grid, the error in time is u - v and the error in
space is v - w. Each is measured as a root mean square over the standard deviation of v, in the worst field.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from solver.scenario import Scenario
from solver.studies.states import by_name

NEGLIGIBLE = 1e-5  # a smaller error is bounded, and not measured
GOOD = 0.01  # a smaller error cannot be seen in a picture
_MARGIN = 2.5  # an error that is this many times its uncertainty is right to within a factor of two
_FLAT = 1e-9  # of a field's size: below this its standard deviation is rounding


class Reference(NamedTuple):
    """A run of `auto` with this tolerance, on `refinement` times the points along each axis."""

    tolerance: float
    refinement: float = 1


@dataclass(frozen=True, eq=False)
class Estimate:
    """An error's `size`, how far that may be off, and the `difference` of the two states. Unknown, it is NaN."""

    size: float = math.nan
    uncertainty: float = math.nan
    difference: np.ndarray | None = None

    @property
    def is_measured(self) -> bool:
        """Whether the size is right to within a factor of two. If not, only `bound` can be trusted."""
        return self.size >= _MARGIN * self.uncertainty

    @property
    def bound(self) -> float:
        """The most that the error may be."""
        return self.size + self.uncertainty


@dataclass
class Comparison:
    """The final state of a run, and those of the references so far, all on the points of the scenario's grid."""

    scenario: Scenario
    own: np.ndarray
    references: dict[Reference, np.ndarray] = field(default_factory=dict)

    def tolerances(self, refinement: float = 1) -> list[float]:
        """Those of the references on one grid, loosest first."""
        return sorted((run.tolerance for run in self.references if run.refinement == refinement), reverse=True)

    @property
    def finest(self) -> float:
        """The largest refinement among the references."""
        return max((run.refinement for run in self.references), default=1)

    @property
    def best(self) -> np.ndarray:
        """The tightest reference on the run's own grid, or else on the finest one, or else the run."""
        for refinement in (1, self.finest):
            if tolerances := self.tolerances(refinement):
                return self.references[Reference(tolerances[-1], refinement)]
        return self.own

    def sizes(self, difference: np.ndarray) -> dict[str, float]:
        """The root mean square of a difference over the standard deviation, for each field and for the velocity."""
        groups: dict[str, list[tuple[float, float]]] = {}
        parts = by_name(self.scenario, difference)
        for name, values in by_name(self.scenario, self.best).items():
            variance = max(float(values.var()), (_FLAT * float(np.abs(values).max())) ** 2, 1e-300)
            group = name if name in self.scenario.equation.field_names else "velocity"
            groups.setdefault(group, []).append((float(np.mean(parts[name] ** 2)), variance))
        return {name: math.sqrt(np.divide(*np.sum(pairs, axis=0))) for name, pairs in groups.items()}

    def worst_field(self, difference: np.ndarray) -> str:
        """The name of the field in which a difference is largest."""
        return max(self.scenario.equation.field_names, key=self.sizes(difference).__getitem__)

    def size(self, difference: np.ndarray) -> float:
        """A difference's size in its worst field."""
        return self.sizes(difference)[self.worst_field(difference)]

    def reference_error(self, tolerance: float) -> float:
        """The error in time of a reference on the run's own grid. It is infinite while there is only one."""
        tolerances = self.tolerances()
        if len(tolerances) < 2:
            return math.inf
        # A tenth of the tolerance leaves at most a third of the error, which is half of what it removes.
        tightest = self.size(self.references[Reference(tolerances[-2])] - self.best) / 2
        return tightest if tolerance <= tolerances[-1] else self.size(self.references[Reference(tolerance)] - self.best)

    def in_time(self) -> Estimate:
        """The run against the tightest reference on its grid."""
        if len(tolerances := self.tolerances()) < 2:
            return Estimate()
        difference = self.own - self.best
        return Estimate(self.size(difference), self.reference_error(tolerances[-1]), difference)

    def in_space(self, refinement: float = 1) -> Estimate:
        """One grid against the finest, at the tightest tolerance that both have."""
        shared = [one for one in self.tolerances(self.finest) if one in self.tolerances(refinement)]
        if refinement >= self.finest or not shared or len(self.tolerances()) < 2:
            return Estimate()
        differences = [
            self.references[Reference(one, refinement)] - self.references[Reference(one, self.finest)]
            for one in shared[-2:]
        ]
        # The two runs' errors in time mostly cancel, which shows once the difference is known at two tolerances.
        uncertainty = self.size(differences[0] - differences[1]) / 2 if len(differences) > 1 else math.inf
        return Estimate(self.size(differences[-1]), min(uncertainty, self.reference_error(shared[-1])), differences[-1])
