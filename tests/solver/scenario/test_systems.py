"""Walls, terms, several fields and flow as settings: what is refused, and what survives a change or a file."""

import pickle
import random
import re

import numpy as np
import pytest

from solver import InputError, Scenario, Simulation
from solver.simulation import initial_fields

BOX = {"grid": {"points": [12, 9], "lengths": [8, 6]}, "time": {"step": 0.01, "end": 0.05}}
ONE, TWO = "c^4/4 - c^2/2 + grad2(c)/2", "c^2 + d^2 + grad2(c) + grad2(d)"
MOVING = {"mobility": "1"}


def system(energy, **fields):
    return {**BOX, "equation": {"name": "system", "energy": energy}, "fields": fields}


def typed(**more):
    return {**BOX, "equation.name": "custom", **{key.replace("__", "."): value for key, value in more.items()}}


def product(count):
    return "*".join(f"sin({n}c + d)" for n in range(1, count + 1))


def matrix(across, *names):
    return {a: {"mobility": {b: "1" if a == b else across for b in names}} for a in names}


@pytest.mark.parametrize(
    ("settings", "key", "words"),
    [
        (system(f"{ONE} + d^2", c=MOVING), "equation.energy", r"Declare a field with the table \[fields.d\]"),
        (system(ONE, c={"mobility": {"d": "1"}}), "fields.c.mobility", 'no field "d"'),
        (system(ONE, c=MOVING) | {"equation.c": 1}, "fields.c.mobility", "name of a parameter too"),
        (system("x^2", x=MOVING), "fields.x.mobility", "meaning of its own"),
        (system("c^2", c=MOVING, C=MOVING), "fields.C.mobility", "only in case"),
        (system("mass^2", mass=MOVING), "fields.mass.mobility", "something else in a result"),
        (system("a0^2", **{f"a{n}": {} for n in range(9)}), "fields.a8.mobility", "at most 8"),
        (system(TWO, **matrix("2", "c", "d")), "fields.[cd].mobility", "not positive"),
        (system(f"{TWO} + f^2 + grad2(f)", **matrix("-0.9", *"cdf")), "fields.[cdf].mobility", "not positive"),
        (system("c^2 - grad2(c)", c=MOVING), "equation.energy", "ill-posed"),
        (system("c^2 + c*lap(c)", c=MOVING), "equation.energy", "ill-posed"),
        (system("c^2 + grad2(c) - lap(c)^2", c=MOVING), "equation.energy", "ill-posed"),
        (system("c^4/4 - c^2/2", c=MOVING), "equation.energy", "ill-posed"),
        (system(f"{TWO} + 5*grad2(c, d)", c=MOVING, d=MOVING), "equation.energy", "ill-posed"),
        (system("lap(lap(c))^2", c=MOVING), "equation.energy", "inside each other"),
        (system(f"{TWO} + {product(19)}", c=MOVING, d=MOVING), "equation.energy", "too intricate"),
        (system(f"{TWO} + lap({product(5)})^2", c=MOVING, d=MOVING), "equation.energy", "too intricate"),
        (typed(fields__u__flux=["u"]), "fields.u.flux", "one entry for each axis"),
        (typed(fields__u__wall_energy="u"), "fields.u.wall_energy", "needs a wall"),
        (typed(fields__u__temperature=-1), "fields.u.temperature", "not be negative"),
        (typed(fields__u__temperature=0.1, time__tolerance=1e-3), "time.tolerance", "drawn afresh"),
        (typed(fields__u__temperature=0.1, scheme__name="auto"), "scheme.name", "drawn afresh"),
        (typed(fields__u__source="z"), "fields.u.source", "2D, so it has no z"),
        (typed(fields__u__sorce="1"), "fields.u.sorce", 'Did you mean "source"'),
        (typed(equation__source="1"), "equation.source", 'Did you mean "fields.u.source"'),
        (typed(equation__mobility="rand()"), "equation.mobility", "only in a start"),
        (typed(grid__walls=["z"]), "grid.walls", "2D, so it has no z"),
        (typed(grid__walls=["x"], flow__viscosity=1), "grid.walls", "periodic box"),
        (typed(flow__density=1), "flow.viscosity", "needs flow.viscosity"),
        (typed(flow={"viscosity": 1, "density": 1, "velocity": ["1"]}), "flow.velocity", "one entry for each axis"),
    ],
)
def test_a_refusal_names_the_setting_and_the_reason(settings, key, words):
    with pytest.raises(InputError, match=words) as caught:
        Simulation(Scenario(settings))
    assert re.fullmatch(key, caught.value.key)


