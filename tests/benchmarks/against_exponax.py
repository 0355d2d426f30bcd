"""Against exponax, on the Cahn-Hilliard equation at 256^2: the cost of a step, and the time to a given error."""

import sys
from importlib.util import find_spec

from solver import Simulation
from tests.benchmarks.errors import Trial, auto_trials, converged, first_within, processor
from tests.benchmarks.peer_runs import CHUNK, coarsening, exponax_steps, exponax_trial
from tests.benchmarks.steps import bare
from tests.benchmarks.timing import report, typical

WANTED = 3e-3


def one_step(scenario):
    theirs, ours = exponax_steps(256, 5e-4, 2), Simulation(scenario.replace({"time": {"step": 1e-3, "end": 1e9}}))
    chunk, step, transforms = typical(lambda: theirs(scenario.data), ours.step, bare(scenario.grid, 2, 2), seconds=6)
    report("a step of second order: exponax / 4 bare transforms", chunk / CHUNK / transforms)
    report("a step of second order: ours / 4 bare transforms", step / transforms)
    report("a step of second order: exponax / ours", chunk / CHUNK / step)


def exponax_at_its_best(scenario, exact):
    """The fastest of its orders, each with the fewest steps that are stable and accurate enough."""
    best = Trial()
    for order in (2, 1, 3, 4):
        for count in (6000, 8000, 9000, 10_000, 11_000, 12_000, 16_000):
            found = exponax_trial(scenario, exact, order, count, best.seconds)
            if found.error <= WANTED:
                best = min(best, found)
            if found.error <= WANTED or 5 * WANTED < found.error < 1:  # so rough an order cannot win
                break
    return best


def main():
    print(processor())
    scenario = coarsening(256, 10)
    one_step(scenario)
    exact = converged(scenario)
    ours, theirs = first_within(WANTED, auto_trials(scenario, exact)), exponax_at_its_best(scenario, exact)
    print(f"Coarsening for 10 time units, to {WANTED:.1%}. {ours}, {ours.evaluations} evaluations. {theirs}.")
    report("exponax at its best / auto", theirs.seconds / ours.seconds, at_least=10)


if __name__ == "__main__":
    sys.exit(main() if find_spec("exponax") else print("exponax is not installed."))
