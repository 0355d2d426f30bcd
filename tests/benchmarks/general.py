"""One step of the general engine, with its diagnostics, against the bare FFTW transforms that it makes."""

from collections import Counter
from unittest import mock

import numpy as np
import pyfftw

from solver import Scenario, Simulation
from solver.engines.general.engine import GeneralEngine
from solver.engines.general.transforms import Transforms
from tests.benchmarks.steps import film, spheres
from tests.benchmarks.timing import report, typical

TERMS = {"source": "-0.001/(u + 1)", "flux": ["0.1*u^3", "0"], "relaxation": "0.001*u"}


def at_256(preset, **changes):
    scenario = Scenario.preset(preset)
    lengths = [256 * spacing for spacing in scenario.grid.spacings]
    step = {"time.step": scenario["time.step"] / 10, "time.end": 1e6, "time.tolerance": None}
    return scenario.replace({"grid.points": [256, 256], "grid.lengths": lengths, "scheme.name": "imex2", **step})


def general(scenario):
    with mock.patch("solver.simulation.simulation.make_engine", lambda *given: GeneralEngine(*given[:2])):
        return Simulation(scenario)


def transforms_in(step):
    """How many transforms a step makes, by whether they are inverse and by the axis of their derivative."""
    step()
    with (
        mock.patch.object(Transforms, "to_values", autospec=True, side_effect=Transforms.to_values) as inverse,
        mock.patch.object(Transforms, "to_spectrum", autospec=True, side_effect=Transforms.to_spectrum) as forward,
    ):
        step()
    return Counter((spy is inverse, call.args[2]) for spy in (inverse, forward) for call in spy.call_args_list)


def bare(grid, counts):
    """Those transforms on one set of aligned buffers, each by the fastest of three plans made with FFTW_MEASURE."""
    real, other = (pyfftw.zeros_aligned(grid.shape, n=64) for _ in range(2))
    spectrum = pyfftw.zeros_aligned(grid.spectral_shape, complex, n=64)

    def best(source, target, axes, direction):
        plans = []
        for _ in range(3):
            pyfftw.forget_wisdom()
            axes = [axis % grid.ndim for axis in axes]
            plans.append(pyfftw.FFTW(source, target, axes, direction, ("FFTW_MEASURE", "FFTW_DESTROY_INPUT")).execute)
        source[...] = target[...] = 0
        return plans[np.argmin(typical(*plans, seconds=0.1))]

    calls = []
    for (inverse, operator), count in counts.items():
        if grid.walls:
            kinds = [f"FFTW_R{'O' if wall == operator else 'E'}DFT{'01' if inverse else '10'}" for wall in grid.walls]
            calls += [best(real, other, grid.array_axes(grid.walls), kinds[::-1])] * count
        if grid.periodic:
            ends, direction = ((spectrum, real), "FFTW_BACKWARD") if inverse else ((real, spectrum), "FFTW_FORWARD")
            calls += [best(*ends, grid.array_axes(grid.periodic), direction)] * count
    return lambda: [call() for call in calls]


def against_transforms(what, scenario, target):
    run = general(scenario)
    counts = transforms_in(run.step)
    step, transforms = typical(run.step, bare(scenario.grid, counts))
    report(f"{what} ({step * 1e3:.3g} ms) / its {counts.total()} transforms", step / transforms, at_most=target)


def main():
    plain = film(256)
    against_transforms("thin film at 256^2", plain, 1.5)
    against_transforms("  with walls in y", plain.replace({"grid.walls": ["y"]}), 1.6)
    against_transforms("  with walls in x and y", plain.replace({"grid.walls": ["x", "y"]}), 1.6)
    against_transforms("  with source, flux and relaxation", plain.replace({"fields.u": TERMS}), 1.6)
    against_transforms("  with those and noise", plain.replace({"fields.u": TERMS | {"temperature": 1e-6}}), 1.6)
    against_transforms("three liquids (two fields)", at_256("three-liquids"), 1.6)
    against_transforms("Stokes flow", at_256("stokes-coarsening"), 1.6)
    against_transforms("Navier-Stokes flow", at_256("shear-layer"), 1.6)

    # The fused engine is worth keeping only while the general one is more than 15% slower somewhere.
    for name, scenario in {"64^2": film(64), "256^2": plain, "1024^2": film(1024), "64^3": spheres(64)}.items():
        fused, slower = typical(Simulation(scenario, threads=1).step, general(scenario).step)
        report(f"general engine / fused engine at {name}", slower / fused)


if __name__ == "__main__":
    main()
