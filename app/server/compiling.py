"""Compiles an equation in another process, so that no visitor's page waits for the interpreter meanwhile.

The kernels reach this process through the cache on disk.
"""

import subprocess
import sys
import threading
from pathlib import Path

from solver import InputError, Scenario, Simulation
from solver.engines import kernel_folder

_LONGEST_SECONDS = 120
_one_at_a_time = threading.Lock()


def _marker(scenario: Scenario) -> Path:
    return kernel_folder(*scenario.equation.formulas) / f"{scenario.equation.form}.compiled"


def is_compiled(scenario: Scenario) -> bool:
    return _marker(scenario).exists()


def ensure_compiled(scenario: Scenario, mean: float) -> None:
    """`mean` is any value of u at which the equation is defined."""
    if is_compiled(scenario):
        return
    equation = {key: value for key, value in scenario.settings().items() if key.startswith("equation.")}
    flat = {
        "grid.points": [8],
        "initial.kind": "noise",
        "initial.mean": mean,
        "initial.amplitude": 0,
        "time.tolerance": 1,
    }
    with _one_at_a_time:
        if is_compiled(scenario):
            return
        try:
            # A failure there is not reported: the same failure follows here, with its proper message.
            subprocess.run(
                [sys.executable, "-m", __name__],
                input=Scenario(equation | flat).to_toml().encode(),
                cwd=Path(__file__).parents[2],
                capture_output=True,
                timeout=_LONGEST_SECONDS,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise InputError("This equation takes too long to compile. Simplify it.", "equation.potential") from None


if __name__ == "__main__":
    tiny = Scenario.from_toml(sys.stdin.buffer.read())
    Simulation(tiny).step()
    _marker(tiny).touch()
