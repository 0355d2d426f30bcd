"""Runs of exponax and py-pde, in float64. They come with `pip install ".[peers]"`. Compiling is never timed."""

import math
import time
import warnings

import numpy as np

from solver import Scenario, Simulation
from tests.benchmarks.errors import Trial, auto, error

EPSILON, CHUNK = 0.05, 100


def coarsening(points, span):
    """The preset `spinodal-decomposition`, from its state at t = 0.2."""
    mixture = Scenario.preset("spinodal-decomposition").replace({"grid.points": [points] * 2, "time.frames": 1})
    start = Simulation(auto(mixture, 1e-3).replace({"time.end": 0.2})).run().u
    return mixture.replace({"time.end": span}).with_field(start)


def exponax_steps(points, step, order):
    """A compiled function that takes `CHUNK` steps of ETDRK, staying in Fourier space between them."""
    import equinox
    import exponax
    import jax

    jax.config.update("jax_enable_x64", True)
    # Its equation is u_t = diffusivity Laplacian(c3 u^3 + c1 u - gamma Laplacian u). Without dealiasing, it solves the
    # same equations on the grid as Spinodal does, so one converged run serves for both.
    stepper = exponax.stepper.reaction.CahnHilliard(
        2, 2 * np.pi, points, step, diffusivity=1.0, gamma=EPSILON**2, order=order, dealiasing_fraction=1.0
    )
    run = equinox.filter_jit(exponax.RepeatedStepper(stepper, CHUNK))
    return lambda u: np.asarray(run(u[None]).block_until_ready())[0]


def exponax_trial(scenario, exact, order, count, patience=math.inf):
    """It is given up when it blows up, or is bound to take more than `patience` seconds."""
    u, chunks = scenario.data, round(count / CHUNK)
    run, label = exponax_steps(len(u), scenario["time.end"] / (chunks * CHUNK), order), f"ETDRK{order}, {count} steps"
    run(u)
    began = time.perf_counter()
    for done in range(1, chunks + 1):
        u = run(u)
        if not np.isfinite(u).all() or (done > 2 and (time.perf_counter() - began) * chunks / done > patience):
            return Trial(label=label)
    return Trial(time.perf_counter() - began, error([u], exact), label)


def py_pde_solve(formulas, fields, lengths, span, **stepping):
    """The final fields and the seconds that stepping took. The fields are NaN after a blow-up."""
    import pde

    grid = pde.CartesianGrid([[0, side] for side in lengths], fields[0].shape, periodic=True)
    equation, parts = pde.PDE(formulas), [pde.ScalarField(grid, u) for u in fields]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        state = pde.FieldCollection(parts) if len(parts) > 1 else parts[0]
        result = equation.solve(state, t_range=span, tracker=None, **stepping)
    seconds = equation.diagnostics["controller"]["profiler"]["solver"]
    return result.data.reshape(len(fields), *grid.shape), seconds


def py_pde_trials(formulas, scenario, steps):
    """Euler's method with fixed steps. Each is set against py-pde's own limit of short steps on the same grid.

    That leaves out the error of its finite differences, which is far larger than that of a spectral method.
    """
    start = [*Simulation(scenario).frame().fields.values()]
    runs = [
        py_pde_solve(formulas, start, scenario.grid.lengths, scenario["time.end"], dt=h, adaptive=False) for h in steps
    ]
    (coarse, _), (fine, _) = runs[-2:]
    exact = fine + (fine - coarse) / (steps[-2] / steps[-1] - 1)  # Richardson's extrapolation
    return [Trial(seconds, error(u, exact), f"Euler, h = {h:g}") for h, (u, seconds) in zip(steps, runs, strict=True)]
