import numpy as np
import pytest

from solver import Scenario, Simulation, analysis

FILM = Scenario({"grid": {"points": [96, 96], "lengths": [30, 30]}})


def bump(x0, y0, width=1.7):
    x, y = FILM.grid.coordinates().values()
    return np.exp(-(((x - x0 + 15) % 30 - 15) ** 2 + ((y - y0 + 15) % 30 - 15) ** 2) / width**2)


def test_the_ripples_that_drops_leave_around_them_are_no_drops():
    start = 0.125 + 0.5 * bump(7, 8) + 0.7 * bump(21, 20) + 0.6 * bump(0, 22)
    scenario = FILM.replace({"time": {"end": 30, "tolerance": 1e-3, "frames": 6}}).with_field(start)
    assert [analysis.count_domains(scenario, frame.u) for frame in Simulation(scenario).frames()] == [3] * 7


@pytest.mark.parametrize("unit", [1e-9, 1, 1e3])
@pytest.mark.parametrize(
    ("u", "count"),
    [
        (0.1 + 3 * bump(8, 8, 4) + 0.2 * bump(22, 22, 1), 2),  # a dying drop beside a large one
        (0.001 + bump(0, 0) + bump(15, 15) + 0.0009 * np.cos(np.arange(96) * np.pi / 2), 2),  # on a rippled precursor
        (0.1 + bump(10, 15, 3) + bump(15.2, 15, 3), 1),  # two peaks of one drop
        (0.8 - 0.7 * bump(8, 8, 3) - 0.7 * bump(20, 20, 3), 1),  # a film with holes
        (0.35 + 0.02 * bump(8, 8), 0),
    ],
)
def test_drops_are_counted_in_any_unit(u, count, unit):
    assert analysis.count_domains(FILM, unit * u) == count


def test_an_exponent_is_fitted_only_to_a_growing_power():
    t = np.linspace(0, 100, 51)
    jitter = np.exp(0.01 * np.random.default_rng(0).standard_normal(51))
    assert analysis.coarsening_exponent(t, 2 * t ** (1 / 3) * jitter) == pytest.approx((1 / 3, 2, 10), rel=0.05)
    others = {
        "shrinks": (1 + t) ** -0.4,
        "stands still": jitter,
        "levels off": np.tanh(t / 20),
        "jumps": 1.0 + (t > 30),
        "grows exponentially": np.exp(t / 50),
        "has faded": np.where(t < 80, t, np.nan),
    }
    assert [name for name, lengths in others.items() if analysis.coarsening_exponent(t, lengths)] == []


@pytest.mark.parametrize(("walls", "count"), [([], 1), (["x"], 2), (["y"], 2), (["x", "y"], 4)])
def test_drops_do_not_join_across_a_wall(walls, count):
    assert analysis.count_domains(FILM.replace({"grid.walls": walls}), 0.1 + bump(0, 0)) == count


def test_each_field_of_a_system_has_its_own_count():
    energy = "c^2*(1 - c)^2 + (eta^2 - c)^2 + grad2(c) + grad2(eta)"
    fields = {"c": {"mobility": "1"}, "eta": {"relaxation": "1"}}
    grid = {"points": [96, 96], "lengths": [30, 30]}
    system = Scenario({"equation": {"name": "system", "energy": energy}, "fields": fields, "grid": grid})
    state = {"c": bump(5, 5) + bump(20, 20), "eta": bump(5, 5) - bump(20, 20) - bump(5, 20)}
    assert [analysis.count_domains(system, state, name) for name in (None, "eta")] == [2, 3]
    assert analysis.count_domains(system, state | {"eta": state["eta"] / 1000}, "eta") == 0
