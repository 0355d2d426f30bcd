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


def test_dots_in_text_and_comments_are_no_keys():
    dots = "a." * 100
    assert Scenario.from_toml(f'# {dots}\ntitle = "{dots}"\ndescription = """\n{dots}"""').title == dots
