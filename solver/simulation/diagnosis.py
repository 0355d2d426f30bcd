"""Says in plain words why a run broke down or its energy rose, and what will mend it."""

from __future__ import annotations

import math

from solver.engines import Measures
from solver.errors import Breakdown, Cure
from solver.simulation import causes
from solver.simulation.advice import Advice, Reason
from solver.simulation.records import Run
from solver.stepping import Collapse

SLIGHT_RISE = 1e-5  # of the gradient energy: in chain form, the grid alone can cause this much in one step

Domains = list[tuple[float, float]]


def _what_is_wrong(run: Run, measures: Measures, domains: Domains) -> tuple[str, Reason | None]:
    """Why a state is not valid, and the reason if that lies in the equation."""
    equation = run.scenario.equation
    rows = zip(equation.field_names, domains, measures.lowest, measures.highest, strict=True)
    for n, (name, (low, high), lowest, highest) in enumerate(rows):
        if equation.is_film and n == 0 and lowest <= 0:
            reason = causes.driven_out(run, name, 0.0) or causes.rupture(run)
            return "the film's thickness fell to zero or below", reason
        if (math.isfinite(low) and lowest <= low) or (math.isfinite(high) and highest >= high):
            reason = causes.driven_out(run, name, low if lowest <= low else high)
            return f"{name} left the range from {low:g} to {high:g}, where the equation is defined", reason
    if not math.isfinite(measures.energy):
        return "the values stopped being finite", _at_an_edge(run, domains) or causes.blow_up(run, measures)
    if measures.negative:
        return f"{measures.negative} has turned negative", causes.negative(run, measures.negative)
    return "u has reached a kink of W", causes.kink()


def breakdown(run: Run, measures: Measures, domains: Domains) -> Breakdown:
    """The error for a fixed step that led to these measures."""
    what, reason = _what_is_wrong(run, measures, domains)
    now = run.sample
    if jump := causes.jump_in_start(run):
        # A step that suits the smooth field may be too long while the jump spreads out.
        (cure,) = jump.cures
        jump = jump._replace(cures=(cure._replace(settings=cure.settings | causes.AUTOMATIC_STEPS.settings),))
    if reason and reason.cause == "negative" and now.rises:
        reason = None  # an unstable scheme overshoots into any range
    reason = causes.too_little_splitting(run) or jump or reason or _unstable(run)
    return _stop(f"The run broke down after t = {now.time:.6g} (at step {now.steps + 1}): {what}.", run, reason)


def collapse(run: Run, failure: Collapse, domains: Domains) -> Breakdown:
    """The error for automatic steps that have become too short to go on."""
    if failure.cause == "domain" and failure.measures:
        what, reason = _what_is_wrong(run, failure.measures, domains)
    else:
        what = {
            "error": "the error stayed above the tolerance",
            "energy": "the energy still rose",
            "iteration": "the step's equations could still not be solved",
        }[failure.cause]
        reason = _at_an_edge(run, domains) or causes.blow_up(run, failure.measures)
    if not reason and failure.cause != "domain" and (run.scenario.tolerance or 1) < 1e-8:
        looser = Cure("Loosen the tolerance", {"time.tolerance": 1e-6})
        reason = Reason("tolerance", "Rounding hides so small an error.", (looser,))
    # A start's jump shows at once. Later trouble in the equation itself is not its fault.
    jump = None if reason and reason.cause in ("blow-up", "source", "kink") else causes.jump_in_start(run)
    problem = f"The automatic step collapsed to h = {failure.h:.2g} at t = {run.sample.time:.6g}, and {what}."
    return _stop(problem, run, jump or reason or causes.coarse_grid(run))


def _at_an_edge(run: Run, domains: Domains) -> Reason | None:
    """Steps may fail just before a field leaves its domain, for the reason that it would have left."""
    for n, ((name, u), domain) in enumerate(zip(run.frame().fields.items(), domains, strict=True)):
        is_film = n == 0 and run.scenario.equation.is_film
        for edge in [0.0] if is_film else filter(math.isfinite, domain):
            is_near = abs(u - edge).min() < 0.1 * max(abs(u.mean() - edge), 0 if is_film else 1)
            if is_near and (reason := causes.driven_out(run, name, edge) or (is_film and causes.rupture(run))):
                return reason
    return None


def _stop(problem: str, run: Run, reason: Reason) -> Breakdown:
    first = reason.cures[0].settings if reason.cures else {}
    return Breakdown(problem, run.sample.time, reason.in_words(), first, *reason)


def _unstable(run: Run) -> Reason:
    """Why fixed steps are unstable, although M2 is large enough."""
    if causes.is_coarse(run):
        return causes.coarse_grid(run)
    return causes.stiff_wells(run, run.scenario.time.step) or causes.too_long_a_step(run)


def on_rise(run: Run, largest_rise: float = math.inf) -> Advice:
    """Why the energy rises, by up to this share of the gradient energy in a step, and what stops it."""
    is_slight = largest_rise <= SLIGHT_RISE and run.scenario.equation.formulas.by_chain_rule
    if run.scenario.tolerance:  # automatic steps let through only what the grid causes
        return Advice("", causes.coarse_grid(run))
    reason = causes.too_little_splitting(run) or causes.too_much_splitting(run)
    return Advice("", reason or (causes.coarse_grid(run) if is_slight else _unstable(run)))
