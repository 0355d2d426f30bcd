"""Walls and interfaces: the mirrored box, Young's angle, a flux that runs into a wall, and a shrinking circle."""

import numpy as np
import pytest

from solver import Scenario, Simulation, analysis

BOXES = [
    ([24], "x"),
    ([12, 10], "x"),
    ([12, 9], "y"),
    ([11, 10], "xy"),
    ([8, 6, 7], "y"),
    ([8, 6, 7], "xz"),
    ([5, 6, 7], "xyz"),
]


@pytest.mark.parametrize("scheme", ["imex2", "auto"])
@pytest.mark.parametrize("name", ["thin-film", "phase-field-crystal"])
@pytest.mark.parametrize(("points", "walls"), BOXES)
def test_walls_act_as_mirrors(points, walls, name, scheme):
    """The periodic run is the fused engine's, which shares no transform with the walled one."""
    folds = [1 + (axis in walls) for axis in "xyz"[: len(points)]]
    common = {"equation.name": name, "scheme.name": scheme, "time": {"step": 0.01, "end": 0.2, "frames": 1}}
    common |= {"time.tolerance": 1e-7} if scheme == "auto" else {}
    walled = Scenario(
        common
        | {"grid": {"points": points, "lengths": [0.9 * count for count in points], "walls": list(walls)}}
        | {"initial": {"kind": "waves", "mean": 0.5, "amplitude": 0.05, "cutoff": 1.5}}
    )
    start = Simulation(walled).frame().u
    doubled = np.pad(start, [(0, (fold - 1) * n) for fold, n in zip(folds, points, strict=True)][::-1], "symmetric")
    grid = {"points": list(doubled.shape[::-1]), "lengths": [0.9 * count for count in doubled.shape[::-1]]}
    ours, theirs = Simulation(walled).run(), Simulation(Scenario(common | {"grid": grid}).with_field(doubled)).run()

    assert np.abs(ours.u - start).max() > 1e-3
    box = tuple(map(slice, start.shape))
    np.testing.assert_allclose(ours.u, theirs.u[box], atol=1e-6 if scheme == "auto" else 1e-12, rtol=0)
    assert ours.energy * np.prod(folds) == pytest.approx(theirs.energy, rel=1e-6 if scheme == "auto" else 1e-11)
    assert ours.mass == pytest.approx(start.mean() * walled.grid.volume, rel=1e-13)


def angle_at_the_wall(scenario, u):
    """In degrees, from the circle that best fits the line u = 0 away from the wall."""
    x, y = (values.ravel() for values in scenario.grid.coordinates().values())
    rows, columns = np.nonzero((u[:, :-1] * u[:, 1:] < 0) & (y[:, None] > 3))
    xs = x[columns] + (x[1] - x[0]) * u[rows, columns] / (u[rows, columns] - u[rows, columns + 1])
    ys = y[rows]
    cx, cy, rest = np.linalg.lstsq(np.c_[2 * xs, 2 * ys, np.ones_like(xs)], xs**2 + ys**2)[0]
    return np.degrees(np.arccos(-cy / np.sqrt(rest + cx**2 + cy**2)))


@pytest.mark.parametrize("angle", [45, 90, 135])
def test_a_drop_meets_the_wall_at_youngs_angle(angle):
    changes = {"equation.angle": angle, "scheme.name": "auto", "time": {"end": 30_000, "frames": 1}}
    scenario = Scenario.preset("contact-angle").replace(changes)
    assert angle_at_the_wall(scenario, Simulation(scenario).run().u) == pytest.approx(angle, abs=1)


def test_the_wall_energy_is_counted_once_for_each_unit_of_wall():
    grid = {"points": [8, 12], "lengths": [3, 5], "walls": ["x", "y"]}
    scenario = Scenario.preset("wall-layers").replace({"grid": grid, "initial": {"kind": "formula", "formula": "1"}})
    assert Simulation(scenario).frame().energy == pytest.approx(-scenario["equation.attraction"] * 2 * (3 + 5))


