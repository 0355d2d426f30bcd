"""The setting flow.force: its checks, and what becomes of it when others change."""

import pytest

from app.forms.systems import with_new_field, without_field
from solver import InputError, Scenario

RISING = Scenario(
    {
        "equation": {"name": "cahn-hilliard", "lift": "2*weight*t", "weight": 0.1},
        "flow": {"viscosity": 1, "force": ["0", "lift*u"]},
    }
)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"flow.force": ["u"]}, "one entry for each axis"),
        ({"flow.force": "u"}, "must be a list"),
        ({"flow.force": ["z", "0"]}, "has no z"),
        ({"flow.force": ["rand()", "0"]}, "flow.force"),
    ],
)
def test_a_bad_force_is_refused(changes, words):
    with pytest.raises(InputError, match=words) as refusal:
        RISING.replace(changes)
    assert refusal.value.key == "flow.force"


def test_a_force_needs_a_fluid():
    with pytest.raises(InputError, match=r"needs flow\.viscosity"):
        Scenario({"flow.force": ["1", "0"]})


def test_it_is_stored_typeset_and_removed_with_its_parameters():
    assert Scenario.from_toml(RISING.to_toml()) == RISING and RISING.equation.depends_on_time
    assert r"\mathbf f=\left(0, \mathrm{lift}\,u\right)" in RISING.equation.latex()
    plain = RISING.replace({"flow.force": None})
    assert plain.equation.parameters.keys() == {"epsilon"} and "force" not in plain.to_toml()
    assert RISING.replace(RISING.differences(plain)) == plain and plain.replace(plain.differences(RISING)) == RISING


def test_it_follows_the_equation_and_its_fields():
    for other in (RISING.as_typed(), RISING.as_system(), RISING.replace({"equation.name": "thin-film"})):
        assert other["flow.force"] == ["0", "lift*u"] and other["equation.weight"] == 0.1
    salted = with_new_field(RISING, "salt").replace({"flow.force": ["salt", "lift*u"]})
    assert without_field(salted, "salt")["flow.force"] == ["0", "lift*u"]
    assert salted.replace({"equation.name": "thin-film"})["flow.force"] is None