COUPLED = Scenario(
    system(TWO, **matrix("0.3", "c", "d"))
    | {"fields.d.source": "G*lap(c)", "equation.G": 0.1, "fields.d.initial": {"formula": "cos(pi*x/4) + 0.1*rand()"}}
    | {"flow": {"viscosity": 0.1, "density": 2, "velocity": ["sin(pi*y/3)", "0"]}}
)
WALLED = Scenario(typed(grid__walls=["y"], fields={"u": {"flux": ["u^3", "0"], "wall_energy": "-u/10"}}))


@pytest.mark.parametrize(("one", "other"), [(COUPLED, WALLED), (WALLED, COUPLED), (WALLED, Scenario(typed()))])
def test_the_new_settings_survive_a_file_pickling_and_differences(one, other):
    assert Scenario.from_toml(one.to_toml()) == one == pickle.loads(pickle.dumps(one))
    assert one.replace(one.differences(other)) == other


def test_none_removes_a_term_a_field_or_the_flow():
    assert "equation.G" not in COUPLED.replace({"fields.d.source": None}).settings()
    assert not COUPLED.replace({"flow": None}).equation.has_flow
    alone = COUPLED.replace({"fields.d": None, "equation.energy": ONE})
    assert (alone.equation.field_names, alone["fields.c.mobility"]) == (("c",), {"c": "1"})


def test_a_scenario_without_the_new_settings_is_stored_without_them():
    keys = Scenario.preset("dewetting").settings()
    assert not [key for key in keys if key.startswith(("fields", "flow", "grid.walls", "initial.f", "scheme.history"))]


def test_rand_repeats_from_its_seed_and_each_call_is_its_own():
    def start(formula, seed):
        scenario = Scenario(typed(initial={"formula": formula, "seed": seed}, grid__points=[64, 64]))
        return initial_fields(scenario)[0]

    u = start("rand()", 3)
    assert np.array_equal(u, start("rand()", 3)) and not np.array_equal(u, start("rand()", 4))
    assert (u.min(), u.mean(), u.max()) == pytest.approx((0, 0.5, 1), abs=0.02)
    assert start("rand() - rand()", 3).std() == pytest.approx(6**-0.5, rel=0.05)


def test_fuzzing_the_formulas_of_a_system():
    """Every text is either differentiated and typeset, or refused with an InputError."""
    rng, accepted = random.Random(2), 0
    atoms = "c d c d x t 2 k grad2(c) grad2(c,d) lap(d) lap(c*d) grad2(c^2) erf(c) sech(d) rand() grad2() lap(x)"
    for _ in range(400):
        text = list("".join(rng.choice("+-*/^ ") + rng.choice(atoms.split()) for _ in range(rng.randrange(1, 5)))[1:])
        for _ in range(rng.choice([0, 0, 1, 2])):
            text.insert(rng.randrange(len(text)), rng.choice([*"(),|²∇", "lap(", "grad2("]))
        key = rng.choice(["equation.energy", "fields.c.mobility", "fields.d.source", "fields.d.relaxation"])
        try:
            equation = Scenario(system(TWO, c=MOVING, d=MOVING) | {key: "".join(text)}).equation
            assert equation.growth_rate(np.array([1.0, 2.0]), [0.3, 0.4]).shape == (2,)
        except InputError:
            continue
        assert all(line.count("{") == line.count("}") for line in equation.latex())
        accepted += 1
    assert 60 < accepted < 340


@pytest.mark.parametrize("walls", [[], ["x"], ["x", "y"]])
def test_smoothing_damps_a_wave_as_a_gaussian_does(walls):
    start = {"formula": "0.2 + cos(pi*x/4)*cos(pi*y/3)", "smooth": 0.5}
    blurred = Scenario(typed(initial=start, grid={"points": [48, 32], "lengths": [8, 6], "walls": walls}))
    wave = initial_fields(blurred.replace({"initial.smooth": 0})) - 0.2
    damping = np.exp(-((np.pi / 4) ** 2 + (np.pi / 3) ** 2) * 0.5**2 / 2)
    np.testing.assert_allclose(initial_fields(blurred), 0.2 + damping * wave, atol=1e-8)


@pytest.mark.parametrize("shared", [{"kind": "noise"}, {"kind": "waves"}, {"formula": "cos(x)"}, {}])
def test_a_field_that_gets_a_start_of_its_own_keeps_the_rest_of_the_shared_one(shared):
    both = Scenario(system(TWO, c=MOVING, d=MOVING) | {"initial": {"amplitude": 0.07, **shared}})
    own = both.replace({"fields.c.initial.mean": 0.1})
    for key in ("kind", "amplitude", "formula"):
        assert own[f"fields.c.initial.{key}"] == both[f"initial.{key}"]
