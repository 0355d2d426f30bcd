"""A map says what its verdicts cover, and when they are not to be trusted."""

import numpy as np
import pytest

from solver import InputError, Scenario, StabilityMap
from solver.studies import CUT_SHORT, WRITERS, Cells

FILM = Scenario(
    {
        "grid": {"points": [64], "lengths": ["6*pi"]},
        "initial": {"formula": "0.6 - 0.3*exp(-(x - 3*pi)^2/2)"},
        "time": {"step": 0.1, "end": 200},
    }
)


def test_a_short_step_that_was_only_cut_off_fails_when_it_runs_until_a_time(thread):
    ranges = {"values": [0.45, 1], "step_sizes": [0.002, 0.1]}
    by_steps = StabilityMap(FILM, steps=20, **ranges).run(thread)
    assert (by_steps.first_rise == 0).tolist() == [[True, False], [True, True]]
    assert "for 20 steps (to t = 0.04 … 2)" in by_steps.caption()
    assert "At h = 0.1 (20 steps, to t = 2)" in by_steps.summary() and "cut off: 1" in by_steps.summary()

    by_time = StabilityMap(FILM, until=2, **ranges).run(thread)
    assert 20 < by_time.first_rise[0, 0] <= 1000 and (by_time.first_rise[1] == 0).all()
    assert [by_time.cell(1, column).time.end for column in (0, 1)] == [2, 2]
    assert "to t = 2 (20 … 1,000 steps)" in by_time.caption() and "cut off" not in by_time.summary()


def test_a_cell_that_hits_the_bound_is_marked_and_not_called_stable(thread):
    study = StabilityMap(FILM, values=[0.3, 1], step_sizes=[0.05, 0.1, 3], until=10, max_steps=100).run(thread)
    assert study.first_rise[1, :2].tolist() == [CUT_SHORT, 0] and study.first_rise[0, 0] > 0
    assert np.isnan(study.threshold(0.05)) and study.threshold(0.1) == 1
    assert "bound of 100 steps before t = 10, undecided: 1" in study.summary()
    assert study.cells().verdict(1, 0) == "undecided: no failure for 100 steps, to t = 5"
    saved = study.dataset()
    assert (saved.steps_covered.values.tolist(), saved.time_covered.values.tolist()) == ([100, 100, 4], [5, 10, 12])
    legend = [text.get_text() for text in study.figure().axes[0].get_legend().get_texts()]
    assert legend[0] == "stable to t = 10 (4 … 100 steps)" and "stopped at 100 steps" in legend[2]
    assert WRITERS[".png"](study).startswith(b"\x89PNG")


def test_the_papers_m1_only_postpones_the_failure(thread, holes):
    film = holes.replace({"scheme.name": "imex1"})
    study = StabilityMap(film, vary="m1", values=[100, 300, 1000], step_sizes=[1e5]).run(thread)
    assert study.first_rise[:, 0] == pytest.approx([128, 387, 0], abs=2)
    assert "merely grows with M₁" in study.summary() and "no threshold" in study.summary()
    longer = StabilityMap(film, vary="m1", values=[1000], step_sizes=[1e5], steps=1500).run(thread)
    assert longer.first_rise[0, 0] == pytest.approx(1291, abs=5)


@pytest.mark.parametrize(
    ("values", "first_rise", "postponed"),
    [
        ([1, 2, 4], [30, 61, 119], True),
        ([0, 10, 11, 20, 21, 22], [1, 230, 250, 460, 480, 0], True),
        ([0.2, 0.4, 0.8], [15, 30, 0], False),  # the trend gives step 60, but the run lasts 500
        ([0.3, 0.6, 0.7, 0.8], [10, 40, 450, 0], False),  # the steep rise before a threshold
        ([1, 2, 4], [1, 2, 4], False),
        ([1, 2, 4], [50, 50, 50], False),
    ],
)
def test_a_postponed_failure_is_told_from_a_threshold(values, first_rise, postponed):
    cells = Cells("m1", np.array(values), np.array([1.0]), np.array(first_rise)[:, None], np.array([500]), None, True)
    assert ("merely grows" in " ".join(cells.findings(1))) == postponed


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"until": 0}, "until = 0"),
        ({"until": float("nan")}, "finite"),
        ({"until": 1, "steps": 5}, "not both"),
        ({"max_steps": 5}, "Give until"),
        ({"until": 1, "max_steps": 0}, "max_steps = 0"),
    ],
)
def test_bad_spans_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        StabilityMap(FILM, **arguments)
