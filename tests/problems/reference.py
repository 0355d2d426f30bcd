"""The final state of a `Model`, from its exact solution or from SciPy."""

from itertools import pairwise

import numpy as np
from scipy.integrate import DOP853, Radau

from tests.problems.dynamics import Dynamics, on_the_grid

TOLERANCE = 1e-6  # Radau estimates the error of a third-order step, and takes one of fifth order


def solve(model):
    """Each field at the end, at the scenario's points and in the model's units."""
    if all(field.exact for field in model.fields.values()):
        return {name: on_the_grid(model, field.exact, model.end) for name, field in model.fields.items()}
    return integrate(model)


def integrate(model, fineness=1, care=1):
    """The same by integration, from break to break. `fineness` multiplies the points, and `care` tightens the steps."""
    dynamics = Dynamics(model, fineness)
    breaks = {t for t in (model.drive.breaks if model.drive else ()) if 0 < t < model.end}
    state = dynamics.start
    for begin, end in pairwise(sorted({0.0, *breaks, model.end})):
        state = _piece(dynamics, state, begin, end, care)
    return dynamics.fields(state)


def _piece(dynamics, state, begin, end, care):
    """Its clock starts at 0, so that the first steps after a late switch can be as short as they must."""
    margin = 4 * np.spacing(end)

    def inside(function):  # a jump at either end is seen from within the piece
        return lambda clock, u: function(min(max(begin + clock, begin + margin), end - margin), u)

    model, tolerance = dynamics.model, TOLERANCE / care
    method, options = (DOP853, {}) if model.flow else (Radau, {"jac": inside(dynamics.jacobian)})
    options |= {"rtol": tolerance, "atol": tolerance / 10, "max_step": model.longest_step / care**0.2}
    with np.errstate(over="ignore", invalid="ignore"):  # in steps that are then rejected
        stepper = method(inside(dynamics.rate), 0.0, state, end - begin, first_step=(end - begin) / 20, **options)
        while stepper.status == "running":
            message = stepper.step()
    if stepper.status == "failed":
        raise RuntimeError(f"The reference failed at t = {begin + stepper.t:g}: {message}")
    return stepper.y
