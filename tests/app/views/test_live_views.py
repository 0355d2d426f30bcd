"""What the live views show of auto, walls, terms, several fields and flow."""

import re

import numpy as np
import pytest

from solver import Scenario, Simulation

FILM = Scenario.preset("film-profile")


def small(name, **changes):
    return Scenario.preset(name).replace({"grid.points": [32, 32], **changes})


def test_auto_takes_changes_and_strokes_and_shows_no_splitting(open_page):
    page = open_page(FILM.replace({"time.end": 30}))
    page.step()
    page.change({"scheme.name": "auto"})
    page.step()
    page.do("stroke", {"places": [[0.3, 0.5]], "begins": True})
    page.change({"equation.gravity": 0.05})
    page.play_until("finished")
    assert page.shown["text"]["method"].endswith("tolerance 0.001") and "conserved" in page.status
    assert page.shown["state"]["traces"] == "energy mobility steps" and not page.shown["state"]["splitting"]
    mobility = page.data("mobility-0")
    assert np.array_equal(np.isnan(mobility["level"]), mobility["x"] > FILM["time.step"])
    assert 10 ** page.data("steps-0")["y"][-1] == pytest.approx(page.experiment.simulation.sample.step_size)


def test_auto_as_the_twin_is_shown_at_the_time_of_the_fixed_run(open_page):
    fine = FILM.replace({"time.step": 0.002, "time.end": 2})
    page = open_page(fine, contrast={"scheme.name": "auto", "time.tolerance": 1e-4})
    page.play_until("finished")
    reference = Simulation(fine).run().u
    assert page.values("twin") == pytest.approx(reference, abs=0.01 * reference.std())
    assert re.search(r"step 1,000 in A, \d\d? in B", page.status)
    assert page.shown["state"]["splitting"] and "steps" in page.shown["state"]["traces"]


def test_walls_are_drawn_and_a_stroke_does_not_pass_through_them(open_page):
    page = open_page(small("dewetting", **{"grid.walls": ["y"], "initial.formula": "1"}))
    picture = page.shown["pictures"]["field"]
    assert picture["walled"] == [False, True] and picture["origins"] == [0, picture["spacings"][1] / 2]
    page.use("brush.keep_mass", False)
    page.do("stroke", {"places": [[0, 0]], "begins": True})
    u = page.values()
    assert u[0, -1] < 0.5 and u[-1, 0] == pytest.approx(1, abs=1e-3)


def test_a_mass_that_is_not_kept_is_plotted_without_alarm(open_page):
    page = open_page(FILM.replace({"fields.u.source": "0.01", "time.end": 10}))
    page.do("brush", True)
    page.play_until("finished")
    mean = page.data("mean-0")
    assert mean["y"] == pytest.approx(mean["y"][0] + 0.01 * mean["x"])
    assert "conserved" not in page.status and "may rise" in page.status and not page.shown["notices"]
    assert "brush.keep_mass" not in page.controls and any(line.startswith("S=") for line in page.shown["equation"])


def test_each_field_can_be_seen_painted_and_analysed(open_page):
    page = open_page(small("precipitates"))
    for tool in ("view", "brush", "theory"):
        page.do(tool, True)
    before = page.experiment.simulation.frame().fields
    assert [layer["symbol"] for layer in page.shown["pictures"]["field"]["layers"]] == ["c", "η"]
    assert page.values(layer=1) == pytest.approx(before["eta"], abs=1e-4)
    page.use("view.field", "c")
    page.use("brush.field", "eta")
    page.do("stroke", {"places": [[0.5, 0.5]], "begins": True})
    after = page.experiment.simulation.frame().fields
    assert after["c"] == pytest.approx(before["c"]) and after["eta"][16, 16] < -0.5
    assert page.shown["text"]["spectrum-title"] == "Waves of η against k"
    assert re.search(r"mean c [\d.]+, conserved · mean η [-\d.e]+$", page.status)
    page.use("view.quantity", "w")
    assert page.shown["text"]["field-title"] == "Pressure of η, w(x, y)"


def test_flow_is_shown_as_arrows_and_its_kinetic_energy_is_counted(open_page):
    flow = {"flow.viscosity": 0.1, "flow.density": 2, "flow.velocity": ["3*sin(y)", "0"]}
    still = small("spinodal-decomposition", **{"grid.lengths": ["2*pi", "2*pi"]})
    page = open_page(still.replace(flow))
    arrows, kinetic = page.shown["pictures"]["field"]["arrows"], 2 * 9 / 4 * (2 * np.pi) ** 2
    assert arrows["dx"] == pytest.approx(2 * np.pi / 20 * np.sin(arrows["y"])) and arrows["fastest"] == pytest.approx(3)
    assert page.data("energy-0")["y"][0] == pytest.approx(Simulation(still).sample.energy + kinetic)
    assert f"of which kinetic {kinetic:.3g}" in page.status


def test_theory_follows_the_time_and_tells_ripples_from_domains(open_page):
    equation = {"name": "custom", "mobility": "1", "potential": "u^4/4 + (1 - t)*u^2/2", "kappa": 1}
    settings = {"equation": equation, "fields.u.temperature": 1e-4, "initial.formula": "0", "time.step": 0.05}
    page = open_page(Scenario(settings | {"grid": {"points": [32, 32], "lengths": [32, 32]}}))
    page.do("theory", True)
    shown = page.shown
    page.lab.ask(lambda live: [live.advance() for _ in range(10)])
    page.settle()
    assert (shown["text"]["fastest"], shown["text"]["domains"]) == ("no wave grows", "only thermal ripples")
    page.lab.ask(lambda live: [live.advance() for _ in range(30)])
    page.settle()
    wavelength = float(shown["text"]["fastest"].split()[-1])
    assert wavelength == pytest.approx(2 * np.pi * 2**0.5, abs=0.01)  # k^2 = (t - 1)/2, at t = 2
