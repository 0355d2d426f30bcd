"""A 12 x 12 map of five holes at 64^2 with 500 steps: two worker processes against a plain NumPy loop.

Both stop a cell at its first failure, and the loop uses real transforms, so the ratio owes nothing to a straw man.
"""

import itertools
import time

import numpy as np
import psutil

from solver import Scenario, Simulation
from solver.studies import axes
from solver.studies.pool import ProcessPool
from solver.studies.stability import StabilityMap
from solver.studies.sweep import sweep
from tests.benchmarks.timing import report

POINTS, STEPS, SIDE, EPSILON, GRAVITY = 64, 500, 6 * np.pi, 0.1, 0.1
GAMMA, DELTA = 1 - 1 / np.sqrt(2), -1 / np.sqrt(2)
SERVER_SLICE = 0.25

KX, KY = np.meshgrid(*(2 * np.pi * f(POINTS, SIDE / POINTS) for f in (np.fft.rfftfreq, np.fft.fftfreq)))
K2 = KX**2 + KY**2
DX, DY = (1j * np.where(np.isclose(np.abs(k), np.pi * POINTS / SIDE), 0, k) for k in (KX, KY))
forward, inverse = np.fft.rfft2, np.fft.irfft2


def rate(spectrum, u):
    curvature = -3 * EPSILON**2 / u**4 + 4 * EPSILON**3 / u**5 + GRAVITY
    mobility = u**3
    return sum(
        d * forward(mobility * (curvature * inverse(d * spectrum) + inverse(d * K2 * spectrum))) for d in (DX, DY)
    )


def energy(spectrum, u):
    potential = -(EPSILON**2) / (2 * u**2) + EPSILON**3 / (3 * u**3) + GRAVITY * u**2 / 2
    return (potential + u * inverse(K2 * spectrum) / 2).mean()


def plain_cell(u, alpha, h):
    spectrum = forward(u)
    before = energy(spectrum, u)
    for step in range(1, STEPS + 1):
        stiff = alpha * u.max() ** 3 * K2**2
        start = rate(spectrum, u) + stiff * spectrum
        stage = (spectrum + GAMMA * h * start) / (1 + GAMMA * h * stiff)
        middle = rate(stage, inverse(stage)) + stiff * stage
        change = DELTA * start + (1 - DELTA) * middle - (1 - GAMMA) * stiff * stage
        spectrum = (spectrum + h * change) / (1 + GAMMA * h * stiff)
        u = inverse(spectrum)
        after = energy(spectrum, u)
        if not (u.min() > 0 and after <= before + 1e-12 * abs(before)):
            return step
        before = after
    return 0


def timed_map(scenario, ranges, pool):
    """The map, and the seconds until four cells and until all were done."""
    began, first = time.perf_counter(), None
    study = StabilityMap(scenario, steps=STEPS, **ranges)
    for _ in sweep([study], pool, seconds=SERVER_SLICE):
        if first is None and study.done >= 4:
            first = time.perf_counter() - began
    return study, first, time.perf_counter() - began


def processor_seconds(pool):
    return time.process_time() + sum(sum(psutil.Process(pid).cpu_times()[:2]) for pid in pool.pids)


def main():
    scenario = Scenario.preset("five-holes").replace({"grid.points": [POINTS, POINTS]})
    ranges = {"values": axes.spread(0.1, 1.2, 12), "step_sizes": axes.spread(1e-4, 10, 12)}
    start = Simulation(scenario).frame().u
    with ProcessPool(2) as pool:
        _, cold_first, cold = timed_map(scenario, ranges, pool)
        before = processor_seconds(pool)
        study, first, warm = timed_map(scenario, ranges, pool)
        work = processor_seconds(pool) - before
    began, before = time.perf_counter(), time.process_time()
    with np.errstate(all="ignore"):
        plain = np.reshape([plain_cell(start, *cell) for cell in itertools.product(*ranges.values())], (12, 12))
    loop, loop_work = time.perf_counter() - began, time.process_time() - before
    report(f"NumPy loop ({loop:.1f} s) / two warm workers ({warm:.1f} s)", loop / warm, at_least=8)
    report(f"NumPy loop / two workers that must start first ({cold:.1f} s)", loop / cold)
    report(f"the same in processor time ({loop_work:.1f} s / {work:.1f} s)", loop_work / work)
    report("first four cells, warm", first, "s", at_most=1)
    report("first four cells, cold", cold_first, "s")
    report("same verdict as the loop", ((plain == 0) == (study.first_rise == 0)).sum(), "of 144")
    report("same failing step as the loop", (plain == study.first_rise).sum(), "of 144")


if __name__ == "__main__":
    main()
