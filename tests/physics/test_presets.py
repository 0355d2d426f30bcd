"""The presets show what they say."""

from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage
from scipy.optimize import brentq

from solver import Scenario, Simulation
from solver.scenario.topics import TOPICS


def test_every_preset_has_one_topic_and_a_thumbnail():
    pictures = (Path(__file__).parents[2] / "assets" / "gallery").glob("*.png")
    assert sorted(name for names in TOPICS.values() for name in names) == Scenario.presets()
    assert sorted(path.stem for path in pictures) == Scenario.presets()


def test_a_film_dries_down_to_the_thickness_at_which_its_pressure_is_zero():
    changes = {"grid": {"points": [16, 16], "lengths": [7, 7]}, "scheme.name": "auto", "time.end": 1500}
    scenario = Scenario.preset("drying-film").replace(changes | {"initial.mean": 0.15, "initial.amplitude": 0.005})
    epsilon, dryness = scenario["equation.epsilon"], scenario["equation.dryness"]
    left = brentq(lambda u: epsilon**2 / u**3 - epsilon**3 / u**4 + dryness, epsilon / 2, epsilon)
    np.testing.assert_allclose(Simulation(scenario).run().u, left, rtol=1e-5)


def test_a_film_on_an_incline_thins_behind_its_front_as_gravity_alone_would_have_it():
    """Where the film is nearly flat, u_t + (G u^3)_x = 0 gives u^2 = x / (3 G t)."""
    scenario = Scenario.preset("fingers").replace({"grid.points": [256, 4]})
    x = scenario.grid.coordinates()["x"].ravel()
    sheet = 0.15 + 0.55 * (np.tanh((x - 6) / 1.5) - np.tanh((x - 22) / 1.5))
    frame, behind = Simulation(scenario.with_field(np.tile(sheet, (4, 1)))).run(), (x > 25) & (x < 45)
    assert np.polyfit(x[behind], frame.u[0, behind] ** 2, 1)[0] == pytest.approx(1 / (3 * frame.time), rel=0.05)


def test_the_spheres_end_as_spheres():
    """On the longer half of the start's waves, which are all that grow."""
    preset, kept = Scenario.preset("spheres"), np.r_[0:16, -16:0]
    start = np.fft.ifftn(np.fft.fftn(Simulation(preset).frame().u)[np.ix_(kept, kept, kept)]).real / 8
    u = Simulation(preset.replace({"grid.points": [32] * 3}).with_field(start)).run().u
    labels, _ = ndimage.label(np.tile(u > 0, (3, 3, 3)))
    drops = [np.argwhere(labels == label) for label in np.unique(labels[32:64, 32:64, 32:64])[1:]]
    # A drop's root mean square radius, over that of a ball of its volume. For two balls that touch it is 1.3.
    spreads = [np.sqrt(cells.var(axis=0).sum() / 0.6) / (len(cells) * 3 / (4 * np.pi)) ** (1 / 3) for cells in drops]
    assert (u > 0).sum() > 2 * max(map(len, drops)) and max(spreads) < 1.2 and np.median(spreads) < 1.1
