"""What a compiling process is asked to do."""

from pathlib import Path

from solver import Scenario, Simulation
from solver.engines import kernel_folder
from solver.engines.jit import compiled_folder


def _marker(scenario: Scenario) -> Path:
    name = kernel_folder(*scenario.equation.formulas).name
    return compiled_folder() / f"{name}-{scenario.equation.form}-{'x'.join(map(str, scenario.grid.shape))}.compiled"


def is_prepared(scenario: Scenario) -> bool:
    return _marker(scenario).exists()


def prepare(scenario: Scenario) -> None:
    Simulation(scenario, threads=1).step()
    _marker(scenario).touch()


def load_compiler() -> None:
    """Do what the first compilation in a process spends most of its time on: imports, and Numba's own tables."""
    import numba
    import numpy as np
    import sympy

    def total(values: np.ndarray) -> float:
        result = 0.0
        for i in range(values.size):
            result += np.exp(values[i]) ** 2
        return result

    numba.njit(total)(np.ones(2))
    sympy.cse(sympy.exp(x := sympy.Symbol("x")).diff(x) / x**2)