def test_a_gas_that_falls_on_a_wall_settles_into_the_barometric_profile():
    def error(points):
        scenario = Scenario(
            {
                "equation": {"name": "system", "energy": "u*ln(u)"},
                "fields.u": {"mobility": "u", "flux": ["-2*u"], "initial.formula": "1"},
                "grid": {"points": [points], "lengths": [1], "walls": ["x"]},
                "time": {"step": 0.005, "end": 2},
                "scheme.name": "be",
            }
        )
        exact = 2 * np.exp(-2 * scenario.grid.coordinates()["x"]) / (1 - np.exp(-2))
        return np.abs(Simulation(scenario).run().u / exact - 1).mean()

    coarse, fine = error(32), error(64)
    assert fine < coarse / 3 and fine < 1e-3


def test_a_circle_loses_area_at_a_constant_rate():
    """Each piece of its edge moves inwards at kappa times its curvature."""
    scenario = Scenario.preset("shrinking-circle").replace({"time": {"end": 60, "frames": 6}})
    frames = list(Simulation(scenario).frames())
    areas = [(frame.mass + scenario.grid.volume) / 2 for frame in frames]
    rates = np.diff(areas) / np.diff([frame.time for frame in frames])
    np.testing.assert_allclose(rates[1:], -2 * np.pi * scenario["equation.kappa"], rtol=0.005)


def on_each_wall(grid, u, formula):
    """The sum of formula(u, x, y, z) over the walls, for each unit of volume, by a plain loop over the cells."""
    found, centres = np.zeros(grid.shape), [line.ravel() for line in grid.coordinates().values()]
    for index in np.ndindex(grid.shape):
        for n, axis in enumerate(grid.axes):
            for cell, wall in [(0, 0), (grid.points[n] - 1, grid.lengths[n])] if axis in grid.walls else []:
                place = [line[i] for line, i in zip(centres, index[::-1], strict=True)]
                place[n] = wall
                found[index] += (index[-1 - n] == cell) * formula(u[index], *place) / grid.spacings[n]
    return found


@pytest.mark.parametrize(("points", "walls"), [([8], "x"), ([6, 5], "y"), ([6, 5], "xy"), ([4, 6, 5], "xz")])
def test_a_wall_energy_takes_the_place_of_each_wall(points, walls):
    axes = "xyz"[: len(points)]
    bare = Scenario(
        {
            "equation": {"name": "custom", "mobility": "1", "potential": "u^2/2"},
            "grid": {"points": points, "lengths": [3, 2, 5][: len(points)], "walls": list(walls)},
            "initial": {"kind": "waves", "mean": 0.5, "amplitude": 0.2, "cutoff": 3},
        }
    )
    wetted = bare.replace({"fields.u.wall_energy": f"u^2*exp(-{' - '.join(axes[:2])})"})
    before, after, grid = Simulation(bare).frame(), Simulation(wetted).frame(), bare.grid
    energy = on_each_wall(grid, before.u, lambda u, *place: u**2 * np.exp(-sum(place[:2])))
    assert after.energy - before.energy == pytest.approx(energy.mean() * grid.volume, rel=1e-11)
    added = analysis.pressure(wetted, before.u) - analysis.pressure(bare, before.u)
    np.testing.assert_allclose(added, 2 * energy / before.u, atol=1e-11)


@pytest.mark.parametrize("scheme", [{"name": "auto"}, {"name": "be", "m0": 1}], ids=str)
def test_one_wall_can_attract_while_the_other_repels(scheme):
    """At rest u'' = u, and on each wall the slope out of the box is the attraction."""
    scenario = Scenario(
        {
            "equation": {"name": "custom", "mobility": "0", "potential": "u^2/2"},
            "fields.u": {"relaxation": "1", "wall_energy": "-u*(0.3*step(0.001 - x) - 0.2*step(x - 1.999))"},
            "grid": {"points": [64], "lengths": [2], "walls": ["x"]},
            "initial.formula": "0",
            "scheme": scheme,
            "time": {"step": 0.05, "end": 20},
        }
    )
    x = scenario.grid.coordinates()["x"]
    exact = (0.3 * np.cosh(2 - x) - 0.2 * np.cosh(x)) / np.sinh(2)
    np.testing.assert_allclose(Simulation(scenario).run().u, exact, atol=1.5e-3)
