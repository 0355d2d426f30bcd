"""Says in plain words what is wrong with a run, and what will probably mend it."""

from __future__ import annotations

import math
from types import SimpleNamespace

import numpy as np

from solver import analysis, limits
from solver.engines import Measures
from solver.errors import Breakdown
from solver.scenario import SETTINGS, splitting_key
from solver.simulation.records import Run
from solver.stepping import SCHEMES, Collapse

UNRESOLVED = 6e-3
SLIGHT_RISE = 1e-6  # of the energy: the grid alone can cause this much in one step
_EXCESS = 10  # times the largest mobility: with so much splitting, a film that ruptures can gain energy
_AUTOMATIC: dict[str, object] = {"time.tolerance": 1e-3}


Domains = list[tuple[float, float]]


def _what_is_wrong(run: Run, measures: Measures, domains: Domains) -> tuple[str, tuple[str, dict[str, object]] | None]:
    """Why a state is not valid, and the cure if that does not depend on the scheme."""
    equation = run.scenario.equation
    if equation.is_film and measures.lowest[0] <= 0:
        return "the film's thickness fell to zero or below", None
    for name, (low, high), lowest, highest in zip(
        equation.field_names, domains, measures.lowest, measures.highest, strict=True
    ):
        if (math.isfinite(low) or math.isfinite(high)) and (lowest <= low or highest >= high):
            return f"{name} left the range from {low:g} to {high:g}, where the equation is defined", None
    if not math.isfinite(measures.energy):
        return "the values stopped being finite", None
    if measures.negative:
        return f"{measures.negative} has turned negative", (
            "There the equation has no solution: write it as max(…, 0).",
            {},
        )
    cure = ('The chain rule cannot cross it: try equation.form = "potential".', {"equation.form": "potential"})
    return "u has reached a kink of W", cure


def breakdown(simulation: Run, measures: Measures, domains: Domains) -> Breakdown:
    """The error for a fixed step that led to these measures."""
    what, cure = _what_is_wrong(simulation, measures, domains)
    now = simulation.sample
    problem = f"The run broke down after t = {now.time:.6g} (at step {now.steps + 1}): {what}."
    return Breakdown(problem, now.time, *(cure or likely_cure(simulation)))


def collapse(simulation: Run, failure: Collapse, domains: Domains) -> Breakdown:
    """The error for automatic steps that have become too short to go on."""
    cure, time = None, simulation.sample.time
    if failure.cause == "domain" and failure.measures:
        reason, cure = _what_is_wrong(simulation, failure.measures, domains)
    else:
        reason = {
            "error": "the error stayed above the tolerance",
            "energy": "the energy still rose",
            "iteration": "the step's equations could still not be solved",
        }[failure.cause]
    problem = f"The automatic step collapsed to h = {failure.h:.2g} at t = {time:.6g}, and {reason}."
    if failure.cause == "error" and (simulation.scenario.tolerance or 1) < 1e-6:
        cure = "Rounding may hide so small an error: try time.tolerance = 0.001.", _AUTOMATIC
    return Breakdown(problem, time, *(cure or _finer_grid(simulation)))


def needed_alpha(settings: SimpleNamespace) -> float:
    """The lowest safe ratio of M2 to the largest mobility, for a scenario's scheme."""
    scheme = SCHEMES[settings.name]
    # The paper's thresholds are for one iteration from U_n; alpha = 1 is the cautious choice for the rest.
    return 1.0 if scheme.iterates and (settings.iterations > 1 or settings.extrapolate) else scheme.threshold


def likely_cure(simulation: Run, largest_rise: float = math.inf) -> tuple[str, dict[str, object]]:
    """Why a run with fixed steps is unstable, and the settings to try. A breakdown has no `largest_rise`."""
    scenario, now = simulation.scenario, simulation.sample
    if scenario.is_auto:
        return _finer_grid(simulation)
    scheme, settings = SCHEMES[scenario.scheme.name], scenario.scheme
    needed, name = needed_alpha(settings), SETTINGS[splitting_key(scenario.equation)].label
    ratio = now.splitting / now.max_mobility if settings.alpha is None and now.max_mobility else settings.alpha
    if ratio is not None and ratio < needed:
        cause = (
            f"{name} is probably too small for {scheme.label}, which needs about {needed:g} times the largest mobility"
        )
        return f"{cause}: try scheme.alpha = 1.", {"scheme.alpha": 1.0}
    if ratio is not None and ratio >= _EXCESS and math.isfinite(largest_rise):
        cause = f"{name} is probably too large, at {ratio:.0f} times the largest mobility"
        return f"{cause}: try scheme.alpha = 1, or a smaller step.", {"scheme.alpha": 1.0}
    if largest_rise <= SLIGHT_RISE or _is_coarse(simulation):
        return _finer_grid(simulation)
    step = float(f"{scenario.time.step / 4:.2g}")
    advice = f"The step h = {scenario.time.step:g} is probably too large: try automatic steps (time.tolerance = 0.001)"
    return f"{advice}, or time.step = {step:g} or less.", _AUTOMATIC


def _is_coarse(simulation: Run) -> bool:
    """Whether the grid is too coarse for the equation's interfaces. An unstable field cannot show that itself."""
    scenario = simulation.scenario
    model, mean = scenario.equation, simulation.sample.mass / scenario.grid.volume
    return model.order == 4 and max(scenario.grid.spacings) > 5 * model.interface_width(mean)


def _finer_grid(simulation: Run) -> tuple[str, dict[str, object]]:
    points = [2 * count for count in simulation.scenario.grid.points]
    advice = f"The grid is probably too coarse for this field: try grid.points = {points}, or a smaller box."
    return advice, {"grid.points": points} if math.prod(points) <= limits.GRID_POINTS else {}


def warnings(simulation: Run) -> list[str]:
    scenario, now, u = simulation.scenario, simulation.sample, simulation.frame().u
    model, grid, mean, found = scenario.equation, scenario.grid, float(u.mean()), []

    low, high = model.phases(mean)
    if not model.is_plain:
        pass
    elif np.ptp(u) < 0.4 * (high - low) and analysis.fastest_wave(scenario, mean).rate <= 0:
        found.append(
            f"A flat state of mean {mean:.3g} is linearly stable in this box, so small ripples will only fade. "
            "Try another mean, or a larger box."
        )
    elif u.std() <= 1e-14 * abs(mean):
        found.append("The field is exactly flat, so nothing will happen. Give the start some amplitude.")

    # Noise is unresolved by nature, until the shortest waves have had time to fade.
    shortest = 0.8 * np.pi / max(grid.spacings)
    fading = abs(float(model.growth_rate(shortest, mean))) * now.time
    settled = scenario.initial.kind in ("waves", "formula") or (now.steps > 50 and fading > 50)
    if settled and analysis.unresolved_share(grid, u) > UNRESOLVED:
        found.append(
            "The grid no longer resolves the field: its shortest waves are not small. "
            "Use more points or a smaller box, unless the scheme itself is unstable."
        )
    return found
