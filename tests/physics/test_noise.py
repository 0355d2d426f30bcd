"""Thermal noise: the equilibrium that it must reach, and its repeating from a seed."""

import numpy as np
import pytest
from scipy.fft import dct, fft

from solver import InputError, Result, Scenario, Simulation, record

TEMPERATURE, STIFFNESS, KAPPA = 1e-4, 2.0, 0.5
SHAKEN = Scenario(
    {
        "equation": {"name": "custom", "mobility": "u^3", "potential": f"{STIFFNESS}*u^2/2", "kappa": KAPPA},
        "fields.u.temperature": TEMPERATURE,
        "grid": {"points": [16, 16], "lengths": [24, 30]},
        "initial.formula": "0.8",
        "time": {"step": 0.02, "end": 1, "frames": 2},
    }
)


@pytest.mark.parametrize(
    ("grid", "scheme"),
    [
        ({"points": [1024], "lengths": [1500]}, "imex2"),
        *(({"points": [32, 32], "lengths": [48, 60]}, scheme) for scheme in ("be", "cn", "imex1", "imex2")),
        ({"points": [32, 32], "lengths": [48, 60], "walls": ["y"]}, "imex2"),
        ({"points": [32, 32], "lengths": [48, 60], "walls": ["x", "y"]}, "imex2"),
        ({"points": [10, 10, 10], "lengths": [15, 18, 20], "walls": ["z"]}, "imex2"),
    ],
    ids=str,
)
def test_each_wave_comes_to_hold_half_the_temperature(grid, scheme):
    """By equipartition, a wave's variance is T / (V (W'' + kappa k^2)), whatever the mobility."""
    step = 0.02 if scheme.startswith("imex") else 0.005
    scenario = SHAKEN.replace({"grid": grid, "scheme.name": scheme, "time": {"step": step, "end": 20, "frames": 80}})
    frames = np.array([frame.u for frame in Simulation(scenario).frames() if frame.time > 4])
    assert np.ptp(frames.reshape(len(frames), -1).mean(axis=1)) < 1e-14

    waves, k_squared = frames, 0
    for n, (axis, count, length) in enumerate(zip("xyz", grid["points"], grid["lengths"], strict=False)):
        is_walled = axis in grid.get("walls", ())
        waves = (dct if is_walled else fft)(waves, axis=-1 - n, norm="ortho")
        k = np.pi * np.arange(count) / length if is_walled else 2 * np.pi * np.fft.fftfreq(count, length / count)
        k[2 * np.arange(count) == count] *= 1 if is_walled else np.nan  # the grid cannot shake its Nyquist waves fully
        k_squared = k_squared + k.reshape(-1, *[1] * n) ** 2
    cell = scenario.grid.volume / scenario.grid.size
    warmth = (np.abs(waves) ** 2).mean(axis=0) * cell * (STIFFNESS + KAPPA * k_squared) / TEMPERATURE
    for low, high in (0.5, 2), (2, 4):
        assert warmth[(low < k_squared) & (k_squared < high)].mean() == pytest.approx(1, abs=0.05)


def test_noise_repeats_from_its_seed():
    first, again, other = (Simulation(SHAKEN.replace({"initial.seed": seed})).run().u for seed in (3, 3, 4))
    assert np.array_equal(first, again)
    assert abs(np.corrcoef(first.ravel(), other.ravel())[0, 1]) < 0.25


@pytest.mark.parametrize("scheme", [{"name": "imex2"}, {"name": "cn", "extrapolate": True}], ids=str)
@pytest.mark.parametrize("stop", [0.4, 0.41], ids=["on a step", "between steps"])
def test_a_resumed_run_draws_the_same_noise(scheme, stop, tmp_path):
    scenario = SHAKEN.replace({"scheme": scheme})
    record(Simulation(scenario.replace({"time.end": stop})), tmp_path / "half.nc")
    resumed = Simulation.restore(Result(tmp_path / "half.nc").checkpoint())
    resumed.change({"time.end": 1})
    assert np.array_equal(resumed.run().u, Simulation(scenario).run().u)


@pytest.mark.parametrize("changes", [{"time.tolerance": 1e-3}, {"fields.u.temperature": -1}], ids=str)
def test_what_noise_cannot_have_is_refused(changes):
    with pytest.raises(InputError, match=r"noise|negative"):
        Simulation(SHAKEN.replace(changes))
