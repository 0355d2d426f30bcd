"""The scheme `auto`: its errors, its work for a given error, its memory and the cost of its mixing."""

import time
from collections import Counter

from solver import Scenario, Simulation
from tests.benchmarks.errors import auto, auto_trials, converged, first_within, fixed_trials, processor
from tests.benchmarks.steps import peak_arrays
from tests.benchmarks.timing import report

DEWETTING = Scenario.preset("dewetting")
EARLY = DEWETTING.replace({"time.end": 300})
PROBLEMS = {
    "dewetting to t = 300": EARLY,
    "dewetting": DEWETTING,
    "five-holes": Scenario.preset("five-holes"),
    "spinodal-decomposition to t = 2": Scenario.preset("spinodal-decomposition").replace({"time.end": 2}),
    "variable-mobility to t = 20": Scenario.preset("variable-mobility").replace({"time.end": 20}),
}


def errors():
    for name, scenario in PROBLEMS.items():
        loose, tight = auto_trials(scenario, converged(scenario), (1e-3, 1e-4))
        report(f"{name}: error at 1e-3 ({loose.evaluations} evaluations)", 100 * loose.error, "%", at_most=1)
        report(f"  that error / the error at 1e-4 ({tight.evaluations})", loose.error / tight.error, at_least=3)


def work():
    exact = converged(EARLY)
    early = first_within(5e-3, auto_trials(EARLY, exact))
    report(f"dewetting to t = 300, {early}", early.evaluations, "F", at_most=1500)
    at_points = converged(EARLY.replace({"scheme.flux": "points"}))
    fixed = first_within(5e-3, fixed_trials(EARLY, at_points, (0.02, 0.0175, 0.015, 0.0125)))
    report(f"  {fixed} / auto", fixed.seconds / early.seconds, at_least=20)
    whole = first_within(5e-3, auto_trials(DEWETTING, converged(DEWETTING)))
    report(f"dewetting, {whole}", whole.evaluations, "F", at_most=10_000)


def mixing(scenario):
    """The time that a run spends on mixing, over the time that it spends on F."""
    simulation, spent = Simulation(auto(scenario, 2e-3)), Counter()

    def clock(owner, name):
        method = getattr(owner, name)

        def timed(*arguments):
            began, result = time.perf_counter(), method(*arguments)
            spent[name] += time.perf_counter() - began
            return result

        setattr(owner, name, timed)

    simulation.step()
    clock(simulation._engine, "rate")
    clock(simulation._stepper._finder._mixer, "record")
    clock(simulation._stepper._finder._mixer, "advance")
    simulation.run()
    return (spent["record"] + spent["advance"]) / spent["rate"]


def main():
    print(processor())
    errors()
    work()
    finer = EARLY.replace({"grid.points": [256, 256]})
    for name, scenario in {"dewetting": DEWETTING, "dewetting to t = 300 at 256^2": finer}.items():
        report(f"{name}: time in mixing / time in F", mixing(scenario), at_most=0.7)
    large = auto(DEWETTING, 1e-3).replace({"grid.points": [1024, 1024]})
    report("peak memory at 1024^2", peak_arrays(large), "arrays", at_most=70)
    report("  with scheme.history = 3", peak_arrays(large.replace({"scheme.history": 3})), "arrays")


if __name__ == "__main__":
    main()
