"""Timing that gives fair ratios on a busy machine."""

import time


def fastest(*jobs, seconds=3.0):
    """The best time of one call of each job. They take turns, so that all meet the same conditions."""
    repeats = []
    for job in jobs:
        job()
        start = time.perf_counter()
        job()
        repeats.append(max(2, int(0.01 / (time.perf_counter() - start))))
    best, deadline, rounds = [float("inf")] * len(jobs), time.perf_counter() + seconds, 0
    while time.perf_counter() < deadline or rounds < 5:
        rounds += 1
        for i, job in enumerate(jobs):
            start = time.perf_counter()
            for _ in range(repeats[i]):
                job()
            best[i] = min(best[i], (time.perf_counter() - start) / repeats[i])
    return best


def report(what, value, unit="x", at_most=None, at_least=None):
    target = f"at most {at_most:g}" if at_most is not None else f"at least {at_least:g}" if at_least else ""
    met = (at_most is None or value <= at_most) and (at_least is None or value >= at_least)
    verdict = f"{target}: {'met' if met else 'MISSED'}" if target else ""
    print(f"{what:<72}{value:>9.3g} {unit:<9}{verdict}", flush=True)
