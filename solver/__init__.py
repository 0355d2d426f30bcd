"""Spectral solver for thin-film and Cahn-Hilliard equations.

    from solver import Scenario, Simulation

    for frame in Simulation(Scenario.preset("dewetting")).frames():
        print(frame.time, frame.energy, frame.u.min())

The names in `__all__` are the public interface; the modules behind them are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from solver.brush import Stroke
    from solver.errors import Breakdown, InputError
    from solver.files.fields import read_field
    from solver.files.recording import record
    from solver.files.results import Result
    from solver.records import Frame
    from solver.scenario import Scenario
    from solver.simulation import Simulation
    from solver.studies.convergence import Convergence
    from solver.studies.ensemble import Ensemble
    from solver.studies.stability import StabilityMap

__all__ = [
    "Breakdown",
    "Convergence",
    "Ensemble",
    "Frame",
    "InputError",
    "Result",
    "Scenario",
    "Simulation",
    "StabilityMap",
    "Stroke",
    "read_field",
    "record",
]

# Each name is imported on first use, so that a command which needs no solver starts at once.
_HOMES = {
    "Breakdown": "errors",
    "Convergence": "studies.convergence",
    "Ensemble": "studies.ensemble",
    "Frame": "records",
    "InputError": "errors",
    "Result": "files.results",
    "Scenario": "scenario",
    "Simulation": "simulation",
    "StabilityMap": "studies.stability",
    "Stroke": "brush",
    "read_field": "files.fields",
    "record": "files.recording",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'solver' has no attribute {name!r}")
    return getattr(import_module(f"solver.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
