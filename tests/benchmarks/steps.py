"""One step, with its diagnostics, against the bare FFTW transforms that it must make."""

import operator
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyfftw

from solver import Scenario, Simulation
from tests.benchmarks.errors import processor
from tests.benchmarks.timing import report, typical


def film(n):
    """The default preset in a box that keeps its spacing."""
    return Scenario.preset("dewetting").replace(
        {"grid.points": [n, n], "grid.lengths": [12 * np.pi * n / 128] * 2, "time.end": 1e9}
    )


def spheres(n):
    return Scenario.preset("paper-spheres").replace(
        {"grid.points": [n] * 3, "grid.lengths": [2 * np.pi * n / 64] * 3, "time.end": 1e9}
    )


def bare(grid, forward, inverse):
    """Whole real transforms on one aligned pair of buffers, by the fastest of three plans made with FFTW_MEASURE."""
    real, spectrum = pyfftw.empty_aligned(grid.shape, n=64), pyfftw.empty_aligned(grid.spectral_shape, complex, n=64)
    axes, flags, jobs = tuple(range(grid.ndim)), ("FFTW_MEASURE", "FFTW_DESTROY_INPUT"), []
    for _ in range(3):
        pyfftw.forget_wisdom()
        plans = [pyfftw.FFTW(real, spectrum, axes, "FFTW_FORWARD", flags).execute] * forward
        plans += [pyfftw.FFTW(spectrum, real, axes, "FFTW_BACKWARD", flags).execute] * inverse
        jobs.append(lambda plans=plans: [plan() for plan in plans])
    real[...] = spectrum[...] = 0
    return jobs[np.argmin(typical(*jobs, seconds=0.5))]


def against_transforms(what, scenario, forward, inverse, target):
    step, transforms = typical(Simulation(scenario, threads=1).step, bare(scenario.grid, forward, inverse))
    report(f"{what} ({step * 1e3:.3g} ms) / its {forward + inverse} transforms", step / transforms, at_most=target)
    return step / (scenario.grid.size * np.log2(scenario.grid.size))


def at_once(*jobs):
    threads = ThreadPoolExecutor(len(jobs))
    return lambda: list(threads.map(operator.call, jobs))


def peak_arrays(scenario):
    tracemalloc.start()
    simulation = Simulation(scenario)
    for _ in range(4):
        simulation.step()
    simulation.frame()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / (8 * scenario.grid.size)


def main():
    print(processor())
    mixture = Scenario.preset("spinodal-decomposition").replace({"grid.points": [256, 256], "time.end": 1e9})
    against_transforms("Cahn-Hilliard IMEX2 step at 256^2", mixture, 2, 2, 1.2)
    costs = {
        n: against_transforms(f"thin-film IMEX2 step at {n}^2", film(n), 4, 10, target)
        for n, target in {64: 1.4, 128: 1.3, 256: 1.25, 512: 1.25, 1024: 1.25}.items()
    }
    for n in (64, 128):
        against_transforms(f"variable-mobility IMEX1 step at {n}^3", spheres(n), 12, 12, 1.25)
    for n in (64, 128, 512, 1024):
        report(f"cost per N log N at {n}^2 / that at 256^2", costs[n] / costs[256])

    built_in, typed = typical(*(Simulation(s, threads=1).step for s in (film(256), film(256).as_typed())))
    report("typed thin film / built-in, at 256^2", typed / built_in, at_most=1.1)

    for name, scenario in {"1024^2": film(1024), "128^3": spheres(128)}.items():
        alone, shared, other = (Simulation(scenario, threads=n).step for n in (1, 2, 1))
        one, two, both = typical(alone, shared, at_once(alone, other), seconds=12)
        report(f"speed-up on two threads at {name}", one / two, at_least=1.5)
        report("  that of two separate runs at once, which is what the machine has to give", 2 * one / both)
        report(f"peak memory at {name}", peak_arrays(scenario), "arrays", at_most=30)
    adaptive = film(1024).replace({"time.tolerance": 1e-3, "scheme.name": "cn", "scheme.extrapolate": True})
    report("peak memory at 1024^2, extrapolated CN with automatic steps", peak_arrays(adaptive), "arrays", at_most=30)


if __name__ == "__main__":
    main()
