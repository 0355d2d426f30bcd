"""Against py-pde, by the time to a given error: on two coupled fields, and on the paper's test problem 1."""

import os
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from solver import Scenario, Simulation, read_field
from solver.grids import resample
from tests.benchmarks.errors import auto_trials, converged, first_within, processor
from tests.benchmarks.peer_runs import py_pde_solve, py_pde_trials
from tests.benchmarks.timing import report, typical

# The preset `precipitates`, written out.
MISFIT = "(c - 0.3 - 0.4*eta**2)"
COUPLED = {
    "c": f"laplace(4*{MISFIT} - 0.5*laplace(c))",
    "eta": f"3.2*eta*{MISFIT} - 0.5*eta*(1 - eta**2)*(1 - 3*eta**2) + 0.5*laplace(eta)",
}
# In this form a film allows py-pde far longer steps than with the product expanded. It needs 288^2 points.
FILM = {"u": "divergence(u**3 * gradient(0.01/u**3 - 0.001/u**4 + 0.1*u - laplace(u)))"}


def coupled():
    scenario = Scenario.preset("precipitates").replace({"time": {"end": 300, "frames": 1}})
    ours = first_within(0.01, auto_trials(scenario, converged(scenario)))
    # On this grid Euler's method is stable up to h = 0.0068.
    theirs = first_within(0.01, py_pde_trials(COUPLED, scenario, (0.00625, 0.003125)))
    print(f"precipitates to t = 300, to an error in time of 1%. {ours}. py-pde's {theirs}.")
    report("two coupled fields: py-pde / auto", theirs.seconds / ours.seconds)


def problem_1(folder):
    start, exact = (read_field(Path(folder, name), variable="U") for name in ("ICactive.mat", "Uexact.mat"))
    film = Scenario.preset("dewetting").replace({"grid.points": [256, 256], "time.end": 1}).with_field(start)

    def error(u):
        return np.abs(u - resample(exact, u.shape)).mean() * film.grid.volume

    steps = next(n for n in range(10, 200) if error(Simulation(film.replace({"time.step": 1 / n})).run().u) <= 8e-3)
    (ours,) = typical(lambda: Simulation(film.replace({"time.step": 1 / steps})).run())
    (u,), theirs = py_pde_solve(FILM, [resample(start, (288, 288))], film.grid.lengths, 1, dt=1e-5, adaptive=True)
    report("test problem 1: py-pde's L1 error", error(u), "", at_most=8e-3)
    report(f"  its time ({theirs:.3g} s) / IMEX2's ({steps} steps, {ours:.2g} s)", theirs / ours)


def main():
    print(processor())
    coupled()
    if folder := os.environ.get("SPINODAL_REFERENCE_DATA"):
        problem_1(folder)
    else:
        print("Test problem 1 needs the authors' data, in the folder SPINODAL_REFERENCE_DATA.")


if __name__ == "__main__":
    sys.exit(main() if find_spec("pde") else print("py-pde is not installed."))
