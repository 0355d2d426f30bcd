import numpy as np
import pytest

from solver import InputError, Scenario, analysis
from solver.grids import Grid


@pytest.mark.parametrize("walls", [("x",), ("y",), ("x", "y")])
def test_between_walls_each_measure_is_that_of_the_mirrored_box(walls):
    grid, u = Grid((20, 12), (5.0, 4.0), walls), np.random.default_rng(0).standard_normal((12, 20))
    fx, fy = (1 + (axis in walls) for axis in "xy")
    box = Grid((20 * fx, 12 * fy), (5.0 * fx, 4.0 * fy))
    mirrored = np.pad(u, [(0, 12 * (fy - 1)), (0, 20 * (fx - 1))], mode="symmetric")
    for measure in (analysis.characteristic_length, analysis.unresolved_share):
        assert measure(grid, u) == pytest.approx(measure(box, mirrored))
    # Only the mirrored box has a Nyquist mode, which may fall into the last shell.
    for ours, theirs in zip(*map(analysis.radial_spectrum, (grid, box), (u, mirrored)), strict=True):
        assert ours[:-1] == pytest.approx(theirs[:-1])


def test_half_a_wave_fits_between_walls():
    grid = Grid((32,), (3.0,), ("x",))
    u = np.cos(np.pi * grid.coordinates()["x"] / 3)
    k, power = analysis.radial_spectrum(grid, u)
    assert analysis.characteristic_length(grid, u) == pytest.approx(6)
    assert k[power > 1e-20] == pytest.approx([np.pi / 3])


def test_the_pressure_follows_a_pattern_in_space_and_time():
    equation = {"name": "custom", "mobility": "1", "potential": "(2 + t*cos(x))*u^2/2", "kappa": 0.5}
    scenario = Scenario({"equation": equation, "grid": {"points": [32], "lengths": ["pi"], "walls": ["x"]}})
    x = scenario.grid.coordinates()["x"]
    found = analysis.pressure(scenario, np.cos(3 * x), time=0.7)
    assert found == pytest.approx((2 + 0.7 * np.cos(x) + 0.5 * 9) * np.cos(3 * x))


def test_each_potential_of_a_system_is_the_derivative_of_its_energy():
    energy = "a^4/4 - a*b^2 + (1 + a^2)*grad2(a)/2 + grad2(b) + b*grad2(a, b)/5 + (lap(b) + a)^2/2"
    fields = {"a": {"mobility": "1", "wall_energy": "0.3*a^2"}, "b": {"relaxation": "1"}}
    grid = {"points": [64], "lengths": ["pi"], "walls": ["x"]}
    scenario = Scenario({"equation": {"name": "system", "energy": energy}, "fields": fields, "grid": grid})
    x = scenario.grid.coordinates()["x"]

    def total(a1, b2):
        a, b = 0.2 + a1 * np.cos(x), 0.1 * np.cos(x) + b2 * np.cos(2 * x)
        a_x, b_x = -a1 * np.sin(x), -0.1 * np.sin(x) - 2 * b2 * np.sin(2 * x)
        b_xx = -0.1 * np.cos(x) - 4 * b2 * np.cos(2 * x)
        density = a**4 / 4 - a * b**2 + (1 + a**2) * a_x**2 / 2 + b_x**2 + b * a_x * b_x / 5 + (b_xx + a) ** 2 / 2
        return np.pi * density.mean() + 0.3 * (a[0] ** 2 + a[-1] ** 2)

    state = {"a": 0.2 + 0.4 * np.cos(x), "b": 0.1 * np.cos(x) + 0.3 * np.cos(2 * x)}
    for name, wave, (da, db) in (("a", np.cos(x), (1e-5, 0)), ("b", np.cos(2 * x), (0, 1e-5))):
        slope = (total(0.4 + da, 0.3 + db) - total(0.4 - da, 0.3 - db)) / 2e-5
        assert np.pi * np.mean(analysis.pressure(scenario, state, name) * wave) == pytest.approx(slope, rel=1e-7)
    with pytest.raises(InputError, match="Missing: b"):
        analysis.pressure(scenario, state["a"])
