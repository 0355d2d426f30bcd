"""python -m tests.problems: runs the solver on problems with known answers, and fails if it misses a target."""

import argparse
import multiprocessing
import sys
import tomllib
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from solver import Scenario
from tests.problems.generator import problem
from tests.problems.judge import VERDICTS, survey

LEAST_RIGHT = 0.95


def _setting(text):
    key, _, value = text.partition("=")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def _options():
    parser = argparse.ArgumentParser(prog="python -m tests.problems", description=__doc__.partition(": ")[2])
    add = parser.add_argument
    add("--count", type=int, default=500, help="how many problems")
    add("--first", type=int, default=0, help="the first seed")
    add("--seeds", type=lambda text: [int(each) for each in text.split(",")], help="these seeds instead, as in 3,17")
    add("--workers", type=int, default=2, help="how many processes")
    add("--no-check", action="store_true", help="judge the runs only, and not the check")
    add("--set", type=_setting, action="append", default=[], metavar="KEY=VALUE", help="change every scenario")
    add("--show", action="store_true", help="print each problem's TOML, and run nothing")
    return parser.parse_args()


def _surveys(work, seeds, workers):
    if workers == 1:
        yield from map(work, seeds)
        return
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(work, seeds)


def _summarise(trials, loose):
    """Print the score, and return whether it meets every target."""
    counts, checked = Counter(trial.verdict for trial in trials), [t for t in trials + loose if t.estimate is not None]
    print(f"\n{len(trials)} problems, {sum(trial.evaluations for trial in trials):,} evaluations")
    for verdict in VERDICTS:
        print(f"{counts[verdict]:6} {verdict}")
    silent, share, off = counts["SILENTLY WRONG"], counts["right"] / len(trials), sum(t.check_is_off for t in checked)
    targets = {
        f"none silently wrong: {silent}": not silent,
        f"at least {LEAST_RIGHT:.0%} right with no warning: {share:.1%}": share >= LEAST_RIGHT,
        f"every check within a factor of two: {len(checked) - off} of {len(checked)}": not off,
    }
    for target, is_met in targets.items():
        print(f"{'met' if is_met else 'MISSED':>6} {target}")
    return all(targets.values())


def main():
    options = _options()
    seeds, changes = options.seeds or range(options.first, options.first + options.count), dict(options.set)
    if options.show:
        for each in map(problem, seeds):
            print(f"# {each}\n{Scenario(each.settings).replace(changes).to_toml()}")
        return 0
    trials, loose = [], []
    work = partial(survey, changes=changes, check=not options.no_check)
    for label, trial, rough in _surveys(work, seeds, options.workers):
        trials.append(trial)
        loose += [rough] if rough else []
        if trial.verdict != "right" or trial.check_is_off or options.seeds:
            print(f"{label} {trial}", flush=True)
        if rough and rough.check_is_off:
            print(f"{label} at a loose tolerance, {rough}", flush=True)
    return 0 if _summarise(trials, loose) else 1


if __name__ == "__main__":
    sys.exit(main())
