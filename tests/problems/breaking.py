"""python -m tests.problems.breaking: breaks problems with known answers, and follows the advice as a program would."""

import argparse
import sys
import warnings
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field

from solver import Breakdown, InputError, Scenario, Simulation
from solver.simulation import Interrupted
from tests.problems.generator import problem

LEAST_CURED = 0.9
BEYOND = 1.25  # times the time of the failure: so far must a cured run get, and five of the broken run's steps further
MOST_EVALUATIONS, MOST_TO_BREAK = 200_000, 3000


def _too_long_a_step(scenario, seed):
    scheme = ("imex2", "imex1", "be", "cn")[seed % 4]
    end = scenario.time.end
    spans = [(end / count, end) for count in (100, 30, 10)] + [(end / 3, 20 * end), (3 * end, 100 * end)]
    return [{"scheme.name": scheme, "time.step": step, "time.end": last} for step, last in spans]


def _too_coarse_a_grid(scenario, seed):
    method = [{}, {"scheme.name": "imex2", "time.step": scenario.time.end / 1000}][seed % 2]
    return [method | {"grid.points": [max(n // factor, 4) for n in scenario.grid.points]} for factor in (4, 8, 16)]


def _too_little_stabilisation(scenario, seed):
    method = {"scheme.name": ("imex2", "imex1", "be", "cn")[seed % 4], "time.step": scenario.time.end / 300}
    return [method | {"scheme.alpha": alpha} for alpha in (0.3, 0.0)]


# Each gives ever worse settings. The first that breaks a run is used, and some problems survive them all.
WAYS = {"step": _too_long_a_step, "grid": _too_coarse_a_grid, "stabilisation": _too_little_stabilisation}


@dataclass
class Followed:
    """The advice for one breakdown, and what went wrong with any of its cures."""

    error: Breakdown
    faults: list = field(default_factory=list)

    @property
    def is_cured(self):
        return bool(self.error.cures) and not self.faults


def _run(simulation, until, most):
    most += simulation.evaluations
    simulation.interrupt = lambda: simulation.evaluations > most
    while not simulation.finished and simulation.time < until:
        if simulation.interrupt():
            raise Interrupted
        simulation.step()


def _broken(seed, way):
    scenario = Scenario(problem(seed).settings)
    for changes in WAYS[way](scenario, seed):
        with suppress(InputError, Interrupted):
            simulation = Simulation(scenario.replace({"time.tolerance": None} | changes), threads=1)
            try:
                _run(simulation, simulation.scenario.time.end, MOST_TO_BREAK)
            except Breakdown as error:
                return simulation, error
    return None


def follow(seed, way):
    """Break a problem, and apply each cure in every way in which it is offered. None if it does not break."""
    with warnings.catch_warnings(action="ignore"):
        if not (broken := _broken(seed, way)):
            return None
        simulation, error = broken
        scenario, followed = simulation.scenario, Followed(error)
        until = BEYOND * error.time + (1e-3 * scenario.time.end if scenario.tolerance else 5 * scenario.time.step)
        for cure in error.cures:
            try:
                _run(Simulation(scenario.replace(cure.settings), threads=1), until, MOST_EVALUATIONS)
                if not cure.restarts:
                    going_on = Simulation.restore(simulation.checkpoint(), threads=1)
                    going_on.change(cure.settings)
                    _run(going_on, until, MOST_EVALUATIONS)
            except (Breakdown, InputError, Interrupted) as fault:
                followed.faults.append(f"{cure.settings}: {getattr(fault, 'problem', repr(fault))}")
    return followed


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.problems.breaking", description=__doc__.partition(": ")[2])
    parser.add_argument("--count", type=int, default=200, help="how many problems, each broken in three ways")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--verbose", action="store_true", help="print all advice, and not only what falls short")
    options = parser.parse_args()
    broken, cured, causes, faults = Counter(), Counter(), Counter(), 0
    for seed in range(options.first, options.first + options.count):
        for way in WAYS:
            if followed := follow(seed, way):
                broken[way], cured[way] = broken[way] + 1, cured[way] + followed.is_cured
                causes[way, followed.error.cause] += 1
                faults += len(followed.faults)
                if options.verbose or not followed.is_cured:
                    print(f"{seed} {way} [{followed.error.cause}] {followed.error}", *followed.faults, flush=True)
    for way in WAYS:
        named = ", ".join(f"{count} {cause}" for (each, cause), count in causes.most_common() if each == way)
        print(f"{way}: {cured[way]} of {broken[way]} cured. Causes: {named}")
    share = cured.total() / max(broken.total(), 1)
    print(f"{share:.1%} of {broken.total()} got past the failure. {faults} of the cures failed or were refused.")
    return 0 if share >= LEAST_CURED and not faults else 1


if __name__ == "__main__":
    sys.exit(main())
