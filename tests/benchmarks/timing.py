"""Timing that gives fair ratios on a busy machine."""

import time

import numpy as np


def typical(*jobs, seconds=3.0):
    """The time of one call of each job.

    They take turns, and each is set against the first within a round, so that a slow spell of the machine meets all
    alike. The result is the median of those ratios, times the first job's median time.
    """
    repeats = []
    for job in jobs:
        job()
        start = time.perf_counter()
        job()
        repeats.append(max(2, int(0.01 / (time.perf_counter() - start))))
    rounds, deadline = [], time.perf_counter() + seconds
    while time.perf_counter() < deadline or len(rounds) < 5:
        rounds.append([])
        for job, count in zip(jobs, repeats, strict=True):
            start = time.perf_counter()
            for _ in range(count):
                job()
            rounds[-1].append((time.perf_counter() - start) / count)
    times = np.array(rounds)
    return np.median(times / times[:, :1], axis=0) * np.median(times[:, 0])


def report(what, value, unit="x", at_most=None, at_least=None):
    target = f"at most {at_most:g}" if at_most is not None else f"at least {at_least:g}" if at_least else ""
    met = (at_most is None or value <= at_most) and (at_least is None or value >= at_least)
    verdict = f"{target}: {'met' if met else 'MISSED'}" if target else ""
    print(f"{what:<72}{value:>9.3g} {unit:<9}{verdict}", flush=True)
