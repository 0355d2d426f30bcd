"""Errors against converged runs, and the least time in which a method meets one."""

import hashlib
import math
import platform
import re
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import solver
from solver import Breakdown, Simulation


class Trial(NamedTuple):
    seconds: float = math.inf
    error: float = math.inf
    label: str = "none is accurate enough"
    evaluations: int = 0

    def __str__(self):
        return f"{self.label}: {self.seconds:.3g} s for {self.error:.2%}"


def processor():
    info = Path("/proc/cpuinfo")
    name = info.exists() and re.search(r"model name\s*: (.*)", info.read_text())
    return name[1] if name else platform.processor()


def auto(scenario, tolerance):
    return scenario.replace({"scheme.name": "auto", "time.tolerance": tolerance})


def error(found, exact):
    """The root mean square difference over the standard deviation, in the field where that is largest."""
    worst = np.max([np.sqrt(np.mean((a - b) ** 2)) / b.std() for a, b in zip(found, exact, strict=True)])
    return float(worst) if np.isfinite(worst) else math.inf


def converged(scenario, tolerance=3e-6):
    """The final fields at a tight tolerance. They are kept in the temporary folder."""
    scenario = auto(scenario, tolerance)
    start = Simulation(scenario).frame().u
    source = b"".join(path.read_bytes() for path in sorted(Path(solver.__file__).parent.glob("engines/**/*.py")))
    name = hashlib.sha256(source + scenario.to_toml().encode() + np.round(start, 8).tobytes()).hexdigest()[:16]
    path = Path(tempfile.gettempdir(), f"spinodal-converged-{name}.npy")
    if not path.exists():
        np.save(path, [*Simulation(scenario).run().fields.values()])
    return np.load(path)


def trial(scenario, exact, label):
    """One timed run, after a step that has compiled and planned all it needs."""
    try:
        Simulation(scenario).step()
        began, simulation = time.perf_counter(), Simulation(scenario)
        fields = simulation.run().fields.values()
    except Breakdown:
        return Trial(label=label)
    return Trial(time.perf_counter() - began, error(fields, exact), label, simulation.evaluations)


def auto_trials(scenario, exact, tolerances=(3e-2, 1e-2, 5e-3, 3e-3, 2e-3, 1e-3, 5e-4, 2e-4, 1e-4)):
    return (trial(auto(scenario, each), exact, f"auto at {each:g}") for each in tolerances)


def fixed_trials(scenario, exact, steps, name="imex2"):
    changes = {"scheme.name": name, "time.tolerance": None}
    return (trial(scenario.replace(changes | {"time.step": h}), exact, f"{name} with h = {h:.3g}") for h in steps)


def first_within(wanted, trials):
    """Of trials that grow ever dearer, the first that is accurate enough."""
    return next((each for each in trials if each.error <= wanted), Trial())
