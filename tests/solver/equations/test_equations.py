"""Every equation against linear theory, its symmetries, and what is known of its patterns."""

import sys

import numpy as np
import pytest

from solver import Scenario, Simulation, analysis
from solver.equations.catalogue import EQUATIONS

# Written out by hand, apart from the solver: the mean, M(mean), W''(mean), l(k), W(u) and a box.
KNOWN = {
    "thin-film": (
        0.35,
        0.35**3,
        -0.03 / 0.35**4 + 0.004 / 0.35**5 + 0.1,
        lambda k2: k2,
        lambda u: -0.005 / u**2 + 0.001 / (3 * u**3) + 0.05 * u**2,
        9.0,
    ),
    "cahn-hilliard": (0.2, 0.0025, (0.12 - 1) / 0.0025, lambda k2: k2, lambda u: (u**4 - 2 * u**2) / 0.01, 1.0),
    "variable-mobility": (0.4, 1 - 0.38**2, 0.48 - 1, lambda k2: 0.01 * k2, lambda u: u**4 / 4 - u**2 / 2, 2.0),
    "block-copolymer": (
        0.1,
        1,
        0.03 - 1,
        lambda k2: 0.0025 * k2 + 10 / np.where(k2 > 0, k2, np.inf),
        lambda u: u**4 / 4 - u**2 / 2,
        1.0,
    ),
    "phase-field-crystal": (0.2, 1, 0.12 - 0.25, lambda k2: (1 - k2) ** 2, lambda u: u**4 / 4 - u**2 / 8, 9.0),
    "custom": (
        0.4,
        0.24,
        1 / 0.24 - 5.2,
        lambda k2: 0.008 * k2,
        lambda u: u * np.log(u) + (1 - u) * np.log(1 - u) + 2.6 * u * (1 - u),
        1.5,
    ),
}
GRIDS = [[16], [15], [12, 9], [9, 14], [8, 7, 6], [7, 8, 10]]
every_equation = pytest.mark.parametrize("name", KNOWN)


def problem(name, points, **more):
    lengths = [KNOWN[name][-1] * (1 + axis / 5) for axis in range(len(points))]
    return Scenario.preset(EQUATIONS[name].preset).replace({"grid": {"points": points, "lengths": lengths}, **more})


def rough(name, points, seed):
    return KNOWN[name][0] + 0.03 * np.random.default_rng(seed).uniform(-1, 1, points[::-1])


def evolve(scenario, u, steps=30, **options):
    simulation = Simulation(scenario.with_field(u), **options)
    return simulation.run(until=steps * scenario["time.step"]).u


@every_equation
@pytest.mark.parametrize("points", [[16], [12, 9], [7, 8, 10]])
def test_a_small_wave_grows_at_the_rate_of_linear_theory(name, points):
    mean, mobility, curvature, symbol, *_ = KNOWN[name]
    grid = problem(name, points).grid
    k = 2 * np.pi / np.array(grid.lengths)
    rate = -mobility * (k @ k) * (curvature + symbol(k @ k))
    wave = np.cos(sum(each * x for each, x in zip(k, grid.coordinates().values(), strict=True)))
    scenario = problem(name, points, time={"step": 0.002 / abs(rate), "end": 0.5 / abs(rate)})
    u = Simulation(scenario.with_field(mean + 1e-6 * wave)).run().u
    assert np.log(2e6 * ((u - mean) * wave).mean()) / scenario["time.end"] == pytest.approx(rate, rel=1e-3)
    assert scenario.equation.growth_rate(np.sqrt(k @ k), mean) == pytest.approx(rate, rel=1e-9)


@every_equation
@pytest.mark.parametrize("points", GRIDS)
def test_energy_and_mass_are_those_of_the_field(name, points):
    scenario = problem(name, points).with_field(rough(name, points, 1))
    grid, (*_, symbol, potential, _) = scenario.grid, KNOWN[name]
    k2 = sum(
        k**2
        for k in np.meshgrid(
            *(2 * np.pi * np.fft.fftfreq(n, d) for n, d in zip(grid.shape, grid.spacings[::-1], strict=True)),
            indexing="ij",
        )
    )
    frame = Simulation(scenario).run(until=3 * scenario["time.step"])
    linear = np.fft.ifftn(symbol(k2) * np.fft.fftn(frame.u)).real
    assert frame.energy == pytest.approx((potential(frame.u) + frame.u * linear / 2).mean() * grid.volume, rel=1e-11)
    assert frame.mass == pytest.approx(frame.u.mean() * grid.volume, rel=1e-13)
    assert frame.max_mobility == pytest.approx(np.abs(scenario.equation.mobility_at(frame.u)).max(), rel=1e-13)


