"""The schemes against an exact solution, the published table and the authors' data."""

import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pyfftw
import pytest

from solver import Scenario, Simulation, read_field
from solver.stepping.schemes import SCHEMES
from solver.studies import forced

VARIANTS = [
    {"name": name, "iterations": iterations, "extrapolate": extrapolate}
    for name, scheme in SCHEMES.items()
    for iterations, extrapolate in (
        [(1, False), (2, False), (1, True), (4, False)] if scheme.iterates else [(1, False)]
    )
]


def forced_error(steps, points=32, tolerance=None, **scheme):
    changes = {"scheme": scheme, "time.step": 1.4 / steps, "time.tolerance": tolerance, "grid.points": [points] * 2}
    scenario = forced.forced_problem().replace(changes | {"time.frames": 1})
    u = Simulation(scenario, forcing=forced.forcing(scenario)).run().u
    return np.abs(u - forced.exact_solution(scenario, 1.4)).mean() * scenario.grid.volume


@pytest.mark.parametrize("scheme", VARIANTS, ids=str)
def test_order(scheme):
    # On 32^2 the grid's own error, 5e-8, would hide that of the smallest steps.
    coarse, fine = (forced_error(steps, 48, **scheme) for steps in (280, 560))
    expected = SCHEMES[scheme["name"]].order(scheme["iterations"] + scheme["extrapolate"])
    assert np.log2(coarse / fine) == pytest.approx(expected, abs=0.06)


@pytest.mark.parametrize(
    ("name", "iterations", "error"),
    [
        ("be", 1, 1.21e-2),
        ("be", 4, 4.07e-3),
        ("cn", 1, 8.09e-3),
        ("cn", 2, 1.75e-5),
        ("cn", 4, 3.38e-6),
        ("imex1", 1, 2.83e-5),
        ("imex2", 1, 1.35e-5),
    ],
)
def test_errors_on_the_forced_problem(name, iterations, error):
    assert forced_error(140, name=name, iterations=iterations) == pytest.approx(error, rel=0.005)


@pytest.mark.parametrize(("alpha", "error"), [(1.0, 2.61e-6), (0.9, 2.40e-6)])
def test_dynamic_splitting_is_more_accurate(alpha, error):
    assert forced_error(280, 48, alpha=alpha) == pytest.approx(error, rel=0.005)


@pytest.mark.parametrize("scheme", VARIANTS, ids=str)
def test_the_error_of_automatic_steps_follows_the_tolerance(scheme):
    loose, tight = (forced_error(1, 48, tolerance, **scheme) for tolerance in (1e-4, 1e-6))
    assert tight < loose / 7 and loose < 0.05


@pytest.mark.parametrize(
    ("name", "step", "error"),
    [
        *zip(("be", "cn", "imex1", "imex2"), [0.1] * 4, (1.0918e-1, 8.9049e-2, 7.1888e-2, 4.7674e-2), strict=True),
        *zip(("be", "cn", "imex1", "imex2"), [0.01] * 4, (4.4132e-2, 2.7684e-2, 1.4716e-2, 5.4005e-3), strict=True),
    ],
)
def test_problem_1_against_the_authors_data(name, step, error):
    if not (folder := os.environ.get("SPINODAL_REFERENCE_DATA")):
        pytest.skip("SPINODAL_REFERENCE_DATA does not name the folder with the authors' data")
    start, exact = (read_field(Path(folder, file), variable="U") for file in ("ICactive.mat", "Uexact.mat"))
    changes = {"grid.points": [256, 256], "scheme": {"name": name, "m2": 0.32275}, "time": {"step": step, "end": 1}}
    scenario = Scenario.preset("dewetting").replace(changes).with_field(start)
    frame = Simulation(scenario).run()
    assert np.abs(frame.u - exact).mean() * scenario.grid.volume == pytest.approx(error, rel=5e-4)
    assert frame.max_mobility == pytest.approx(0.12413, rel=2e-3)


def flat_wave(scheme, step):
    """A tiny wave of k = 3 on the Cahn-Hilliard equation, whose linear rate is 9 - 81 epsilon^2."""
    settings = {
        "equation": {"name": "cahn-hilliard", "epsilon": 0.5},
        "grid": {"points": [8], "lengths": ["2*pi"]},
        "initial.formula": "1e-7*cos(3*x)",
    }
    return Simulation(Scenario(settings | {"scheme": scheme, "time": {"step": step, "end": step}})).run().u[0] / 1e-7


def test_no_splitting_is_forward_euler():
    assert flat_wave({"name": "be", "m2": 0}, 0.01) == pytest.approx(1 + 0.01 * (9 - 81 / 4), rel=1e-9)


def test_each_coefficient_enters_with_its_power_of_k():
    implicit = 2 + 3 * 9 + 5 * 81 + 7 * 729
    expected = 1 + 0.01 * (9 - 81 / 4) / (1 + 0.01 * implicit)
    assert flat_wave({"name": "be", "m0": 2, "m1": 3, "m2": 5, "m3": 7}, 0.01) == pytest.approx(expected, rel=1e-9)


def test_cn1_is_be1_with_half_the_splitting():
    base = Scenario.preset("film-profile").replace({"time.end": 20})
    cn, be = (
        Simulation(base.replace({"scheme": {"name": n, "m2": m2}})).run().u for n, m2 in (("cn", 0.4), ("be", 0.2))
    )
    np.testing.assert_allclose(cn, be, atol=1e-12)


@pytest.mark.parametrize(
    ("preset", "per_evaluation"),
    [("dewetting", (4, 7, 10)), ("variable-mobility", (4, 6, 8)), ("spinodal-decomposition", (2, 2, 2))],
)
@pytest.mark.parametrize("ndim", [1, 2, 3])
@pytest.mark.parametrize(
    ("scheme", "evaluations"),
    [
        ({"name": "be", "iterations": 3}, 3),
        ({"name": "be", "extrapolate": True}, 1),
        ({"name": "cn", "iterations": 3}, 3),
        ({"name": "imex1"}, 3),
        ({"name": "imex2"}, 2),
    ],
)
def test_a_step_makes_no_transform_but_those_of_f(monkeypatch, preset, per_evaluation, ndim, scheme, evaluations):
    grid = {"points": [8] * ndim, "lengths": [20] * ndim}
    made, plan = [], pyfftw.FFTW

    def counted(source, target, *rest, **more):
        """Each transform takes every point between real and complex values once."""
        execute = plan(source, target, *rest, **more).execute
        points = sum(array.size for array in (source, target) if array.dtype == float)
        return SimpleNamespace(execute=lambda: (execute(), made.append(points)))

    monkeypatch.setattr(pyfftw, "FFTW", counted)
    simulation = Simulation(Scenario.preset(preset).replace({"grid": grid, "scheme": scheme}))
    simulation.step()
    made.clear()
    before = simulation.evaluations
    for _ in range(5):
        simulation.step()
        simulation.frame()
    assert simulation.evaluations - before == 5 * evaluations
    assert sum(made) / 8**ndim == 5 * evaluations * per_evaluation[ndim - 1]
