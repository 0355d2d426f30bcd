"""A short stretch of each PFHub problem, on a coarser grid, against public uploads."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.sparse import diags

from solver import Simulation
from tests.physics.pfhub import PROBLEMS, energies

QUICK = {"grid.points": [128, 128], "time.tolerance": 1e-4}


@pytest.mark.parametrize(
    ("name", "code", "until", "within"),
    [("1a", "MEMPHIS", 10, 1e-3), ("1b", "MEMPHIS", 10, 1e-3), ("2a", "MOOSE", 1, 1e-2)],
)
def test_the_early_free_energy(name, code, until, within):
    known = {time: energy for time, energy in PROBLEMS[name].public[code].items() if time <= until}
    assert [part for _, part in energies(PROBLEMS[name], list(known), QUICK)] == pytest.approx(
        list(known.values()), rel=within
    )


def radial_nucleus(radius, end):
    """The free energy of problem 8a, by finite volumes on rings so thin that their error does not count."""
    width, drive = 0.02, np.sqrt(2) / 30
    edges = np.arange(0, 20, width)
    middles = edges[:-1] + width / 2

    def rate(_, u):
        flux = edges * np.diff(u, prepend=u[0], append=u[-1]) / width
        return np.diff(flux) / (middles * width) - 2 * u * (1 - u) * (1 - 2 * u) + 30 * drive * u**2 * (1 - u) ** 2

    start = (1 - np.tanh((middles - 5 * radius) / np.sqrt(2))) / 2
    coupled = diags([1.0, 1.0, 1.0], [-1, 0, 1], (len(start), len(start)))
    u = solve_ivp(rate, (0, end), start, "BDF", jac_sparsity=coupled, rtol=1e-8, atol=1e-10).y[:, -1]
    bulk = u**2 * (1 - u) ** 2 - drive * u**3 * (10 - 15 * u + 6 * u**2)
    return 2 * np.pi * width * (middles @ bulk + edges[1:-1] @ (np.diff(u) / width) ** 2 / 2)


@pytest.mark.parametrize("radius", ["0.99", "1.00", "1.01"])
def test_a_nucleus_shrinks_waits_or_grows(radius):
    """On the middle of the box, which is all that the nucleus feels. FiPy's own grid is too coarse to test closely."""
    scenario, public, _ = PROBLEMS[f"8a-{radius}"]
    middle = {
        "grid": {"points": [80, 80], "lengths": [32, 32]},
        "initial.formula": scenario["initial.formula"].replace("- 50", "- 16"),
        "time": {"end": 100, "frames": 1, "tolerance": 1e-6},
    }
    energy = Simulation(scenario.replace(middle)).run().energy
    assert energy == pytest.approx(radial_nucleus(float(radius), 100), abs=3e-3)
    assert energy == pytest.approx(public["FiPy"][100], abs=0.25)
