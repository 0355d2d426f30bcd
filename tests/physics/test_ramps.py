"""Runs whose parameters follow others and the time, against exact growth and against the same equation typed out."""

import numpy as np
import pytest
from scipy.integrate import quad

from solver import InputError, Result, Scenario, Simulation, record
from solver.analysis import pressure

WAVE = {
    "grid": {"points": [16], "lengths": ["4*pi"]},
    "initial.formula": "1e-5*cos(x)",
    "time": {"step": 0.002, "end": 2, "frames": 2},
}
RAMP = {"T": "400 - r*t", "r": 100, "chi": "400/T - 0.5", "kappa": "T/800"}
BLEND = Scenario(WAVE | {"equation": {"name": "custom", "potential": "u^4/4 - chi*u^2 + T/100", **RAMP}})


def growth(start, end, r=100):
    """By how much the wave k = 1 grows, at the rate 2 chi - kappa."""
    return np.exp(quad(lambda t: 800 / (400 - r * t) - 1 - (400 - r * t) / 800, start, end)[0])


@pytest.mark.parametrize("scheme", ["be", "cn", "imex1", "imex2", "auto"])
def test_a_small_wave_grows_as_the_temperature_falls(scheme):
    method = {"auto": {"time.tolerance": 1e-6}, "be": {"time.step": 2e-4}, "cn": {"scheme.iterations": 2}}
    frame = Simulation(BLEND.replace({"scheme.name": scheme} | method.get(scheme, {}))).run()
    assert frame.u[0] == pytest.approx(1e-5 * growth(0, 2), rel=1e-3)
    assert frame.energy == pytest.approx(4 * np.pi * 2, rel=1e-8)
    assert pressure(BLEND, frame.u, time=2) == pytest.approx((0.25 - 3) * frame.u, abs=1e-10)


def test_a_ramp_is_changed_under_way_and_resumed(tmp_path):
    simulation = Simulation(BLEND.replace({"time.end": 1}))
    simulation.run(until=0.5)
    simulation.change({"equation.r": 50})
    record(simulation, tmp_path / "ramp.nc")
    with Result(tmp_path / "ramp.nc") as result:
        resumed = Simulation.restore(result.checkpoint())
    with pytest.raises(InputError, match="at t = 8, and the run lasts until t = 9"):
        resumed.change({"time.end": 9})
    resumed.change({"time.end": 2})
    resumed.run(until=1.5)
    resumed.change({"equation.T": 250})
    expected = 1e-5 * growth(0, 0.5) * growth(0.5, 1.5, 50) * np.exp(0.5 * (800 / 250 - 1 - 250 / 800))
    assert resumed.run().u[0] == pytest.approx(expected, rel=1e-4)


def test_a_bond_that_grows_damps_a_wave_and_adds_to_the_energy():
    polymer = Scenario(
        WAVE | {"equation": {"name": "block-copolymer", "epsilon": "sqrt(s/4)", "sigma": "s", "s": "1 + t"}}
    )
    frame = Simulation(polymer).run()
    assert frame.u[0] == pytest.approx(1e-5 * np.exp(2 - 1.25 * 4), rel=1e-4)
    assert frame.energy == pytest.approx(np.pi * frame.u[0] ** 2 * (3 / 4 + 3 - 1), rel=1e-6)


def test_every_term_is_the_same_as_when_it_is_typed_out():
    def run(s, /, **parameters):
        terms = {"source": f"{s}/99", "flux": [f"{s}*u^2/9"], "relaxation": f"{s}/9", "wall_energy": f"{s}*u/9"}
        settings = {
            "equation": {"name": "custom", "mobility": s, "potential": f"u^4/4 - {s}*u^2", **parameters},
            "fields.u": terms | {"temperature": f"1e-4*({s} - 1)"},
            "grid.walls": ["x"],
            "time": {"step": 0.01, "end": 0.5},
        }
        return Simulation(Scenario(WAVE | settings)).run()

    named, typed = run("s", s="1 + 2*q", q="t"), run("(1 + 2*t)")
    assert named.u == pytest.approx(typed.u, abs=1e-12) and named.energy == pytest.approx(typed.energy, rel=1e-12)
