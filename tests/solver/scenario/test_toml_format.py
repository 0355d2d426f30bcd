import tracemalloc

import pytest

from solver import InputError, Scenario


@pytest.mark.parametrize("part", ["a.", "a . ", '"a".', "'='.", '"#\\"".'])
@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "[[{}]]", "x = {{ {} = 1 }}", "x = '''it's'''\n{} = 1", "{}"])
def test_a_key_of_very_many_parts_is_refused_before_it_is_parsed(part, form):
    tracemalloc.start()
    with pytest.raises(InputError, match="a key of 3,001 parts"):
        Scenario.from_toml(form.format(part * 3000 + "a"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**20


def test_dots_of_full_width_count_towards_that_limit():
    with pytest.raises(InputError, match="a key of 3,001 parts"):
        Scenario.from_toml("a．" * 3000 + "a = 1")


def test_greek_keys_and_typeset_signs_mean_what_they_look_like():
    text = """title = "χ − 1"
[equation]
name = "system"
energy = "λ*φ^2 + μ*grad2(φ)"
λ\xa0= 2e−1  # not −2
"µ" = 3
[fields.φ]
mobility = {φ = "2"}
initial.mean = –0.4
"""
    scenario = Scenario.from_toml(text)
    assert (scenario.title, dict(scenario.equation.parameters)) == ("χ − 1", {"lambda": 0.2, "mu": 3})
    assert (scenario["fields.phi.initial.mean"], scenario["fields.phi.mobility"]) == (-0.4, {"phi": "2"})
    assert scenario.replace({"equation.λ": 5})["equation.lambda"] == 5
    with pytest.raises(InputError, match="given twice"):
        Scenario({"equation": {"ε": 0.1, "epsilon": 0.2}})


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("mean = 0,2", "decimals with a point"),
        ("mean = .2", "a digit on each side"),
        ("mean = 2 nm", "no unit"),
        ("mean = 2*pi", "straight quotes"),
        ("mean: 2", "Write ="),
        ("mean = 2 // two", "begins with #"),
        ("mean = 1d-3", "with e"),
        ("mean = ２", "fullwidth digit two"),
        ("mean = 1\nmean = 2", "only once"),
        ("höhe = 1", "o with diaeresis"),
        ("level = True", "lower case"),
        ("range = [1 2]", "commas"),
        ("range = 1, 2", "square brackets"),
        ("path = “a.txt”", "curly"),
        ('path = "a.txt', "not closed"),
        (r'path = "C:\scans\a.txt"', "backslash"),
        (r'path = "scans\new.txt"', "backslash"),
    ],
)
def test_a_slip_is_refused_with_its_own_cause(line, cause, tmp_path):
    (path := tmp_path / "a.toml").write_text(f"[initial]\n{line}", encoding="utf-8")
    with pytest.raises(InputError, match=cause) as refusal:
        Scenario.load(path)
    assert ("straight quotes" in str(refusal.value)) == (cause == "straight quotes")


def test_dots_in_text_and_comments_are_no_keys():
    dots = "a." * 100
    assert Scenario.from_toml(f'# {dots}\ntitle = "{dots}"\ndescription = """\n{dots}"""').title == dots
