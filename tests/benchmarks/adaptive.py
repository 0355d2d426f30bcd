"""What automatic steps save, and whether they rescue the plain presets from a step 100 times too large."""

import numpy as np

from solver import Scenario, Simulation
from tests.benchmarks.errors import converged
from tests.benchmarks.timing import report


def solve(scenario, **time):
    simulation = Simulation(scenario.replace({"time": time}))
    return simulation.run().u, simulation.evaluations


def saving(scenario, tolerance):
    """Evaluations of F with the fixed step of equal error, over those with automatic steps."""
    (reference,) = converged(scenario)
    u, automatic = solve(scenario, tolerance=tolerance)
    wanted, step, runs = np.abs(u - reference).mean(), scenario["time.step"] * 2, []
    while len(runs) < 2 or runs[-1][0] > wanted:
        u, evaluations = solve(scenario, step=step)
        runs.append((np.abs(u - reference).mean(), evaluations))
        step /= 2
    errors, costs = np.log(runs[:-3:-1]).T
    return np.exp(np.interp(np.log(wanted), errors, costs)) / automatic


def main():
    coarsening = Scenario.preset("spinodal-decomposition")
    for tolerance in (1e-3, 1e-4):
        what = f"coarsening: evaluations of F, fixed / automatic, tolerance {tolerance:g}"
        report(what, saving(coarsening, tolerance), at_least=2.5)
    for name in Scenario.presets():
        preset = Scenario.preset(name)
        if not preset.equation.is_plain or preset.grid.size > 128**2:
            continue
        simulation = Simulation(preset.replace({"time.step": 100 * preset["time.step"], "time.tolerance": 1e-3}))
        energies = [simulation.sample.energy]
        while not simulation.finished:
            energies.append(simulation.step().energy)
        rises = (np.diff(energies) > 1e-12 * np.abs(energies[:-1])).sum()
        counts = f"{simulation.steps} steps, {simulation.sample.rejections} rejected"
        report(f"{name}, from 100 h ({counts})", rises, "rises", at_most=0)


if __name__ == "__main__":
    main()
