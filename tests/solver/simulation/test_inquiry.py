"""Cures are tried as they will be applied, only when they are asked for, and the same each time."""

import pickle

import numpy as np
import pytest

from solver import Breakdown, InputError, Scenario, Simulation, Stroke
from solver.simulation import Inquiry
from solver.studies.tasks import Task, advance

FILM = Scenario.preset("film-profile").replace({"grid": {"points": [96], "lengths": [20]}, "time.end": 10})
UNSTABLE = FILM.replace({"scheme.alpha": 0.1})
BLEND = {"name": "custom", "potential": "u*ln(u) + (1 - u)*ln(1 - u) + chi*u*(1 - u)", "chi": 1.0, "kappa": 0.01}


def broken(simulation):
    with pytest.raises(Breakdown) as caught:
        simulation.run()
    return caught.value


def noisy(temperature, **grid):
    settings = {"equation": BLEND, "fields.u.temperature": temperature, "initial.formula": "0.5", "scheme.m1": 4}
    return Scenario(settings | {"grid": {"points": [64], "lengths": [8], **grid}, "time": {"step": 1e-3, "end": 0.3}})


def test_trials_wait_until_they_are_needed_and_do_not_follow_the_run(monkeypatch):
    expected = str(broken(Simulation(UNSTABLE)))
    with monkeypatch.context() as patch:
        patch.setattr(Inquiry, "advance", lambda _: pytest.fail("a trial ran"))
        error = broken(simulation := Simulation(UNSTABLE))
        assert advance(Task(UNSTABLE), None, 60).problem == error.problem
    simulation.rewind(Simulation(FILM).checkpoint())
    copy = pickle.loads(pickle.dumps(error))
    assert str(copy) == str(error) == expected and "In trials" in copy.advice and copy.cures == error.cures


def test_a_ruined_state_is_not_offered_to_go_on_from_and_a_sound_one_is():
    assert {cure.restarts for cure in broken(Simulation(UNSTABLE)).cures} == {True}
    simulation = Simulation(FILM.replace({"initial.formula": "0.5 + 0.2*cos(pi*x/2)", "time.end": 40}))
    simulation.run(until=0.2)
    simulation.change({"scheme.alpha": 0, "time.step": 30})
    error = broken(simulation)
    assert not simulation.sample.rises and not error.cures[0].restarts
    simulation.change(error.cure)
    assert simulation.run().time == 40 and not simulation.sample.rises


def test_a_restart_is_tried_with_the_runs_strokes():
    simulation = Simulation(FILM)
    simulation.run(until=1)
    simulation.brush(stroke := Stroke(((10.0,),), 1.0, 0.3))
    simulation.change({"scheme.m2": 1e-4})
    error, again = broken(simulation), []
    with pytest.MonkeyPatch.context() as patch:
        brush = Simulation.brush
        patch.setattr(Simulation, "brush", lambda run, each: again.append((run.time, each)) or brush(run, each))
        assert error.cause == "splitting"
    assert again[0] == (pytest.approx(simulation.changes[0].time), stroke)


def test_a_forcing_is_passed_on_and_no_cause_is_claimed_when_nothing_works():
    error = broken(Simulation(FILM.replace({"time.end": 1}), forcing=lambda t: np.full(96, np.nan if t > 0.25 else 0)))
    assert (error.cause, error.cures, error.cure) == ("unknown", (), {}) and "failed too" in error.advice


def test_a_trial_that_is_interrupted_or_kept_waiting_comes_out_the_same():
    trouble, asked = broken(Simulation(UNSTABLE)).trouble, iter(range(10**9))
    inquiry = Inquiry(trouble, admit=lambda _: next(asked) % 3 == 2)
    inquiry.bench.interrupt = lambda: next(asked) % 101 == 0
    assert inquiry.finish().reason() == Inquiry(trouble).finish().reason()


def test_a_cure_that_the_host_refuses_is_not_offered():
    def admit(scenario):
        if scenario.is_auto:
            raise InputError("Too large.")
        return True

    inquiry = Inquiry(broken(Simulation(UNSTABLE)).trouble, admit).finish()
    assert [cure.settings for cure in inquiry.reason().cures] == [{"scheme.alpha": 1}]
    assert '"auto" could not be run' in inquiry.tried()


def test_a_spreading_drop_that_more_points_save_is_not_said_to_rupture():
    equation = {"name": "custom", "mobility": "u", "potential": "0", "kappa": 1}
    drop = {"initial.formula": "0.001 + max(9 - x^2, 0)^2/100", "scheme.name": "auto", "time.end": 5}
    scenario = Scenario({"equation": equation, "grid": {"points": [64], "lengths": [8], "walls": ["x"]}, **drop})
    error = broken(Simulation(scenario))
    assert error.cause == "grid" and Simulation(scenario.replace(error.cure)).run().u.min() > 0


def test_noise_that_is_too_strong_for_a_cell_is_cut_off():
    error = broken(Simulation(scenario := noisy(0.03)))
    assert error.cause == "noise" and Simulation(scenario.replace(error.cure)).run().time == 0.3


@pytest.mark.parametrize("walls", [[], ["x"]])
def test_a_cutoff_keeps_the_long_waves_of_the_noise_and_only_those(walls):
    scenario = noisy(1e-12, walls=walls)
    whole, cut = (
        scenario.grid.transform(Simulation(scenario.replace({"scheme.noise_cutoff": k})).run(until=0.01).u - 0.5)
        for k in (0, 9)
    )
    expected = whole * (scenario.grid.k_squared() <= 81)
    assert np.abs(cut - expected).max() < 1e-4 * np.abs(expected).max()
