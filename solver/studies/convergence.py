"""The error at the end time, for several schemes, against the step h, the tolerance or M2."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterable, Mapping
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from solver.errors import InputError
from solver.grids import resample
from solver.results import Result
from solver.scenario import Scenario
from solver.simulation import initial_fields
from solver.stepping import SCHEMES
from solver.studies import axes, defaults
from solver.studies.instability import band_amplitudes, has_grown_short_waves, splitting_in_words
from solver.studies.methods import method_label, method_settings, usual_methods
from solver.studies.references import (
    ComputedSolution,
    KnownSolution,
    Richardson,
    TightTolerance,
    exact_solution,
    l1_distance,
)
from solver.studies.report import Report
from solver.studies.same_problem import Past, require_same_mass, require_same_problem
from solver.studies.settling import distance_from_limit
from solver.studies.states import state_names
from solver.studies.study import Study
from solver.studies.style import Curve
from solver.studies.tasks import Outcome, Task

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

_FITTED = 3
_TIGHTEST = 1e-12
_ROUNDING = 1e-13  # of the integral of |u|
# An error is trusted when it is this many times the reference's own.
_MARGIN = 3
_SAME_MOMENT = 0.8  # the ratio of two times
_FORMAL_RANGE = (0.85, 1.25)  # of a fitted order, as shares of the formal one


class Convergence(Report):
    """`errors[scheme, value]`: the integral of |U - reference| at the scenario's end, NaN until known or if broken.

    `schemes` are names such as "be4", "imex2" or "auto", or else labels mapped to the settings that they stand for.
    `vary` is "step", "tolerance" (with automatic steps), or "m2" at the scenario's own step. The default is the
    tolerance if `auto` is among the schemes, and else the step. `reference` is the true field at the end, or a
    `Result` that ends on it; without one, a more accurate run stands in. "exact" makes it the paper's forced problem,
    whose solution is known.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        schemes: Iterable[str] | Mapping[str, Mapping[str, Any]] | None = None,
        vary: str | None = None,
        values: Iterable[float] | None = None,
        reference: np.ndarray | Result | KnownSolution | ComputedSolution | str | None = None,
    ) -> None:
        if vary not in (None, *(allowed := ("step", "tolerance", axes.coefficients(scenario)[-1]))):
            raise InputError(f'vary = "{str(vary)[:60]}": must be one of {", ".join(allowed)}.')
        if scenario.equation.has_noise:
            raise InputError(
                "With thermal noise each step size draws other noise, so runs do not converge to one field."
            )
        self._start = initial_fields(scenario)
        self._scale = sum(float(np.abs(u).mean()) for u in self._start) * scenario.grid.volume
        self.scenario = scenario.replace({"time.tolerance": None})
        if schemes is None:
            schemes = ["auto"] if scenario.is_auto and vary in (None, "tolerance") else usual_methods()
        self._scenarios = self._named(schemes)
        past = reference.past if isinstance(reference, KnownSolution) else reference
        makers = [*self._scenarios.values(), *([past.origin] if isinstance(past, Result | Past) else [])]
        # Beside one of the paper's schemes, `auto` must take the same flux, or the two would not converge to one field.
        self._flux = {} if all(one.is_auto for one in makers) else {"scheme.flux": "points"}
        self.labels, has_auto = list(self._scenarios), any(one.is_auto for one in self._scenarios.values())
        self.vary = vary = vary or ("tolerance" if has_auto else "step")
        if has_auto and vary != "tolerance":
            raise InputError("auto chooses its own step and splitting, so vary its tolerance, or leave auto out.")
        name = {"step": "step sizes", "tolerance": "tolerances"}.get(vary, "values")
        self.values = axes.numbers(name, self._usual_values() if values is None else values, positive=True)
        if (
            vary != "tolerance"
            and (h := max(self.values) if vary == "step" else scenario.time.step) > scenario.time.end
        ):
            raise InputError(f"The step h = {h:g} is longer than the run, to t = {scenario.time.end:g}.")
        self.forced = isinstance(reference, str)
        self.reference = self._reference(reference)

        shape = len(self.labels), len(self.values)
        self.size = math.prod(shape)
        self.evaluations, self.first_rise, self.breakdown = (np.zeros(shape, np.int64) for _ in range(3))
        self._errors = np.full(shape, math.nan)
        self._order = sorted(product(range(shape[0]), range(shape[1])), key=lambda cell: -self.values[cell[1]])
        self._unmeasured: dict[tuple[int, int], np.ndarray] = {}
        self._measuring = threading.Lock()
        self._ended = np.zeros(shape, bool)
        self._rising = [int(column) for column in np.argsort(self.values)]
        self._has_short_waves = np.zeros(shape, bool)
        self._finest: dict[tuple[int, int], np.ndarray] = {}  # of each scheme, kept to tell where they head
        self._offsets: dict[str, float] = {}
        self.task(0), self.task(self.size - 1)

    def _named(self, schemes: Iterable[str] | Mapping[str, Mapping[str, Any]]) -> dict[str, Scenario]:
        if isinstance(schemes, Mapping):
            return {label: self.scenario.replace(changes) for label, changes in schemes.items()}
        curves = [
            self.scenario.replace(method_settings(name))
            for name in (schemes.split(",") if isinstance(schemes, str) else schemes)
        ]
        if not curves:
            raise InputError("Choose at least one scheme.")
        return {method_label(curve): curve for curve in curves}

    def _usual_values(self) -> Iterable[float]:
        if self.vary == "tolerance":
            return defaults.TOLERANCES
        if self.vary != "step":
            return axes.spread(*defaults.value_range(self.scenario, self.vary), 13)
        span = self.scenario.time
        return [span.end / (math.ceil(span.end / span.step * (1 - 1e-12)) * 2**count) for count in range(5)]

    def _reference(self, given: Any) -> KnownSolution | ComputedSolution:
        scenario, grid = self.scenario, self.scenario.grid
        if given is None and self.vary == "tolerance":
            return TightTolerance(scenario.replace(self._flux), max(min(self.values) / 100, _TIGHTEST))
        if given is None:
            return Richardson(scenario, min(self.values) / 2 if self.vary == "step" else scenario.time.step / 4)
        if isinstance(given, str):
            return exact_solution(scenario, given)
        if isinstance(given, ComputedSolution):
            return given
        if isinstance(given, Result):
            given = KnownSolution.of_result(given, "a stored run")
        known = given if isinstance(given, KnownSolution) else KnownSolution(np.asarray(given, float), "a given field")
        if known.field.ndim != grid.ndim:
            raise InputError(f"The reference is {known.field.ndim}D, but the scenario is {grid.ndim}D.")
        if known.past:
            require_same_problem(scenario, known.past, known.description)
        require_same_mass(scenario, known.field, known.description)
        description = known.description + f", for {scenario.equation.field_names[0]}" * (len(state_names(scenario)) > 1)
        if known.field.shape != grid.shape:
            description += ", resampled to the grid"
        return KnownSolution(resample(known.field, grid.shape, grid.walls), description)

    def parts(self) -> list[Study]:
        return [self.reference, self] if isinstance(self.reference, ComputedSolution) else [self]

    def task(self, index: int) -> Task:
        row, column = self._order[index]
        curve = self._scenarios[self.labels[row]]
        # Automatic steps land on every frame, which would keep them shorter than a loose tolerance allows.
        unbroken = {"time.frames": 1} if self.vary == "tolerance" else {}
        scenario = curve.replace(
            axes.setting(curve, self.vary, self.values[column]) | unbroken | (self._flux if curve.is_auto else {})
        )
        return Task(scenario, forced=self.forced, fields_at=(curve.time.end,))

    def keep(self, index: int, outcome: Outcome) -> None:
        cell = self._order[index]
        self.evaluations[cell], self.first_rise[cell] = outcome.evaluations, outcome.first_rise
        self.breakdown[cell] = outcome.breakdown
        if not outcome.breakdown:
            self._unmeasured[cell] = outcome.fields[0]
            self._measure()
        self._ended[cell] = True

    def _measure(self) -> None:
        """A run may finish before the reference does, and its field waits until then."""
        with self._measuring:
            while self._unmeasured and self.reference.field is not None:
                grid, truth, (cell, field) = self.scenario.grid, self.reference.field, self._unmeasured.popitem()
                # A given reference is one field, and stands for the first.
                field = field[0] if field.ndim > truth.ndim else field
                if self.vary == "step":
                    sound = band_amplitudes(grid, self._start), band_amplitudes(grid, truth)
                    self._has_short_waves[cell] = has_grown_short_waves(band_amplitudes(grid, field), *sound)
                if self._is_given and self._has_order and cell[1] in self._rising[:_FITTED]:
                    self._finest[cell] = field
                self._errors[cell] = l1_distance(grid, field, truth)

    @property
    def _is_given(self) -> bool:
        return isinstance(self.reference, KnownSolution) and not self.forced

    @property
    def _has_order(self) -> bool:
        return self.vary in ("step", "tolerance")

    def _symptoms(self, row: int) -> list[str]:
        """For each of a scheme's steps, rising, what shows that its run was unstable, or ""."""
        if self.vary != "step":
            return [""] * len(self.values)
        self._measure()
        rises, broken = self.first_rise[row, self._rising], self.breakdown[row, self._rising]
        # An instability comes after so many steps. A rise at one time, whatever the step, is the grid's doing.
        times = (rises * np.sort(self.values))[:2] * (broken[:2] == 0)
        is_the_grids = self.reference.rose or (len(times) == 2 and times.min() > _SAME_MOMENT * times.max())
        signs = {
            "it breaks down": broken > 0,
            "its shortest waves grow": self._has_short_waves[row, self._rising],
            "its energy rises": (rises > 0) & (not is_the_grids),
        }
        return [next((words for words, seen in signs.items() if seen[n]), "") for n in range(len(self.values))]

    def _unstable_from(self, label: str) -> tuple[float, str]:
        """The shortest step that was unstable, or infinity, and its symptom. Longer ones may only have ended sooner."""
        found = zip(sorted(self.values), self._symptoms(self.labels.index(label)), strict=True)
        return next(((h, symptom) for h, symptom in found if symptom), (math.inf, ""))

    def _offset(self) -> float:
        """The error of a given reference, where the finest runs of some scheme show it. Otherwise 0."""
        self._measure()
        columns = self._rising[:_FITTED]
        for row, label in enumerate(self.labels):
            runs = [self._finest.get((row, column)) for column in columns]
            known = [run for run in runs if run is not None]
            if label not in self._offsets and len(known) == len(runs) > 1 and self.reference.field is not None:
                steps = [self.values[column] for column in columns]
                order = self.formal_order(label) if self.vary == "step" else 0
                grid, truth = self.scenario.grid, self.reference.field
                self._offsets[label] = distance_from_limit(grid, self._start[0], known, steps, order, truth)
        return max(self._offsets.copy().values(), default=0.0)

    @property
    def errors(self) -> np.ndarray:
        """The errors by (scheme, value)."""
        self._measure()
        return self._errors

    def curve(self, label: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The values, rising, at which one scheme's error is known; the errors; and the evaluations of F."""
        row, rising = self.labels.index(label), np.argsort(self.values)
        known = rising[self.errors[row, rising] > 0]
        return np.array(self.values)[known], self._errors[row, known], self.evaluations[row, known]

    def formal_order(self, label: str) -> int:
        """The order that theory gives this scheme."""
        scheme = self._scenarios[label].scheme
        return 2 if scheme.name == "auto" else SCHEMES[scheme.name].order(scheme.iterations + scheme.extrapolate)

    def order(self, label: str) -> float:
        """The slope through the three smallest steps or tolerances whose errors stand clear of the reference's.

        It is NaN unless there are two. Unstable runs do not count.
        """
        step_sizes, errors, _ = self.curve(label)
        floor = np.fmax(_MARGIN * np.fmax(self.reference.error, self._offset()), _ROUNDING * self._scale)
        clear = (errors > floor) & (step_sizes < self._unstable_from(label)[0])
        if not self._has_order or clear.sum() < 2:
            return math.nan
        return float(np.polyfit(np.log(step_sizes[clear][:_FITTED]), np.log(errors[clear][:_FITTED]), 1)[0])

    def best_value(self, label: str) -> float:
        """The value with the least error. Below this M2, instability takes over."""
        values, errors, _ = self.curve(label)
        return float(values[errors.argmin()]) if len(errors) else math.nan

    def legend(self, label: str) -> str:
        """The label, with the fitted order if there is one."""
        word = "order" if self.vary == "step" else "slope"
        if math.isnan(order := self.order(label)):
            return f"{label}, unstable" if self._unstable_from(label)[1] else label
        return f"{label}, {word} {order:.2f}"

    def curves(self) -> list[Curve]:
        """Every scheme's curve, for a plot."""
        return [Curve(name, self.legend(name), *self.curve(name), self.formal_order(name)) for name in self.labels]

    def figure(self) -> Figure:
        from solver.studies import figures

        figure, plots = figures.panels(2) if self._has_order else figures.panels(size=(7, 5.6))
        for plot, against_cost in zip(np.atleast_1d(plots), (False, True), strict=False):
            figures.draw_errors(plot, self.curves(), self.vary, self.reference.error, against_cost=against_cost)
        figures.entitle(figure, self.caption() if self.finished else f"{self.caption()} {self._unfinished()}")
        return figure

    def caption(self) -> str:
        fixed = "" if self._has_order else f" with h = {self.scenario.time.step:g}"
        estimate = "" if math.isnan(self.reference.error) else f" (its own error is about {self.reference.error:.1e})"
        return f"L¹ error at t = {self.scenario.time.end:g}{fixed}, against {self.reference.description}{estimate}."

    def summary(self) -> str:
        if self.reference.problem:
            return self.reference.problem
        if not self.finished:
            return self._unfinished()
        if self.vary == "step":
            lead, found = "Fitted order", {label: f"{self.order(label):.2f}" for label in self.labels}
        elif self.vary == "tolerance":
            lead = "A tenth of the tolerance divides the error by"
            found = {label: f"{10 ** self.order(label):.1f}" for label in self.labels}
        else:
            lead = f"The error is least at {axes.symbol(self.vary)}"
            found = {label: f"{self.best_value(label):g}" for label in self.labels}
        listed = ", ".join(f"{label} {value.replace('nan', 'unknown')}" for label, value in found.items())
        sentences = [f"{lead}: {listed}."]
        sentences += self._instabilities()
        if (offset := self._offset()) > _ROUNDING * self._scale and (self.errors <= _MARGIN * offset).any():
            sentences.append(
                f"The runs converge to a field that lies {offset:.2g} from the reference, so errors near that give no "
                "order. The reference is of another time, problem or grid, or is less accurate than they are."
            )
        elif self.vary == "step":
            shares = [self.order(label) / self.formal_order(label) for label in self.labels]
            if any(share < _FORMAL_RANGE[0] for share in shares):
                sentences.append("Where that is below a scheme's formal order, shorter steps are needed to see it.")
            if any(share > _FORMAL_RANGE[1] for share in shares):
                sentences.append("Where it is above a scheme's formal order, it holds only for these steps.")
        if broken := np.count_nonzero(self.breakdown):
            sentences.append(f"Runs that broke down, and have no error: {broken}.")
        if rose := np.count_nonzero(self.first_rise[self.breakdown == 0]):
            sentences.append(f"Runs that finished although their energy rose: {rose}.")
        if hidden := np.count_nonzero(self.errors <= _MARGIN * self.reference.error):
            sentences.append(f"Errors too near the reference's own to be trusted: {hidden}.")
        return " ".join(sentences)

    def _instabilities(self) -> list[str]:
        sentences = []
        for label, scenario in self._scenarios.items():
            h, symptom = self._unstable_from(label)
            if symptom:
                splitting = splitting_in_words(scenario, self._start[0])
                sentences.append(f"{label} is unstable with {splitting}: at h = {h:.3g} {symptom}.")
        left_out = "No order is taken from such a step or a longer one. A stability map shows which splitting holds."
        return [*sentences, left_out] if sentences else []

    def _unfinished(self) -> str:
        known = "" if self.reference.field is not None else " The reference is not computed, so no error is known."
        done, size = sum(part.done for part in self.parts()), sum(part.size for part in self.parts())
        return f"Only {done} of {size} runs are computed.{known}"

    def _outcomes(self) -> np.ndarray:
        """What became of each run, by (scheme, value)."""
        limits = np.array([[self._unstable_from(label)[0]] for label in self.labels])
        kinds = {
            "not computed": ~self._ended,
            "broke down": self.breakdown > 0,
            "no reference": np.isnan(self.errors),
            "unstable": np.array(self.values) >= limits,
        }
        return np.select([*kinds.values()], [*kinds], "measured")

    def _columns(self) -> dict[str, np.ndarray]:
        counts = {"evaluations": self.evaluations, "first_rise": self.first_rise, "breakdown": self.breakdown}
        columns = {"error": self.errors, **counts, "outcome": self._outcomes()}
        return {name: values.copy() for name, values in columns.items()}

    @property
    def _axis(self) -> str:
        return "step_size" if self.vary == "step" else self.vary

    def dataset(self) -> xr.Dataset:
        import xarray as xr

        variables: dict[str, Any] = {name: (("scheme", self._axis), values) for name, values in self._columns().items()}
        if self._has_order:
            variables["order"] = ("scheme", [self.order(label) for label in self.labels])
        about = {"reference": self.reference.description, "reference_error": self.reference.error}
        return xr.Dataset(variables, {"scheme": self.labels, self._axis: list(self.values)}, about)

    def rows(self) -> list[dict[str, object]]:
        """One row for each run that has ended."""
        columns = self._columns()
        return [
            {"scheme": label, self._axis: value} | {name: values[row, column] for name, values in columns.items()}
            for (row, label), (column, value) in product(enumerate(self.labels), enumerate(self.values))
            if self._ended[row, column]
        ]
