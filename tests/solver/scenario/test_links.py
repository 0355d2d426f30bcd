import base64
import zlib

import numpy as np
import pytest

from solver import InputError, Scenario, Simulation
from solver.scenario import links

TYPED = Scenario(
    {
        "title": '=1+1 <b>"µ" & 🙂</b>',
        "equation": {"name": "custom", "mobility": "1 + a*u^2", "potential": "u⁴/4 − π u^2", "a": -0.1},
        "initial": {"kind": "noise", "seed": 2**63 - 1, "mean": -1 / 3},
        "time": {"tolerance": 1e-4},
    }
)


@pytest.mark.parametrize(
    "scenario", [TYPED, *map(Scenario.preset, Scenario.presets())], ids=["typed", *Scenario.presets()]
)
def test_a_link_restores_the_whole_scenario(scenario):
    link = links.encode(scenario)
    assert links.decode(link) == scenario
    assert set(link) <= set("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_.")


def test_a_damaged_link_is_never_taken_for_another_scenario():
    link = links.encode(TYPED)
    cut = [link[:length] for length in range(len(link))]
    altered = [link[:at] + ("A" if link[at] != "A" else "B") + link[at + 1 :] for at in range(len(link) - 1)]
    for damaged in [*cut, *altered, "1.é", "1." + "A" * 10**6]:
        try:
            assert links.decode(damaged) == TYPED
        except InputError as error:
            assert "damaged" in str(error)


def test_a_newer_link_is_refused_by_name():
    with pytest.raises(InputError, match="has format 2"):
        links.decode("2" + links.encode(TYPED)[1:])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"time.step": NaN}', "time.step"),
        (b'{"grid.points": [99999, 99999]}', "the limit is"),
        (b"[1]", "damaged"),
        (b"[" * 10**4, "damaged"),
        (b" " * 10**6 + b"{}", "damaged"),
    ],
    ids=range(5),
)
def test_what_a_link_holds_is_checked(content, message):
    with pytest.raises(InputError, match=message):
        links.decode("1." + base64.urlsafe_b64encode(zlib.compress(content)).decode())


def test_a_link_cannot_name_a_file_on_the_server(tmp_path):
    np.save(path := tmp_path / "film.npy", np.full((8, 8), 0.5))
    scenario = links.decode(links.encode(Scenario({"initial.path": str(path)})))
    assert scenario.data is None
    with pytest.raises(InputError, match="has not been read"):
        Simulation(scenario)


@pytest.mark.parametrize("contrast", [None, {}, {"scheme.m2": 0.5, "time.tolerance": None, "equation.a": 0.2}])
def test_a_link_restores_run_b(contrast):
    link = links.encode(TYPED, contrast)
    assert links.decode_comparison(link) == (TYPED, contrast) and links.decode(link) == TYPED


def test_run_b_of_a_link_is_checked():
    with pytest.raises(InputError, match=r"time\.step"):
        links.decode(links.encode(TYPED, {"time.step": -1}))
