"""The Stability tab: which splitting and which step keep the energy falling, for the problem on screen."""

import math
from functools import partial
from typing import Any

import param

from app.forms import form
from app.server.hosting import HOST
from app.session.experiment import Experiment
from app.session.lab import Lab
from app.views.studies import map_plot
from app.views.studies.bench import Bench, Source, origin_field, same_but_for, starting_point
from app.views.studies.inputs import Inputs, span
from solver import InputError, Scenario
from solver.grids import describe_shape
from solver.simulation import Sample
from solver.studies import NOT_COMPUTED, StabilityMap, axes, defaults

_RANGES = "Ranges, steps and grid"
_ONE_CELL = "Run a cell without the mouse"
_INVITATION = (
    "Which splitting and which step keep the energy falling? Each cell of the map is one run of this scenario."
)


class Request(param.Parameterized):
    values = span("Range", "The lowest and the highest value. A wide range is spaced logarithmically.", [0.2, 1.2])
    step_sizes = span("h range", "The shortest and the longest step.", [1e-3, 100.0], log=True)
    resolution = param.Integer(defaults.RESOLUTION, bounds=(2, 32), label="Resolution", doc="Cells along each side.")
    steps = param.Integer(
        defaults.STEPS,
        bounds=(1, 100_000),
        label="Steps",
        doc="A cell is stable if the energy rises in none of this many steps, however long they are.",
    )


def build(lab: Lab) -> Any:
    return StabilityView(lab).bench.root


