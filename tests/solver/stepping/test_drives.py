"""Automatic steps pass over nothing that a formula does in t. Each source here has a known integral."""

import math

import numpy as np
import pytest

from solver import Scenario, Simulation

AUTOMATIC = [{"scheme.name": "auto"}, {"time.tolerance": 1e-3}, {"scheme.name": "imex1", "time.tolerance": 1e-3}]
X = np.arange(8) * np.pi / 4
# Each has the integral 1 between t = 0 and t = 1000.
PULSES = {
    "box": "1e6*step(t - 617)*step(617.000001 - t)",
    "box by abs": "5e3*step(1e-4 - abs(t - 333))",
    "gaussian": "exp(-((t - 871.3)/1e-5)^2)/(1e-5*sqrt(pi))",
    "lorentzian": "1e-4/(pi*(1e-8 + (t - 90)^2))",
    "two ramps": "500*(tanh((t - 400)/1e-4) - tanh((t - 400.001)/1e-4))",
    "triangle": "1e6*(max(t - 7, 0) - 2*max(t - 7.001, 0) + max(t - 7.002, 0))*step(8 - t)",
    "at the start": "1e18*t*exp(-1e9*t)",
    "train": "step(sin(pi*t/50) - cos(pi/1000))",
    "train between the frames": "sin(pi*t/100)^2/500",
    "burst": "sin(10*pi*t)^2*step(t - 20)*step(22 - t)",
}


def heated(source, start="0.5*cos(x)", end=1000, mobility="0"):
    field = {"mobility": mobility, "source": source, "initial": {"formula": start}}
    return Scenario(
        {
            "equation": {"name": "system", "energy": "u^2/2"},
            "fields.u": field,
            "grid": {"points": [8], "lengths": ["2*pi"]},
            "time": {"end": end, "frames": 10},
        }
    )


@pytest.mark.parametrize("stepping", AUTOMATIC[:2], ids=str)
@pytest.mark.parametrize("pulse", PULSES)
def test_no_pulse_is_missed(pulse, stepping):
    simulation = Simulation(heated(f"cos(x)*({PULSES[pulse]})").replace(stepping))
    assert simulation.run().u == pytest.approx(1.5 * np.cos(X), abs=0.01)


@pytest.mark.parametrize("stepping", AUTOMATIC[:2], ids=str)
@pytest.mark.parametrize("pulse", ["gaussian", "lorentzian", "two ramps", "at the start"])
def test_a_pulse_that_is_weaker_than_the_tolerance_still_gives_its_dose(pulse, stepping):
    u = Simulation(heated(f"1e-5*cos(x)*({PULSES[pulse]})").replace(stepping)).run().u
    assert (u[0] - 0.5) / 1e-5 == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("stepping", AUTOMATIC, ids=str)
def test_a_step_lands_on_each_switch_and_sees_only_its_own_side(stepping):
    simulation = Simulation(heated("cos(x)*step(t - 0.3)*step(2/3 - t)", end=1).replace(stepping))
    times = [simulation.step().time for _ in iter(lambda: simulation.finished, True)]
    assert 0.3 in np.round(times, 14) and min(abs(np.array(times) - 2 / 3)) < 1e-15 and len(times) < 100
    assert simulation.frame().u == pytest.approx((0.5 + 2 / 3 - 0.3) * np.cos(X), abs=1e-12)


def test_a_pulse_that_reaches_each_point_at_another_time():
    scenario = heated("1e4*sin(x)*step(t - 100 - 10*x)*step(100.0001 + 10*x - t)").replace(AUTOMATIC[0])
    assert Simulation(scenario).run().u == pytest.approx(0.5 * np.cos(X) + np.sin(X), abs=0.01)


@pytest.mark.parametrize("stepping", AUTOMATIC[:2], ids=str)
@pytest.mark.parametrize("key", ["fields.u.mobility", "fields.u.relaxation", "fields.u.flux", "equation.energy"])
def test_a_pulse_in_any_term(key, stepping):
    """Each makes the wave fade by the factor e, or move by 1."""
    pulse = PULSES["box by abs"]
    changes = {
        "fields.u.flux": {key: [f"u*{pulse}"]},
        "equation.energy": {key: f"u^2/2*({pulse} + 1e-9)", "fields.u.mobility": "1"},
    }.get(key, {key: pulse})
    exact = 0.5 * np.cos(X - 1) if key == "fields.u.flux" else 0.5 * np.cos(X) / math.e
    assert Simulation(heated("0").replace(changes | stepping)).run().u == pytest.approx(exact, abs=0.003)


def test_steps_that_follow_a_faint_hum_are_not_said_to_crawl():
    simulation = Simulation(heated("1e-3*cos(x)*sin(50*t)*step(20 - t)").replace(AUTOMATIC[1]))
    while simulation.evaluations < 3000:
        simulation.step()
    assert simulation.time < 20 and simulation.warnings() == []


def test_a_fast_wave_that_has_been_turned_off_costs_nothing():
    simulation = Simulation(heated("cos(x)*sin(50*t)*step(1 - t) + 0*sin(1e4*t)", end=1e6).replace(AUTOMATIC[0]))
    assert simulation.run().u == pytest.approx((0.5 + (1 - math.cos(50)) / 50) * np.cos(X), abs=2e-3)
    assert simulation.steps < 500


@pytest.mark.parametrize("stepping", AUTOMATIC[:2], ids=str)
def test_max_step_lets_a_forcing_be_seen(stepping):
    def flash(time):
        return np.cos(X) * (702 < time < 708)

    simulation = Simulation(heated("0", "0").replace(stepping | {"time.max_step": 4}), forcing=flash)
    longest = max(simulation.step().step_size for _ in iter(lambda: simulation.finished, True))
    assert longest <= 4 * (1 + 1e-9) and simulation.frame().u == pytest.approx(6 * np.cos(X), abs=0.06)


@pytest.mark.parametrize("stepping", AUTOMATIC, ids=str)
@pytest.mark.parametrize("level", [0, 300])
@pytest.mark.parametrize(
    ("source", "amplitude"),
    [("t^2", 5 - 2 * math.exp(-3)), ("step(t - 1)", 1 - math.exp(-2)), ("max(t - 1, 0)", 1 + math.exp(-2))],
)
def test_a_field_that_starts_flat(source, amplitude, level, stepping):
    scenario = heated(f"cos(x)*{source}", str(level), 3, "1").replace(stepping)
    assert Simulation(scenario).run().u - level == pytest.approx(amplitude * np.cos(X), abs=3e-3 * amplitude)


@pytest.mark.parametrize("stepping", AUTOMATIC[:2], ids=str)
def test_a_run_resumes_bit_for_bit_around_a_switch(stepping):
    scenario = heated("cos(x)*step(t - 1)*step(2 - t)", end=3, mobility="1").replace(stepping)
    resumed = Simulation(scenario)
    while not resumed.finished:
        resumed.step()
        resumed.rewind(resumed.checkpoint())
    assert np.array_equal(resumed.frame().u, Simulation(scenario).run().u)
