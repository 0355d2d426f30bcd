"""Says in plain words what is wrong with a run, and what will probably mend it."""

from __future__ import annotations

import math
from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from solver import analysis, limits
from solver.errors import Breakdown
from solver.scenario import SETTINGS, splitting_key
from solver.stepping import SCHEMES

if TYPE_CHECKING:
    from solver.engines import Measures
    from solver.simulation.simulation import Simulation

UNRESOLVED = 6e-3
SLIGHT_RISE = 1e-6  # of the energy: the grid alone can cause this much in one step
_EXCESS = 10  # times the largest mobility: with so much splitting, a film that ruptures can gain energy
_AUTOMATIC: dict[str, object] = {"time.tolerance": 1e-3}


def breakdown(simulation: Simulation, measures: Measures, domain: tuple[float, float]) -> Breakdown:
    if simulation.scenario.equation.is_film and measures.lowest <= 0:
        what = "the film's thickness fell to zero or below"
    elif any(map(math.isfinite, domain)) and (measures.lowest <= domain[0] or measures.highest >= domain[1]):
        what = f"u left the range from {domain[0]:g} to {domain[1]:g}, where the equation is defined"
    else:
        what = "the values stopped being finite"
    problem = f"The run broke down after t = {simulation.time:.6g} (at step {simulation.steps + 1}): {what}."
    return Breakdown(problem, simulation.time, *likely_cure(simulation))


def collapse(simulation: Simulation, cause: str, h: float) -> Breakdown:
    reason = {
        "error": "the error stayed above the tolerance",
        "energy": "the energy still rose",
        "domain": "u still left the range where the equation is defined",
    }[cause]
    problem = f"The automatic step collapsed to h = {h:.2g} at t = {simulation.time:.6g}, and {reason}."
    if simulation.scenario.equation.mobility_at(simulation.frame().u).min() < 0:
        return Breakdown(problem, simulation.time, *_NEGATIVE_MOBILITY)
    if cause == "error" and simulation.scenario.time.tolerance < 1e-6:
        return Breakdown(
            problem, simulation.time, "Rounding may hide so small an error: try time.tolerance = 0.001.", _AUTOMATIC
        )
    return Breakdown(problem, simulation.time, *_finer_grid(simulation))


_NEGATIVE_MOBILITY: tuple[str, dict[str, object]] = (
    "The mobility has turned negative, where the equation has no solution: write it as max(…, 0).",
    {},
)


def needed_alpha(settings: SimpleNamespace) -> float:
    """The lowest safe ratio of M2 to the largest mobility, for a scenario's scheme."""
    scheme = SCHEMES[settings.name]
    # The paper's thresholds are for one iteration from U_n; alpha = 1 is the cautious choice for the rest.
    return 1.0 if scheme.iterates and (settings.iterations > 1 or settings.extrapolate) else scheme.threshold


def likely_cure(simulation: Simulation, largest_rise: float = math.inf) -> tuple[str, dict[str, object]]:
    """Why a run with fixed steps is unstable, and the settings to try. A breakdown has no `largest_rise`."""
    scenario, now = simulation.scenario, simulation.sample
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


def _is_coarse(simulation: Simulation) -> bool:
    """Whether the grid is too coarse for the equation's interfaces. An unstable field cannot show that itself."""
    scenario = simulation.scenario
    model, mean = scenario.equation, simulation.sample.mass / scenario.grid.volume
    return model.order == 4 and max(scenario.grid.spacings) > 5 * model.interface_width(mean)


def _finer_grid(simulation: Simulation) -> tuple[str, dict[str, object]]:
    points = [2 * count for count in simulation.scenario.grid.points]
    advice = f"The grid is probably too coarse for this field: try grid.points = {points}, or a smaller box."
    return advice, {"grid.points": points} if math.prod(points) <= limits.GRID_POINTS else {}


def warnings(simulation: Simulation) -> list[str]:
    scenario, now, u = simulation.scenario, simulation.sample, simulation.frame().u
    model, grid, mean, found = scenario.equation, scenario.grid, float(u.mean()), []

    low, high = model.phases(mean)
    if np.ptp(u) < 0.4 * (high - low) and analysis.fastest_wave(scenario, mean).rate <= 0:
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
