"""Warnings about a run that can go on: it will show nothing, is not resolved, crawls, or lags."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from solver import analysis
from solver.engines import Measures
from solver.errors import Cure
from solver.scenario import Scenario, start_of
from solver.simulation import causes
from solver.simulation.advice import Advice, Reason, finer_grid, rounded, use_auto
from solver.simulation.records import Frame, Run
from solver.simulation.watch import Watch

UNRESOLVED = 6e-3
_LAG = 0.03
_SETTLING = 2000  # evaluations of F, before the pace means anything
_SLOW = 0.7  # a pace below this changes the field by little more than the error allowed
_MUCH_WORK, _NEEDLESS_WORK = 60_000, 15_000  # evaluations of F in a run: too many, and too many if M1 would save them


def about_the_field(run: Run) -> Iterator[Advice]:
    frame = run.frame()
    for advice in (_nothing_happens(run.scenario, frame), _unresolved(run, frame), _below_zero(run, frame)):
        if advice:
            yield advice


def about_the_steps(run: Run, measures: Measures, watch: Watch, h: float) -> Iterator[Advice]:
    """`h` is the next step. This costs next to nothing while there is nothing to say."""
    scenario, now = run.scenario, run.sample
    if watch.lag > _LAG and not scenario.is_auto:
        problem = "This result may be wrong by several percent or more, although each step meets the tolerance."
        why = (
            "The mobility varies many thousandfold, so the splitting holds the field back where the mobility is small. "
            "A tighter tolerance hardly helps."
        )
        yield Advice(problem, Reason("lag", why, (use_auto(restarts=True),)))
    elif scenario.tolerance and watch.pace < _SLOW and run.evaluations > _SETTLING:
        end, frames = scenario["time.end"], scenario["time.frames"]
        steps = now.steps + max(end - now.time, 0) / h
        work = steps * run.evaluations / max(now.steps, 1)
        if work < _NEEDLESS_WORK or h > end / frames / 4:
            return
        if (reason := _why_it_crawls(run, measures, h)).cause == "wells" or work > _MUCH_WORK:
            length = f"with h = {h:.2g} it takes about {rounded(steps):,.0f} steps to reach t = {end:g}"
            yield Advice(f"The run crawls: {length}.", reason)


def _why_it_crawls(run: Run, measures: Measures, h: float) -> Reason:
    scenario, ratio = run.scenario, measures.stiffness_range()
    varies = "The mobility falls to 0" if ratio > 1e12 else f"The mobility varies {rounded(ratio, 1):,.0f}-fold"
    if not scenario.is_auto:
        if wells := causes.stiff_wells(run, 10 * h):
            return wells._replace(cures=wells.cures[::-1])
        why = f"{varies}, and one splitting cannot suit it all." if ratio > 30 else "The splitting limits the step."
        return Reason("crawl", why, (use_auto(),))
    if ratio < 1000:
        return Reason("crawl", "Long steps cannot be solved to the tolerance, since F is too stiff or not smooth.")
    why = f"{varies}, which makes long steps slow to solve."
    return Reason("crawl", f"{why} A thicker precursor layer, or a floor under the mobility, narrows that range.")


def _only_fades(scenario: Scenario) -> bool:
    """Whether every flat state is steady, so that only an instability can make a pattern."""
    equation = scenario.equation
    if any(not equation.is_zero(terms.wall_energy) for terms in equation.formulas.typed.values()):
        return False
    is_driven = not equation.lowers_energy or (scenario["flow.density"] and scenario["flow.velocity"])
    is_uniform = not equation.formulas.names & ({"x", "y", "z", "t"} - {*equation.parameters, *equation.field_names})
    return is_uniform and not is_driven and all(map(equation.keeps_mass, equation.field_names))


def _nothing_happens(scenario: Scenario, frame: Frame) -> Advice | None:
    if not _only_fades(scenario):
        return None
    equation, means = scenario.equation, [float(u.mean()) for u in frame.fields.values()]
    is_faint = all(np.ptp(u) < 0.4 * np.ptp(equation.phases(means, name)) for name, u in frame.fields.items())
    if is_faint and analysis.fastest_wave(scenario, means).rate <= 0:
        state = f"A flat state of mean {', '.join(f'{mean:.3g}' for mean in means)}"
        problem = f"{state} is linearly stable in this box, so small ripples will only fade."
        return Advice(problem, _other_box(scenario, means) or _other_mean(scenario))
    if all(u.std() <= 1e-14 * abs(u.mean()) for u in frame.fields.values()):
        table, start = start_of(scenario, name := equation.field_names[0])
        amplitude = rounded(0.02 * np.ptp(equation.phases(means, name)), 1)
        cure = Cure("Add some ripples", {f"{table}.amplitude": amplitude}, True)
        cures = (cure,) if start.kind in ("noise", "waves") else ()
        reason = Reason("flat", "An instability needs some ripples to grow from.", cures)
        return Advice("The field is exactly flat, so nothing will happen.", reason)
    return None


def _other_box(scenario: Scenario, means: list[float]) -> Reason | None:
    """Some wave would grow, but the box or its grid does not hold it."""
    grid = scenario.grid
    k = np.geomspace(1e-4 / max(grid.lengths), 1e4 / min(grid.spacings), 4000)
    rates = np.nan_to_num(scenario.equation.growth_rate(k, means))
    if rates.max() <= 0:
        return None
    wavelength = 2 * math.pi / k[rates.argmax()]
    # Each side holds a whole number of the fastest waves, with at least eight points to each.
    counts = [max(min(round(side / wavelength), n // 8), 1) for side, n in zip(grid.lengths, grid.points, strict=True)]
    lengths = [rounded(count * wavelength, 4) for count in counts]
    label = "Use a larger box" if lengths[0] > grid.lengths[0] else "Use a smaller box"
    why = f"Waves of length {wavelength:.3g} would grow, but this box and grid do not hold them."
    return Reason("stable", why, (Cure(label, {"grid.lengths": lengths}, True),))


def _other_mean(scenario: Scenario) -> Reason:
    """No wave grows in any box. Look for a mean at which one does in this box."""
    equation, why = scenario.equation, "No wave of any length grows at this mean, so no other box would help."
    table, start = start_of(scenario, equation.field_names[0])
    if len(equation.field_names) > 1 or start.kind not in ("noise", "waves"):
        return Reason("stable", why)
    low, high = equation.phases(start.mean)
    k = np.unique(np.sqrt(scenario.grid.k_squared().ravel()[1:]))
    k = k[np.unique(np.geomspace(1, len(k), 200).astype(int)) - 1]
    means = [rounded(mean) for mean in np.linspace(low, high, 41)[1:-1]]
    if not (growing := [mean for mean in means if equation.growth_rate(k, mean).max() > 0]):
        return Reason("stable", why)
    mean = growing[len(growing) // 2]
    mean *= abs(mean) > 1e-3 * (high - low)
    return Reason("stable", why, (Cure(f"Start from a mean of {mean:g}", {f"{table}.mean": mean + 0.0}, True),))


def _unresolved(run: Run, frame: Frame) -> Advice | None:
    scenario, now, grid = run.scenario, run.sample, run.scenario.grid
    if scenario.equation.has_noise:
        return None
    # Noise is unresolved by nature, until the shortest waves have had time to fade.
    shortest, means = 0.8 * np.pi / max(grid.spacings), [float(u.mean()) for u in frame.fields.values()]
    has_faded = now.steps > 50 and abs(float(scenario.equation.growth_rate(shortest, means))) * now.time > 50
    starts = [start_of(scenario, name)[1] for name in frame.fields]
    is_noisy = any(start.kind in ("noise", "file") or "rand" in start.formula.lower() for start in starts)
    if is_noisy and not has_faded:
        return None
    rough = [name for name, u in frame.fields.items() if analysis.unresolved_share(grid, u) > UNRESOLVED]
    if not rough:
        return None
    if not has_faded and (jump := causes.jump_in_start(run)):
        return Advice("The grid does not resolve the start.", jump)
    which = f"the field {rough[0]}" if scenario.equation.is_system else "the field"
    problem = f"The grid no longer resolves {which}: its shortest waves are not small."
    if not scenario.tolerance and now.rises and (unstable := causes.too_little_splitting(run)):
        return Advice(problem, unstable)
    if frame.u.min() < 0.1 * frame.u.mean() and (rupture := causes.rupture(run)):
        return Advice(problem, rupture)
    return Advice(problem, Reason("unresolved", "It needs more points, or a smaller box.", finer_grid(scenario)))


def _below_zero(run: Run, frame: Frame) -> Advice | None:
    """A mobility such as u^2 lets a run go on where a thickness makes no sense."""
    equation, lowest = run.scenario.equation, frame.u.min()
    if not (equation.is_film and lowest < -1e-6 * frame.u.max() and frame.u.mean() > 0):
        return None
    reason = causes.rupture(run) or Reason("unresolved", "The grid does not resolve its thinnest part.")
    return Advice(f"The film's thickness has fallen below zero, to {lowest:.2g}.", reason)
