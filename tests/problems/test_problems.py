"""`auto` and the check, on a sample of the generated problems. `python -m tests.problems` runs them all."""

import pytest

from tests.problems.generator import problem
from tests.problems.judge import LOOSE, judge
from tests.problems.sample import SEEDS


@pytest.mark.parametrize("seed", SEEDS)
def test_auto_is_right_without_a_warning(seed):
    case = problem(seed)
    trial = judge(case)
    assert trial.verdict == "right", f"{case} {trial}"
    assert not trial.check_is_off, f"{case} {trial}"


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if seed % 5 == 0])
def test_the_check_finds_the_error_of_a_loose_run(seed):
    case = problem(seed)
    trial = judge(case, LOOSE)
    assert not trial.check_is_off, f"{case} {trial}"
