"""Flow against exact solutions and the theory of capillary waves."""

import numpy as np
import pytest

from solver import InputError, Scenario, Simulation
from solver.stepping import SCHEMES

KAPPA = 0.005
TENSION = 2 / 3 * np.sqrt(2 * KAPPA)
LIQUIDS = Scenario(
    {
        "equation": {"name": "custom", "mobility": "M", "potential": "(1 - u^2)^2/4", "kappa": KAPPA, "M": 0.01},
        "flow.viscosity": 0.1,
        "grid": {"points": [16, 16], "lengths": ["2*pi", "2*pi"]},
        "initial.formula": "1",
        "time": {"step": 0.01, "end": 1, "frames": 1},
    }
)


@pytest.mark.parametrize("density", [0, 2])
@pytest.mark.parametrize("points", [[16, 12], [15, 9], [8, 10, 12], [9, 8, 7]], ids=str)
def test_the_flow_has_no_divergence(points, density):
    lengths = [1.0, 1.3, 0.8][: len(points)]
    flow = {"density": density} | ({"velocity": ["rand() - 0.5"] * len(points)} if density else {})
    start = {"kind": "noise", "mean": 0.2, "amplitude": 0.8}
    changes = {"grid": {"points": points, "lengths": lengths}, "flow": flow, "initial": start}
    frames = list(Simulation(LIQUIDS.replace(changes | {"time": {"step": 1e-3, "end": 0.02}})).frames())
    for frame in frames:
        terms = [
            np.fft.fftn(v) * np.fft.fftfreq(count, length / count).reshape(-1, *[1] * n)
            for n, (v, count, length) in enumerate(zip(frame.velocity, points, lengths, strict=True))
        ]
        assert np.abs(sum(terms)).max() < 1e-13 * np.abs(terms).max()
    assert frames[1].mass == pytest.approx(frames[0].mass, rel=1e-13) and frames[1].energy < frames[0].energy


def test_flow_between_walls_is_refused():
    with pytest.raises(InputError, match="periodic"):
        LIQUIDS.replace({"grid.walls": ["y"]})


@pytest.mark.parametrize("scheme", [{"scheme.name": "imex2"}, {"scheme.name": "auto", "time.tolerance": 1e-6}], ids=str)
def test_a_taylor_green_vortex_decays_as_it_drifts(scheme):
    flow = {"density": 2, "velocity": ["0.5 + sin(x)*cos(y)", "-cos(x)*sin(y)"]}
    scenario = LIQUIDS.replace({"flow": flow} | scheme)
    frame, (x, y) = Simulation(scenario).run(), scenario.grid.coordinates().values()
    left = np.exp(-2 * 0.1 / 2)
    exact = [0.5 + left * np.sin(x - 0.5) * np.cos(y), -left * np.cos(x - 0.5) * np.sin(y)]
    np.testing.assert_allclose(frame.velocity, exact, atol=1e-4)
    assert frame.energy == pytest.approx(4 * np.pi**2 * (0.25 + left**2 / 2), rel=1e-4)  # all of it is kinetic


def test_a_beltrami_flow_decays_in_three_dimensions():
    flow = {"density": 2, "velocity": ["sin(z) + 0.5*cos(y)", "0.7*sin(x) + cos(z)", "0.5*sin(y) + 0.7*cos(x)"]}
    simulation = Simulation(LIQUIDS.replace({"flow": flow, "grid": {"points": [8] * 3, "lengths": ["2*pi"] * 3}}))
    start = np.array(simulation.frame().velocity)
    np.testing.assert_allclose(simulation.run().velocity, start * np.exp(-0.1 / 2), atol=1e-7)