@every_equation
@pytest.mark.parametrize("seed", range(len(GRIDS)))
def test_conservation_translation_reflection_and_swapped_axes(name, seed):
    points, random = GRIDS[seed], np.random.default_rng(seed)
    scheme = {"name": random.choice(["be", "cn", "imex1", "imex2"]), "iterations": 2, "m0": 0.3, "m1": 2, "alpha": 1.2}
    scenario, start = problem(name, points, scheme=scheme), rough(name, points, seed)
    u, axes = evolve(scenario, start), tuple(range(len(points)))
    assert np.abs(u - start).max() > 1e-3
    assert u.mean() == pytest.approx(start.mean(), rel=1e-13)

    shift = tuple(random.integers(1, 6, len(points)))
    np.testing.assert_allclose(evolve(scenario, np.roll(start, shift, axes)), np.roll(u, shift, axes), atol=1e-11)
    np.testing.assert_allclose(evolve(scenario, np.flip(start)), np.flip(u), atol=1e-11)
    swapped = scenario.replace({"grid": {"points": points[::-1], "lengths": scenario["grid.lengths"][::-1]}})
    np.testing.assert_allclose(evolve(swapped, start.T), u.T, atol=1e-11)


@pytest.mark.parametrize(
    ("name", "points"), [("thin-film", [540, 501]), ("variable-mobility", [63, 65, 66]), ("cahn-hilliard", [512, 512])]
)
def test_a_grid_cut_into_pieces_gives_the_same_bits_on_any_threads_and_the_result_of_one_tile(name, points):
    tiles = np.where(np.array(points) % 3, 4 if points[0] == 512 else 1, 3)
    small, start = problem(name, (points // tiles).tolist()), rough(name, (points // tiles).tolist(), 3)
    small = small.replace({"grid.lengths": (np.array(small["grid.lengths"]) * 10).tolist()})
    large = small.replace({"grid": {"points": points, "lengths": (small["grid.lengths"] * tiles).tolist()}})
    one, two = (evolve(large, np.tile(start, tiles[::-1]), steps=3, threads=threads) for threads in (1, 2))
    assert np.array_equal(one, two)
    np.testing.assert_allclose(one, np.tile(evolve(small, start, steps=3), tiles[::-1]), atol=1e-12)


@pytest.mark.parametrize("name", ["thin-film", "cahn-hilliard", "variable-mobility"])
@pytest.mark.parametrize("points", [[7, 256], [5, 512], [6, 135], [5, 254], [4, 131], [6, 5, 64]])
def test_a_folded_axis_gives_what_an_unfolded_one_does(name, points):
    """Only the outer axis is folded, so swapping the axes takes the same problem by the other way."""
    spacing, start = KNOWN[name][-1] / 10, rough(name, points, 4)
    one, other = (problem(name, p).replace({"grid.lengths": [spacing * n for n in p]}) for p in (points, points[::-1]))
    u = evolve(one, start, steps=5)
    assert np.abs(u - start).max() > 1e-4
    np.testing.assert_allclose(u, evolve(other, start.T, steps=5).T, atol=1e-12)


def test_mass_holds_over_a_long_run():
    scenario = Scenario.preset("film-profile").replace({"scheme": {"name": "imex1", "m0": 0.1}})
    means = [frame.u.mean() for frame in Simulation(scenario).frames()]
    assert np.ptp(means) < 1e-14


@every_equation
@pytest.mark.parametrize(
    ("points", "pattern"),
    [([16], (1,)), ([12, 10], (1, 1)), ([12, 10], (1, 0)), ([12, 9], (0, 1)), ([12, 10, 10], (1, 1, 1))],
)
def test_a_checkerboard_dies_out(name, points, pattern):
    board = (-1.0) ** np.tensordot(pattern, np.indices(points[::-1]), 1)
    u = evolve(problem(name, points), KNOWN[name][0] + 0.01 * board, steps=300)
    assert abs((u * board).mean() - KNOWN[name][0] * board.mean()) < 1e-8


@pytest.mark.parametrize(
    ("name", "typed"),
    [
        (
            "thin-film",
            {"mobility": "U³", "potential": "0.001/(3u^3) − 0.01/(2u^2) + 0.05u^2", "kappa": 1, "form": "chain"},
        ),
        ("cahn-hilliard", {"mobility": "1", "potential": "(1 - u^2)^2/4", "kappa": "0.05^2"}),
        ("variable-mobility", {"mobility": "Max(0, 1 - (0.95u)**2)", "potential": "u^2(u^2 - 2)/4", "kappa": 0.01}),
    ],
)
def test_a_typed_copy_runs_as_the_built_in_equation(name, typed):
    built_in, start = problem(name, [12, 9]), rough(name, [12, 9], 2)
    u = evolve(built_in, start)
    np.testing.assert_allclose(
        evolve(built_in.replace({"equation": {"name": "custom", **typed}}), start), u, atol=1e-11
    )
    assert built_in.as_typed().equation.potential_at(0.3) == built_in.equation.potential_at(0.3)


@pytest.mark.parametrize("exponent", [0, 1, 2.5, 7, 8])
def test_any_exponent_runs_on_the_kernels_compiled_once(exponent):
    def kernels():
        return {name for name in sys.modules if name.startswith("spinodal_kernel")}

    Simulation(problem("thin-film", [16]).with_field(np.full(16, 0.6)))
    before, scenario = kernels(), problem("thin-film", [16], equation={"exponent": exponent})
    assert Simulation(scenario.with_field(np.full(16, 0.6))).sample.max_mobility == pytest.approx(0.6**exponent)
    assert before and kernels() == before


def test_two_interfaces_relax_to_tanh_profiles_with_the_known_energy():
    epsilon = 0.1
    start = {"initial.formula": "-0.9*cos(x)", "equation.epsilon": epsilon, "time": {"end": 30}}
    scenario = Scenario.preset("spinodal-decomposition").replace(
        {"grid": {"points": [256], "lengths": ["2*pi"]}, **start}
    )
    frame, x = Simulation(scenario).run(), scenario.grid.coordinates()["x"]
    np.testing.assert_allclose(frame.u, np.tanh((np.pi / 2 - abs(x - np.pi)) / (np.sqrt(2) * epsilon)), atol=1e-6)
    wells = -2 * np.pi / (4 * epsilon**2)
    assert (frame.energy - wells) / 2 == pytest.approx(2 * np.sqrt(2) / (3 * epsilon), rel=1e-7)


def test_the_crystal_has_the_spacing_of_a_triangular_lattice():
    scenario = Scenario.preset("crystal-lattice")
    u = Simulation(scenario).run().u
    spacing = np.sqrt(2 / np.sqrt(3) * scenario.grid.volume / analysis.count_domains(scenario, u))
    assert spacing == pytest.approx(4 * np.pi / np.sqrt(3), rel=0.03)


def test_the_chain_form_carries_a_coarse_film_to_the_end():
    changes = {"grid.points": [64, 64], "scheme": {"name": "be", "m2": 5}, "time.step": 0.01}
    assert Simulation(Scenario.preset("five-holes").replace(changes)).run().u.min() > 0.05


def test_the_potential_form_keeps_a_coarse_mixture_near_its_phases():
    changes = {"grid.points": [64, 64], "initial.mean": 0.55, "scheme": {"name": "imex1", "m2": 0.005}, "time.end": 40}
    extremes = [
        np.abs(frame.u).max() for frame in Simulation(Scenario.preset("variable-mobility").replace(changes)).frames()
    ]
    assert 0.95 < max(extremes) < 1.05


@pytest.mark.parametrize("mean", [0, 1e-9, -3e-4, 0.2])
def test_the_phases_of_a_system_are_found_from_a_mean_that_is_nearly_zero(mean):
    energy = "(c - 0.5)^2 + (eta^2 - 1)^2 + grad2(c) + grad2(eta)"
    equation = Scenario({"equation": {"name": "system", "energy": energy}, "fields": {"c": {}, "eta": {}}}).equation
    assert equation.phases([0.5, mean], "eta") == pytest.approx((-1, 1), abs=0.02)


@pytest.mark.parametrize("means", [[0.5, 0], [0.50029, 0.000716], [0.4, -0.01], [0.6, 0.1]])
def test_both_variants_of_a_precipitate_are_found(means):
    assert Scenario.preset("precipitates").equation.phases(means, "eta") == pytest.approx((-1, 1), abs=0.05)