class StabilityView:
    def __init__(self, lab: Lab) -> None:
        self._lab, self._inputs = lab, Inputs(Request)
        self._choices: dict[str, Any] = {"vary": "alpha", "from_screen": False, "grid": 0}
        self._picked = {"row": 0, "column": 0}
        self._source: Source | None = None
        self._present: Sample | None = None  # of the live run, when it was last asked
        self._equation = lab.scenario.equation.name
        make_plot = partial(map_plot.MapPlot, self._run_cell)
        self.bench = Bench(lab, "stability", make_plot=make_plot, on_input=self._input, draw=self._draw)
        lab.param.watch(self._follow, ["scenario", "tab"])
        self._follow()

    def _follow(self, *_events: Any) -> None:
        """Suit the defaults to the scenario. Running one of the map's own cells leaves them as they are."""
        lab, choices = self._lab, self._choices
        if lab.tab != "stability":
            return
        if lab.scenario.equation.name != self._equation:
            self._equation = lab.scenario.equation.name
            self._inputs.forget("values", "step_sizes")
            if choices["vary"] not in (allowed := axes.coefficients(lab.scenario)):
                choices["vary"] = allowed[-1]
        scenario, vary = self._source.live if self._source and self._fits() else lab.scenario, choices["vary"]
        self._inputs.suggested["step_sizes"] = list(defaults.step_range(scenario, vary))
        lab.ask(lambda live: (list(defaults.value_range(scenario, vary)), live.simulation.sample), self._informed)
        self._draw()

    def _informed(self, answer: tuple[list[float], Sample]) -> None:
        self._inputs.suggested["values"], self._present = answer
        self._draw()

    def _request(self) -> object:
        return dict(self._choices), dict(self._inputs.typed)

    def _fits(self) -> bool:
        """Whether the live run is still the map's problem, at whatever point of the map."""
        study = self.bench.study
        static = f"scheme.{axes.coefficients(study.scenario)[-1]}"
        varied = ("scheme.m1",) if study.vary == "m1" else ("scheme.alpha", "scheme.m2", static)
        known = (study.scenario, self._source.live) if self._source else ()
        return any(same_but_for(self._lab.scenario, scenario, ("time.", *varied)) for scenario in known)

    def _axes(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        inputs, count = self._inputs, self._inputs["resolution"]
        (low, high), (shortest, longest) = inputs["values"], inputs["step_sizes"]
        return axes.spread(low, high, count), axes.spread(shortest, longest, count, logarithmic=True)

    def _input(self, key: str, value: Any) -> None:
        if key == "compute":
            self._lab.ask(self._prepare, self._begin, self.bench.refuse)
        elif key == "run":
            self._run_cell(**self._picked)
        elif key in self._picked:
            self._picked[key] = value
        elif key in self._choices:
            self._choices[key] = value
            if key == "vary":
                self._inputs.forget("values", "step_sizes")
                self._follow()
        else:
            self._inputs.enter(key, value)

    def _prepare(self, experiment: Experiment) -> tuple[StabilityMap, Source]:
        """In the runner's thread."""
        choices, inputs = self._choices, self._inputs
        inputs.check(self._fields())
        # The last suggestion may still be on its way to the page.
        suited = self._source.live if self._source and self._fits() else experiment.scenario
        inputs.suggested["values"] = list(defaults.value_range(suited, choices["vary"]))
        scenario, origin = starting_point(experiment, choices["from_screen"])
        scenario = scenario.replace({"grid.points": _grid(scenario, choices["grid"])})
        values, step_sizes = self._axes()
        study = StabilityMap(
            scenario, vary=choices["vary"], values=values, step_sizes=step_sizes, steps=inputs["steps"]
        )
        return study, Source(experiment.scenario, origin, self._request())

    def _begin(self, prepared: tuple[StabilityMap, Source]) -> None:
        if self.bench.start(prepared[0]):
            self._source, self._picked = prepared[1], {"row": 0, "column": 0}
            self._draw()

    def _run_cell(self, row: int, column: int) -> None:
        study, lab = self.bench.study, self._lab
        if not study or not (0 <= row < len(study.values) and 0 <= column < len(study.step_sizes)):
            return
        first_rise = int(study.first_rise[row, column])
        if first_rise == NOT_COMPUTED:
            return
        setting = f"{axes.symbol(study.vary)} = {study.values[row]:g}, h = {study.step_sizes[column]:g}"

        def loaded(_: None) -> None:
            lab.show(tab="live")
            lab.notify(f"The map's cell {setting} is loaded: {map_plot.verdict(first_rise, study.steps)}.")

        lab.load(study.cell(row, column), then=loaded)

    def _fields(self) -> list[form.Field]:
        scenario, choices, inputs = self._lab.scenario, self._choices, self._inputs
        names = {name: axes.symbol(name) for name in axes.coefficients(scenario)}
        grids = {0: "Automatic"} | {
            share: describe_shape(defaults.scaled(scenario, share)[::-1]) + " (live)" * (share == 1)
            for share in (2, 1, *defaults.COARSER[:2])
        }
        about_grid = "Automatic is the coarsest grid, and so the fastest, that resolves the field and its interfaces."
        fields = [
            form.choice("vary", "Vary", names, choices["vary"], "The coefficient of the splitting to set against h."),
            origin_field(choices["from_screen"]),
            *self.bench.buttons("Compute map"),
            inputs.field("values", label=f"{axes.symbol(choices['vary'])} range", fold=_RANGES),
            *(inputs.field(key, fold=_RANGES) for key in ("step_sizes", "resolution", "steps")),
            form.choice("grid", "Grid", grids, choices["grid"], about_grid, kind="select", fold=_RANGES),
        ]
        if study := self.bench.study:
            for key, name, ticks in (("row", study.vary, study.values), ("column", "step", study.step_sizes)):
                options = {place: f"{tick:g}" for place, tick in enumerate(ticks)}
                fields.append(
                    form.choice(key, axes.symbol(name), options, self._picked[key], kind="select", fold=_ONE_CELL)
                )
            waiting = study.first_rise[self._picked["row"], self._picked["column"]] == NOT_COMPUTED
            fields.append(form.button("run", "Run it live", fold=_ONE_CELL, disabled=bool(waiting)))
        return fields

    def _draw(self) -> None:
        bench, study, source = self.bench, self.bench.study, self._source
        bench.form.show_fields(self._fields())
        key = []
        if plot := bench.plot:
            plot.show_axes(
                *((study.vary, study.values, study.step_sizes) if study else (self._choices["vary"], *self._axes()))
            )
            plot.show_cells(study)
            key = plot.show_marks(self._lab.scenario, self._present, study and study.paper_threshold())
        if not (study and source):
            bench.show(heading=_INVITATION, stale=False, key=key, remark="")
            return
        coarser = study.scenario.grid.size < source.live.grid.size
        live = describe_shape(source.live.grid.shape)
        grid = f" That is coarser than the live run's {live}, and still resolves the field."
        bench.show(
            heading=f"Runs {source.origin}. {study.caption()}{grid * coarser}",
            stale=not self._fits() or source.request != self._request(),
            key=key,
            remark="A number is the step at which the energy first rose. Click a cell to run it live.",
        )


def _grid(scenario: Scenario, share: float) -> list[int]:
    """The points of the map's grid, as a share of the scenario's; 0 asks for the fewest that will do."""
    points = defaults.scaled(scenario, share or 1)
    if share < 1:
        coarsest = (defaults.coarser_grids(scenario) or [list(scenario.grid.points)])[-1]
        if share and points < coarsest:
            wanted, least = (describe_shape(grid[::-1]) for grid in (points, coarsest))
            raise InputError(f"A grid of {wanted} would not resolve this field. Choose {least} or more.")
        points = points if share else coarsest
    HOST.check_grid(math.prod(points))
    return points
