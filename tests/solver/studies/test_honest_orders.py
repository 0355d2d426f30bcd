"""An order is given only where it was measured, and a saved study says what was done."""

import csv
import io
import re

import numpy as np
import pytest
import xarray as xr

from app.cli import main
from solver import Convergence, Ensemble, InputError, Result, Scenario, Simulation, Stroke, record
from solver.studies import WRITERS, advance

FILM = Scenario.preset("film-profile").replace({"time": {"step": 0.02, "end": 0.32, "frames": 1}})


@pytest.fixture(scope="module")
def truth():
    return Simulation(FILM.replace({"time.step": 2e-4})).run().u


def test_unstable_runs_give_no_order_even_if_their_energy_falls(thread):
    study = Convergence(FILM.replace({"scheme.alpha": 0.7}), schemes="imex1,imex2").run(thread)
    assert study.order("IMEX1") == pytest.approx(2, abs=0.05) and np.isnan(study.order("IMEX2"))
    assert "IMEX2 is unstable with α = 0.7, which is below its threshold of about 0.85" in study.summary()
    assert "IMEX1 is" not in study.summary() and "shorter steps" not in study.summary()

    quiet = Convergence(FILM.replace({"scheme.alpha": 0.7}), schemes="imex2", values=[0.02, 0.0125]).run(thread)
    assert not quiet.first_rise.any() and np.isnan(quiet.order("IMEX2")) and "shortest waves grow" in quiet.summary()


def test_a_field_of_another_time_gives_no_order_and_a_slow_scheme_is_not_taken_for_that(thread, truth):
    later = Simulation(FILM.replace({"time.end": 0.4})).run().u
    wrong = Convergence(FILM, schemes="be1,imex2", reference=later).run(thread)
    assert np.isnan([wrong.order(label) for label in wrong.labels]).all()
    assert "another time" in wrong.summary() and "shorter steps" not in wrong.summary()
    slow = Convergence(FILM.replace({"scheme.m1": 1e4}), schemes="be1,imex2", reference=truth).run(thread)
    assert "another time" not in slow.summary() and "shorter steps" in slow.summary()
    with pytest.raises(InputError, match=r"its mean is 0\.45"):
        Convergence(FILM, reference=truth + 0.1)


@pytest.mark.parametrize(
    ("changes", "edit", "words"),
    [
        ({"time.end": 0.4}, None, r"ends at t = 0\.4, but the errors are measured at t = 0\.32"),
        ({"equation.gravity": 0.2}, None, r"equation\.gravity = 0\.2"),
        ({"grid.walls": ["x"]}, None, r"grid\.walls"),
        ({"initial.seed": 1}, None, "another start"),
        ({}, lambda run: run.change({"equation.gravity": 0.2}), r"gravity was changed at t = 0\.02"),
        ({}, lambda run: run.brush(Stroke([(3.0,)], 2.0, 0.4)), "painted"),
    ],
)
def test_a_result_of_another_time_or_problem_is_refused(changes, edit, words, tmp_path, capsys):
    simulation = Simulation(FILM.replace(changes))
    simulation.step()
    if edit:
        edit(simulation)
    record(simulation, path := tmp_path / "other.nc")
    with Result(path) as result, pytest.raises(InputError, match=words):
        Convergence(FILM, reference=result)
    line = ["converge", "film-profile", "--set", "time.end=0.32", "--reference", str(path)]
    assert main([*line, "--out", str(tmp_path / "orders.nc")]) == 2 and re.search(words, capsys.readouterr().err)


def test_a_result_of_the_same_problem_may_have_its_own_grid_step_and_spelling(thread, tmp_path, capsys):
    finer = FILM.as_typed().replace({"grid.points": [768], "time.step": 5e-4})
    record(Simulation(finer), path := tmp_path / "finer.nc")
    with Result(path) as result:
        assert Convergence(FILM, schemes="be1", reference=result).run(thread).order("BE1") == pytest.approx(1, abs=0.02)
    assert main(["converge", "film-profile", "--reference", str(path), "--out", str(path), "--force"]) == 2
    assert "would be lost" in capsys.readouterr().err


def test_a_cancelled_study_is_saved_as_what_it_is(tmp_path):
    study = Convergence(FILM, schemes="be1", values=[0.02, 0.01])
    study.keep(0, advance(study.task(0), None, 60))
    study.done = 1
    study.save(tmp_path / "orders.nc")
    saved = xr.load_dataset(tmp_path / "orders.nc")
    assert saved.outcome.values.tolist() == [["no reference", "not computed"]] and not saved.finished
    assert saved.summary == "Only 1 of 5 runs are computed. The reference is not computed, so no error is known."
    assert [row["outcome"] for row in csv.DictReader(io.StringIO(WRITERS[".csv"](study).decode()))] == ["no reference"]


def test_an_ensembles_exponent_covers_that_of_its_energy(thread):
    scenario = Scenario.preset("spinodal-decomposition").replace({"time": {"end": 4, "step": 0.01, "frames": 20}})
    study = Ensemble(scenario, seeds=[0, 1]).run(thread)
    n, uncertainty = map(float, re.search(r"n = ([\d.]+) ± (\d\.\d+)", study.summary()).groups())
    late = study.dataset().sel(time=slice(0.39, None))
    excess = late.energy.mean("seed") + scenario.grid.volume / (4 * 0.05**2)  # above that of the pure phases
    by_energy = -np.polyfit(np.log(late.time), np.log(excess), 1)[0]
    assert 0.02 < abs(by_energy - n) <= uncertainty < 0.15
