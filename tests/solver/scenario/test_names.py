"""A name in a formula never gets a value unnoticed, and one that was given a value keeps it."""

import math

import pytest

from solver import InputError, Scenario, ScenarioWarning

pytestmark = pytest.mark.filterwarnings("error::solver.ScenarioWarning")
TYPED = Scenario({"equation.name": "custom"})


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("equation.mobility", "h^3"),
        ("equation.mobility", "H^3"),
        ("equation.potential", "c^2*(1 - c)^2"),
        ("equation.potential", "φ^4 - φ^2"),
        ("equation.potential", "q^4 - q^2"),
        ("fields.u.source", "-0.1*u/h"),
    ],
)
def test_a_textbooks_letter_for_the_field_is_told_that_it_is_called_u(key, text):
    with pytest.raises(InputError, match="The field is called u"):
        Scenario({"equation.name": "custom", key: text})
    with pytest.warns(ScenarioWarning, match="set to 1. The field is called u"):
        assert TYPED.replace({key: text}).notes()[0].key == key


def test_a_new_parameter_is_announced_until_it_is_given_a_value():
    with pytest.warns(ScenarioWarning, match='"b" is taken for a parameter'):
        assumed = TYPED.replace({"equation.potential": "b*u^2"})
    assert assumed.replace({"time.end": 3}).notes() == assumed.notes()
    assert assumed.replace({"equation.b": 1}).notes() == []


@pytest.mark.parametrize("name", ["h", "c", "E", "x", "y", "z", "t", "T", "erf", "sech", "lap", "rand", "energy"])
def test_a_name_that_has_a_value_is_a_parameter(name):
    scenario = Scenario.from_toml(f'[equation]\nname = "custom"\npotential = "{name}*u^2"\n{name} = 3')
    assert scenario.equation.potential_at(2.0) == 12 and scenario.equation.is_plain


@pytest.mark.parametrize("text", ["E*u^2", "u^2*e", "Pi*u^2"])
def test_a_constant_that_may_have_been_meant_for_a_parameter_is_announced(text):
    with pytest.warns(ScenarioWarning, match="is read as the number (2.718|3.142)"):
        Scenario({"equation.name": "custom", "equation.potential": text})


def test_the_constants_in_their_usual_places_are_not():
    scenario = Scenario({"equation.name": "custom", "equation.potential": "e^(-u) + pi*u"})
    assert scenario.equation.potential_at(1.0) == pytest.approx(1 / math.e + math.pi)


def test_formulas_without_their_equation_are_announced_and_kept_for_it(tmp_path):
    (path := tmp_path / "a.toml").write_text('[equation]\npotential = "u^6"\nmobility = "2"')
    with pytest.warns(ScenarioWarning, match='is not used, since equation.name is "thin-film"'):
        forgetful = Scenario.load(path)
    for scenario in (forgetful.replace({"equation.name": "custom"}), Scenario.load(path, {"equation.name": "custom"})):
        assert (scenario.equation.potential_at(2.0), scenario.equation.mobility_at(2.0)) == (64, 2)


def test_a_parameter_of_a_term_is_not_mistaken_for_the_field():
    with pytest.warns(ScenarioWarning, match=r"Give it a value with equation\.kT"):
        TYPED.replace({"fields.u.temperature": "kT"})


def test_a_field_that_the_energy_leaves_out_is_announced():
    fields = {"c": {"mobility": "1"}, "d": {"mobility": "1"}, "fixed": {}}
    with pytest.warns(ScenarioWarning, match="does not mention d"):
        scenario = Scenario({"equation": {"name": "system", "energy": "c^2 + grad2(c)"}, "fields": fields})
    assert len(scenario.notes()) == 1
