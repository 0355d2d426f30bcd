"""Every term at once, against solutions that are chosen first. SymPy finds the forcing that makes them exact."""

from functools import cache

import numpy as np
import pytest
import sympy as sp
from sympy import cos, sin

from solver import Scenario, Simulation
from solver.stepping.schemes import SCHEMES

x, y, t = sp.symbols("x y t")
END = 0.5


def grad(f):
    return sp.Matrix([f.diff(x), f.diff(y)])


def div(vector):
    return vector[0].diff(x) + vector[1].diff(y)


def lap(f):
    return div(grad(f))


def one_field():
    """Between walls in y, with a mobility, a potential and terms that all vary in space and time."""
    settings = {
        "equation": {
            "name": "custom",
            "mobility": "(1 + u^2)*(2 + sin(x + t))/4",
            "potential": "u^4/4 - cos(y)*cos(t)*u^2/2",
            "kappa": 0.02,
        },
        "fields.u": {
            "source": "sin(x - t)*u^2",
            "flux": ["(1 + t)*u^2", "sin(y)*u"],
            "relaxation": "(2 + cos(x))*(1 + u^2)/4",
        },
        "grid": {"points": [24, 12], "lengths": ["2*pi", "pi"], "walls": ["y"]},
    }
    u = 0.5 + 0.3 * sin(x - t) * cos(y) + 0.1 * cos(2 * t) * cos(x)
    w = u**3 - cos(y) * cos(t) * u - 0.02 * lap(u)
    current = (1 + u**2) * (2 + sin(x + t)) / 4 * grad(w) - sp.Matrix([(1 + t) * u**2, sin(y) * u])
    rate = div(current) - (2 + cos(x)) * (1 + u**2) / 4 * w + sin(x - t) * u**2
    return settings, {"u": u}, [], [rate]


def fields_and_flow():
    """Two fields with a matrix of mobilities and coupled gradients, in a fluid with inertia."""
    settings = {
        "equation": {
            "name": "system",
            "energy": "a^2*b^2/2 + (2 + b^2)*grad2(a)/100 + grad2(a, b)/100 + grad2(b)/50 + lap(b)^2/2000",
        },
        "fields.a": {"mobility": {"a": "1", "b": "a/4"}, "source": "lap(b)/10", "flux": ["a*b", "0"]},
        "fields.b": {"mobility": {"a": "a/4", "b": "1/2"}, "relaxation": "2", "source": "grad2(a)"},
        "flow": {"viscosity": 0.3, "density": 2},
        "grid": {"points": [16, 16], "lengths": ["2*pi", "2*pi"]},
    }
    a, b = 0.5 + 0.3 * sin(x - t) * cos(y), 0.2 + 0.4 * cos(x + y + 2 * t)
    stream = 0.5 * cos(t) * sin(x) * sin(y) + 0.2 * sin(2 * y + t)
    v = sp.Matrix([stream.diff(y), -stream.diff(x)])
    w_a = a * b**2 - div((2 + b**2) * grad(a)) / 50 - lap(b) / 100
    w_b = a**2 * b + b * grad(a).dot(grad(a)) / 50 - lap(a) / 100 - lap(b) / 25 + lap(lap(b)) / 1000
    rates = [
        div(grad(w_a) + a / 4 * grad(w_b) - sp.Matrix([a * b, 0])) + lap(b) / 10 - v.dot(grad(a)),
        div(a / 4 * grad(w_a) + grad(w_b) / 2) - 2 * w_b + grad(a).dot(grad(a)) - v.dot(grad(b)),
    ]
    force = -a * grad(w_a) - b * grad(w_b)  # the pressure is taken to be 0
    rates += [(0.3 * lap(v[n]) + force[n]) / 2 - v.dot(grad(v[n])) for n in range(2)]
    return settings, {"a": a, "b": b}, list(v), rates


@cache
def prepared(problem):
    """The scenario, and the exact state and the forcing as functions of time."""
    settings, fields, velocity, rates = problem()
    for name, u in fields.items():
        settings[f"fields.{name}.initial.formula" if len(fields) > 1 else "initial.formula"] = str(u.subs(t, 0))
    if velocity:
        settings["flow.velocity"] = [str(v.subs(t, 0)) for v in velocity]
    scenario = Scenario(settings | {"time.end": END, "time.frames": 1})
    place, exact = np.broadcast_arrays(*scenario.grid.coordinates().values()), [*fields.values(), *velocity]

    def on_grid(formulas):
        function = sp.lambdify((x, y, t), formulas, cse=True)
        return cache(lambda time: np.array(function(*place, time)))

    return scenario, on_grid(exact), on_grid([u.diff(t) - rate for u, rate in zip(exact, rates, strict=True)])


def error(problem, **changes):
    scenario, exact, forcing = prepared(problem)
    frame = Simulation(scenario.replace(changes), forcing=forcing).run()
    return np.abs(np.array([*frame.fields.values(), *frame.velocity]) - exact(END)).max()


@pytest.mark.parametrize("problem", [one_field, fields_and_flow])
@pytest.mark.parametrize(("name", "iterations"), [*((name, 1) for name in SCHEMES), ("cn", 2)])
def test_each_scheme_converges_at_its_order(problem, name, iterations):
    scheme = {"name": name, "iterations": iterations}
    coarse, fine = (error(problem, scheme=scheme, time={"step": END / steps}) for steps in (100, 200))
    order = SCHEMES[name].order(iterations)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)
    assert fine < (1e-2, 1e-4)[order - 1]


@pytest.mark.parametrize("problem", [one_field, fields_and_flow])
@pytest.mark.parametrize("name", ["auto", "imex2"])
def test_automatic_steps_follow_their_tolerance(problem, name):
    loose, tight = (error(problem, scheme={"name": name}, time={"tolerance": each}) for each in (1e-3, 1e-6))
    assert loose < 1e-2 and tight < min(loose / 20, 1e-4)
