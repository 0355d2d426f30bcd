"""Against exponax and py-pde, in float64 on the same cores. They come with `pip install ".[peers]"`."""

import os
import time
import warnings
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from solver import Breakdown, Scenario, Simulation, read_field
from solver.grids.resampling import resample
from tests.benchmarks.steps import bare
from tests.benchmarks.timing import report, typical

EPSILON, STEPS, SPAN = 0.05, 50, 0.25
MIXTURE = Scenario.preset("spinodal-decomposition").replace({"grid.points": [256, 256]})


def exponax_run(step, count):
    """A compiled function that takes `count` steps of ETDRK2, staying in Fourier space between them."""
    import equinox
    import exponax
    import jax

    jax.config.update("jax_enable_x64", True)
    # Its equation is u_t = diffusivity Laplacian(c3 u^3 + c1 u - gamma Laplacian u).
    stepper = exponax.stepper.reaction.CahnHilliard(2, 2 * np.pi, 256, step, diffusivity=1.0, gamma=EPSILON**2, order=2)
    run = equinox.filter_jit(exponax.RepeatedStepper(stepper, count))
    return lambda u: np.asarray(run(u[None]).block_until_ready())[0]


def against_exponax():
    start = Simulation(MIXTURE.replace({"time.tolerance": 1e-3})).run(until=0.2).u
    scenario = MIXTURE.with_field(start)
    began, theirs = time.perf_counter(), exponax_run(1e-3, STEPS)
    theirs(start)
    report("exponax: time to compile", time.perf_counter() - began, "s")
    ours = Simulation(scenario.replace({"time": {"step": 1e-3, "end": 1e9}}))
    their_steps, our_step, transforms = typical(lambda: theirs(start), ours.step, bare(scenario.grid, 2, 2), seconds=8)
    report("Cahn-Hilliard step at 256^2: exponax / 4 bare transforms", their_steps / STEPS / transforms)
    report("Cahn-Hilliard step at 256^2: ours / 4 bare transforms", our_step / transforms)
    report("Cahn-Hilliard step at 256^2: exponax / ours", their_steps / STEPS / our_step, at_least=1.3)

    # Each is measured against its own converged solution, since exponax dealiases and Spinodal does not.
    def our_run(m1, step, count):
        changes = {"scheme.m1": m1, "time": {"step": step, "end": step * count}}
        return lambda u: Simulation(scenario.replace(changes)).run().u

    def time_to(error, make):
        """The fastest run that is accurate enough, interpolated where a larger step is stable but too rough."""
        reference, rough = make(SPAN / 6400, 6400)(start), None
        for count in (50, 100, 200, 400, 800, 1600, 3200):
            run = make(SPAN / count, count)
            try:
                run(start)
                began = time.perf_counter()
                found = np.abs(run(start) - reference).mean(), time.perf_counter() - began
            except Breakdown:
                continue
            if found[0] <= error:
                return np.exp(np.interp(np.log(error), *np.log([found, rough]).T)) if rough else found[1]
            rough = found if found[0] < 0.1 else None
        return np.inf

    theirs, ours = time_to(1e-4, exponax_run), min(time_to(1e-4, partial(our_run, m1)) for m1 in (0, 1.5))
    report(f"coarsening to a mean error of 1e-4: exponax ({theirs:.2g} s) / ours ({ours:.2g} s)", theirs / ours)


PRESSURE = "(0.01/u**3 - 0.001/u**4 + 0.1*u - laplace(u))"
PY_PDE = {
    "expanded form": (256, f"u**3 * laplace({PRESSURE}) + dot(gradient(u**3), gradient({PRESSURE}))"),
    # This form allows far longer steps, but on 256^2 its error in space is too large.
    "conservative form": (288, f"divergence(u**3 * gradient({PRESSURE}))"),
}


def against_py_pde(folder):
    import pde

    start, exact = (read_field(Path(folder, name), variable="U") for name in ("ICactive.mat", "Uexact.mat"))
    film = Scenario.preset("dewetting").replace({"grid.points": [256, 256], "time.end": 1}).with_field(start)

    def error(u):
        return np.abs(u - resample(exact, u.shape)).mean() * film.grid.volume

    steps = next(n for n in range(10, 200) if error(Simulation(film.replace({"time.step": 1 / n})).run().u) <= 8e-3)
    scenario = film.replace({"time.step": 1 / steps})
    for form, (points, formula) in PY_PDE.items():
        grid, equation = pde.CartesianGrid([[0, 12 * np.pi]] * 2, [points] * 2, periodic=True), pde.PDE({"u": formula})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            state = pde.ScalarField(grid, resample(start, grid.shape))
            result = equation.solve(state, t_range=1, dt=1e-5, adaptive=True, tracker=None)
        (ours,) = typical(lambda: Simulation(scenario).run())
        profile = equation.diagnostics["controller"]["profiler"]
        report(f"py-pde, {form} on {points}^2: time to compile", profile["compilation"], "s")
        report("  its L1 error on test problem 1", error(result.data), "", at_most=8e-3)
        theirs = profile["solver"]
        report(f"  its time ({theirs:.3g} s) / ours ({steps} steps, {ours:.2g} s)", theirs / ours, at_least=150)


def main():
    if find_spec("exponax"):
        against_exponax()
    else:
        print("exponax is not installed.")
    if find_spec("pde") and (folder := os.environ.get("SPINODAL_REFERENCE_DATA")):
        against_py_pde(folder)
    else:
        print("py-pde is not installed, or SPINODAL_REFERENCE_DATA is not set.")


if __name__ == "__main__":
    main()