def wave_heights(changes):
    """The times and the heights of a wave of wavenumber 1 on the lower edge of a thick layer."""
    layer = "tanh((4 - abs(y - 8 - 0.01*cos(x)))/sqrt(2*kappa))"
    grid = {"points": [8, 384], "lengths": ["2*pi", 16]}
    scenario = LIQUIDS.replace({"grid": grid, "initial.formula": layer, "equation.M": 1e-3} | changes)
    frames = list(Simulation(scenario).frames())
    heights = [-np.fft.rfft(frame.u[: len(frame.u) // 2].sum(axis=0))[1].real for frame in frames]
    return np.array([frame.time for frame in frames]), np.array(heights) / heights[0]


def test_a_capillary_wave_in_stokes_flow_decays_at_the_rate_of_theory():
    times, heights = wave_heights({"time": {"step": 0.05, "end": 6, "frames": 6}})
    assert -np.polyfit(times, np.log(heights), 1)[0] == pytest.approx(TENSION / (4 * 0.1), rel=0.015)


def test_a_capillary_wave_with_inertia_swings_as_on_a_sharp_interface():
    """Between two like fluids at rest, the height of a wave with k = 1 has the Laplace transform s / (s^2 + pull).

    There pull = (tension / 2 density) (1 - 1/q), with q^2 = 1 + s density / viscosity.
    """
    s = 0.05 + 1j * np.linspace(-4, 4, 2001)
    pull = TENSION / 2 * (1 - 1 / np.sqrt(1 + s / 0.01))

    def error(width):
        """The interface's width is scaled, and with it the tension, the density and the viscosity."""
        changes = {"equation.kappa": KAPPA * width**2, "flow": {"viscosity": 0.01 * width, "density": width}}
        changes |= {"grid.points": [4, 384 // width]}
        times, heights = wave_heights(changes | {"time": {"step": 0.02, "end": 20, "frames": 10}})
        waves = np.exp(s * times[:, None]) * (s / (s**2 + pull) - 1 / s)
        return np.abs(heights - 1 - np.trapezoid(waves, s.imag).real / (2 * np.pi)).max()

    wide, narrow = error(2), error(1)
    assert narrow < wide / 3 and narrow < 0.025


@pytest.mark.parametrize("scheme", [*SCHEMES, "auto"])
@pytest.mark.parametrize("density", [0, 2])
def test_a_force_drives_the_exact_shear_flow(scheme, density):
    """The pressure takes up the force's gradient part, and its mean moves nothing. The dye is carried along x."""
    flow = {"density": density, "force": ["push*cos(y) + 3", "sin(y) - 1"]}
    changes = {"flow": flow, "equation": {"push": "peak*cos(t)", "peak": 0.2, "potential": "0", "M": 0, "kappa": 1e-12}}
    changes |= {"initial.formula": "sin(x)", "scheme.name": scheme, "grid.points": [8, 24], "time.step": 0.002}
    scenario = LIQUIDS.replace(changes | ({"time.tolerance": 1e-5} if scheme == "auto" else {}))
    frame, (x, y) = Simulation(scenario).run(), scenario.grid.coordinates().values()
    # density a' + viscosity a = peak cos(t), from rest
    steady, fading = 0.2 / (0.1 + 1j * density), np.exp(-0.1 / density) if density else 0
    speed = (steady * (np.exp(1j) - fading)).real
    shift = (steady * ((np.exp(1j) - 1) / 1j - density / 0.1 * (1 - fading))).real
    np.testing.assert_allclose(frame.velocity, [speed * np.cos(y) + 0 * x, 0 * x * y], atol=2e-3 * speed)
    np.testing.assert_allclose(frame.u, np.sin(x - shift * np.cos(y)), atol=3e-3 * shift)
    assert not scenario.equation.lowers_energy and scenario.replace({"flow.force": None}).equation.lowers_energy


def test_automatic_steps_find_a_short_push():
    flow = {"density": 2, "force": ["cos(y)*step(t - 0.7)*step(0.701 - t)", "0"]}
    frame = Simulation(LIQUIDS.replace({"flow": flow, "scheme.name": "auto"})).run()
    assert frame.velocity[0].max() == pytest.approx(0.001 / 2 * np.exp(-0.1 / 2 * 0.2995), rel=2e-3)


def test_a_light_drop_keeps_rising_as_the_box_wraps_around():
    changes = {"equation": {"kappa": 1, "M": 0.05}, "grid": {"points": [32, 32], "lengths": [24, 24]}}
    changes |= {"flow": {"viscosity": 1, "force": ["0", "0.01*u"]}, "scheme.name": "auto"}
    changes |= {
        "initial.formula": "tanh((6 - sqrt((x - 12)^2 + (y - 12)^2))/sqrt(2))",
        "time": {"end": 600, "frames": 12},
    }
    simulation = Simulation(LIQUIDS.replace(changes))
    heights = np.unwrap([-np.angle(np.fft.fft(frame.u.sum(axis=1))[1]) for frame in simulation.frames()]) * 12 / np.pi
    rises = np.diff(heights)[2:]
    assert heights[-1] - heights[0] > 24 and np.ptp(rises) < 0.03 * rises.mean()
    assert simulation.warnings() == []
