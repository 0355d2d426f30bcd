"""Parameters that are formulas of others and of t: what is stored, what follows, and what is refused."""

import math
import pickle
import re

import numpy as np
import pytest

from solver import InputError, Scenario, ScenarioWarning
from solver.scenario import links
from solver.simulation import initial_fields

BLEND = {"name": "custom", "potential": "u^4/4 - chi*u^2", "chi": "40/T", "T": "400 - r*t", "r": 2, "kappa": "T/800"}


def scenario(equation, **more):
    return Scenario({"equation": equation, "grid.points": [16], "time.end": 10} | more)


def test_a_formula_follows_the_others_and_is_stored_as_it_was_typed():
    blend = scenario(BLEND | {"r": "4/2"})
    assert (blend["equation.chi"], blend["equation.r"], blend.notes()) == ("40/T", 2.0, [])
    assert blend.equation.parameters == {"kappa": 0.5, "T": 400, "chi": 0.1, "r": 2}
    later = blend.replace({"equation.r": 20}).equation.at(10)
    assert (later.parameters["chi"], later.kappa) == (0.2, 0.25)
    assert later.growth_rate(1.0, 0.0) == pytest.approx(2 * 0.2 - 0.25)
    assert later.definition == blend.equation.definition  # so nothing is compiled
    assert Scenario.from_toml(blend.to_toml()) == links.decode(links.encode(blend)) == blend
    assert pickle.loads(pickle.dumps(blend)) == blend
    assert blend.equation.latex()[-3:] == [r"T=400-r\,t", r"\kappa =\frac{T}{800}", r"\chi =\frac{40}{T}"]


def test_helpers_come_and_go_with_the_formulas_that_use_them():
    blend = scenario(BLEND)
    plain = blend.replace({"equation.chi": 0.3, "equation.kappa": "1/2"})
    assert plain.equation.parameters == {"kappa": 0.5, "chi": 0.3} and plain.equation.is_plain
    assert plain.replace(plain.differences(blend)) == blend and blend.replace(blend.differences(plain)) == plain
    with pytest.warns(ScenarioWarning, match=r'In equation.epsilon, "h" is taken .* with equation.h'):
        film = scenario({}).replace({"equation.epsilon": "0.2*h"})
    assert film.replace({"equation.h": 3}).equation.parameters["epsilon"] == pytest.approx(0.6)
    assert film.equation.is_plain and film.equation.lowers_energy
    with pytest.raises(InputError, match='Unknown name "thin"'):
        film.replace({"equation.epsilon": "thin"})


def test_the_time_is_not_mistaken_for_a_parameter_nor_a_parameter_for_the_time():
    timed = scenario({"name": "custom", "potential": "chi*t*u^2", "chi": "6/T", "T": 3})
    for each in (timed, timed.replace({"equation.chi": 2})):
        assert each.equation.at(5).potential_at(1.0) == 10
    named = scenario({"name": "custom", "potential": "chi*u^2", "chi": "2*t + x + E", "t": 3, "x": 1, "E": "Q", "Q": 4})
    assert named.equation.at(5).potential_at(1.0) == 11 and not named.equation.depends_on_time
    assert scenario({"epsilon": "E/10", "E": 2}).equation.parameters["epsilon"] == 0.2
    assert scenario({"epsilon": "E/10"})["equation.epsilon"] == math.e / 10


def test_traits_look_beyond_the_start():
    switch = {"G": "g*step(t - 5)", "g": 1}
    for term, trait in [("source", lambda e: not e.keeps_mass()), ("temperature", lambda e: e.has_noise)]:
        driven = scenario(switch, **{f"fields.u.{term}": "G"})
        assert trait(driven.equation) and not driven.equation.lowers_energy
        assert not trait(driven.replace({"equation.g": 0}).equation)
    for equation in ({"name": "custom", "kappa": "1 + t"}, {"name": "block-copolymer", "sigma": "t"}):
        made = scenario(equation).equation
        assert made.depends_on_time and not made.is_plain and not made.lowers_energy
    assert scenario({"exponent": "3 - t/10"}).equation.lowers_energy
    started = scenario({"R": "2*q + t", "q": 0.25}, **{"initial.formula": "R"})
    assert started.equation.is_plain and np.all(initial_fields(started) == 0.5)


@pytest.mark.parametrize("name", ["thin-film", "cahn-hilliard", "variable-mobility"])
def test_an_equation_that_is_written_out_still_follows(name):
    built_in = scenario({"name": name, "epsilon": "s*(1 + t)", "s": 0.1, "R": 0.4}, **{"initial.formula": "R"})
    rates = [
        each.replace({"equation.s": 0.05}).equation.at(2).growth_rate(0.7, 0.4)
        for each in (built_in, built_in.as_typed(), built_in.as_system())
    ]
    assert np.allclose(
        rates, scenario({"name": name, "epsilon": 0.15}).equation.growth_rate(0.7, 0.4), rtol=1e-12, atol=0
    )


def test_a_helper_called_kappa_does_not_become_the_weight_of_the_gradient():
    with pytest.raises(InputError, match="another name"):
        scenario({"name": "cahn-hilliard", "epsilon": "sqrt(kappa)", "kappa": 0.01}).as_typed()


@pytest.mark.parametrize(
    ("equation", "words"),
    [
        ({"epsilon": "a", "a": "2*b", "b": "epsilon + t"}, "epsilon uses a, which uses b, which uses epsilon"),
        ({"epsilon": "2*epsilon"}, "circle: epsilon uses epsilon"),
        ({"a": "b", "b": "a"}, "circle: a uses b, which uses a"),
        ({"T": 3, "a": "2*T"}, 'Unknown key "equation.a"'),
        ({"epsilon": "0.1*s"}, 'Unknown name "s"'),
        ({"epsilon": "0.1*u"}, "Put u in"),
        ({"epsilon": "0.1 + x"}, "Put x in"),
        ({"epsilon": "s - 3", "s": 1}, "is -2 with s = 1, but must be greater than 0"),
        ({"gravity": "log(t)"}, "no finite value with t = 0"),
        ({"epsilon": "1 - t/4"}, "must be greater than 0, but is no longer so at t = 4,"),
        ({"exponent": "3 - t"}, "falls below that at t = 3,"),
        ({"epsilon": "1 - 2*exp(-((t - 5.1234)/1e-7)^2)"}, "at t = 5.1234,"),
        ({"epsilon": "1 - step(t - 5.1)*step(5.100001 - t)"}, "at t = 5.1,"),
        ({"epsilon": "0.99999999 + sin(3*t)"}, "at t = 1.5707"),
        ({"gravity": "sqrt(T)", "T": "7 - t"}, 'gravity = "sqrt(T)": has no value at t = 7,'),
        ({"gravity": "40/T", "T": "450 - 77.7*t"}, "beyond all bounds at t = 5.79151,"),
        ({"gravity": "tan(t)"}, "beyond all bounds at t = 1.5708,"),
        ({"gravity": "a0", "a40": "t"} | {f"a{n}": f"a{n + 1}*a{n + 1}" for n in range(40)}, "too long"),
    ],
)
def test_what_cannot_be_used_is_refused(equation, words):
    with pytest.raises(InputError, match=re.escape(words)):
        scenario(equation)


@pytest.mark.parametrize(
    "text",
    ["1 - t/10.001", "1 + exp(-1/t)", "step(5 - t)/2 + step(t - 5)", "1.0001 + sin(999*t)", "1 + 1/(1 + exp(999*t))"],
)
def test_what_only_comes_close_to_a_bound_is_taken(text):
    assert scenario({"epsilon": text})["equation.epsilon"] == text
