"""Measures of a pattern, with thermal noise, with t, with walls and with several fields."""

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

from solver import Scenario, Simulation, analysis, record

WELL = "(1 - u^2)^2/4"


def mixture(points=64, walls=(), potential=WELL, temperature=0.05):
    equation = {"name": "custom", "mobility": "1", "potential": potential, "kappa": 1}
    grid = {"points": [points] * 2, "lengths": [64, 64], "walls": list(walls)}
    return Scenario({"equation": equation, "grid": grid, "fields.u.temperature": temperature})


def drops(scenario, *places):
    x, y = scenario.grid.coordinates().values()
    return -1 + sum(1 - np.tanh((np.hypot(x - x0, y - y0) - radius) / 2**0.5) for x0, y0, radius in places)


def ripples(scenario, curvature=2.0, temperature=0.05):
    """A sample of the equilibrium: white noise, filtered by (W'' + k^2)^(-1/2)."""
    grid = scenario.grid
    white = np.random.default_rng(1).standard_normal(grid.shape) * (temperature * grid.size / grid.volume) ** 0.5
    return grid.inverse(grid.transform(white) / np.sqrt(curvature + grid.k_squared()))


@pytest.mark.parametrize("walls", [(), ("y",), ("x", "y")])
@pytest.mark.parametrize("points", [64, 192])
def test_noise_changes_no_measure_of_drops_and_is_no_pattern_itself(points, walls):
    scenario = mixture(points, walls)
    clean = drops(scenario, (18, 20, 9), (45, 44, 6))
    found = analysis.pattern(scenario, clean + ripples(scenario), time=1e4)
    assert found.length == pytest.approx(analysis.characteristic_length(scenario.grid, clean), rel=0.05)
    assert found.domains == 2 and found.interface == pytest.approx(2 * np.pi * 15, rel=0.12)
    flat = analysis.pattern(scenario, -0.9 + ripples(scenario, 1.43), time=1e4)
    assert np.isnan(flat.length) and flat.domains == 0


def test_the_ripples_of_a_run_are_no_pattern_and_its_nuclei_are_counted():
    settings = {"initial.formula": "-0.55", "scheme.m1": 2, "time": {"step": 0.2, "end": 160, "frames": 8}}
    scenario = mixture(48, ("x", "y"), temperature=0.012).replace(settings)
    frames = list(Simulation(scenario).frames())
    counts = [analysis.count_domains(scenario, frame.u, time=frame.time) for frame in frames]
    assert counts == pytest.approx([ndimage.label(frame.u > 0)[1] for frame in frames], abs=1)
    assert counts[1] == 0 and counts[-1] > 3


@pytest.mark.parametrize("potential", [WELL, f"{WELL} + 3*u"])  # a linear term moves the wells, but not the phases
def test_a_domain_lies_beyond_halfway_between_the_phases(potential):
    scenario = mixture(potential=potential, temperature=0)
    bumps = [(1 + drops(scenario, (x, 30, 5))) / 2 for x in (10, 30, 50)]
    assert analysis.count_domains(scenario, -0.8 + 0.7 * sum(bumps)) == 0
    assert analysis.count_domains(scenario, -0.8 + 1.1 * bumps[0] + 0.7 * bumps[1] + 0.9 * bumps[2]) == 2
    assert analysis.count_domains(scenario, np.random.default_rng(0).uniform(-1, 1, (64, 64))) == 0


def test_phases_and_growth_rates_are_those_of_the_frames_time(tmp_path):
    scenario = mixture(32, potential="u^4/4 + (1 - t)*u^2/2", temperature=0)
    u = drops(scenario, (30, 30, 12))
    assert [analysis.count_domains(scenario, u, time=time) for time in (0, 2)] == [0, 1]
    span = {"initial.formula": "1e-6*cos(pi*x/8)", "time": {"step": 0.05, "end": 2, "frames": 2}}
    record(Simulation(scenario.replace(span)), tmp_path / "ramp.nc", measures=True)
    saved = xr.load_dataset(tmp_path / "ramp.nc")
    np.testing.assert_allclose(saved.growth_rate, -(1 - saved.time + saved.k**2) * saved.k**2, atol=1e-9)


def test_each_field_of_a_system_is_told_from_its_own_ripples():
    energy = "(1 - c^2)^2/4 + s^2 + s*c/10 + (grad2(c) + grad2(s))/2"
    fields = {name: {"mobility": "1", "temperature": 0.05} for name in "sc"}
    grid = {"points": [128, 128], "lengths": [64, 64]}
    system = Scenario({"equation": {"name": "system", "energy": energy}, "fields": fields, "grid": grid})
    noise, clean = ripples(system), drops(system, (30, 30, 10))
    found = analysis.pattern(system, {"s": noise.T, "c": clean + noise}, "c", 1e4)
    assert found[:2] == pytest.approx((analysis.characteristic_length(system.grid, clean), 1), rel=0.05)
    assert [analysis.count_domains(system, {"s": noise.T, "c": noise - 1}, name, 1e4) for name in "sc"] == [0, 0]


def test_a_shaken_film_has_no_drops():
    film = Scenario({"equation.gravity": 1, "grid": {"points": [64, 64], "lengths": [20, 20]}})
    u = 1 + ripples(film, 1.0, 0.03)
    assert np.ptp(u) > 0.5 and analysis.count_domains(film.replace({"fields.u.temperature": 0.03}), u, time=1e4) == 0


def test_an_exponents_uncertainty_covers_other_measures_and_other_times():
    t = np.linspace(0, 100, 41)[1:]

    def law(lengths, domains, interface):
        return analysis.coarsening_law(t, np.stack([lengths, domains + 0 * t, interface + 0 * t], -1)[None], 2)

    assert law(t**0.3, 2, t**-0.3)[:2] == pytest.approx((0.3, 0), abs=1e-9)
    assert law(t**0.25, 2, t ** (-1 / 3)).uncertainty == pytest.approx(1 / 12)
    assert law(t**0.2, 900 * t**-0.8, 0).others == pytest.approx({"the spacing of the drops": 0.4})
    bent = law(np.maximum(t**0.25, t**0.35 / 32.5**0.1), 2, 0)
    assert bent.exponent - bent.uncertainty <= 0.25 + 1e-9 and bent.exponent + bent.uncertainty >= 0.35 - 1e-9
