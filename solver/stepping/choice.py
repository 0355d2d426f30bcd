"""Picks the stepper for a scenario's scheme."""

from types import SimpleNamespace

from solver.engines import Engine
from solver.stepping.implicit.bdf import ImplicitStepper
from solver.stepping.schemes import AUTO
from solver.stepping.split_stepper import SplitStepper
from solver.stepping.stepper import Forcing, Stepper


def make_stepper(
    engine: Engine, settings: SimpleNamespace, tolerance: float | None, forcing: Forcing | None
) -> Stepper:
    """`settings` are a scenario's `scheme`."""
    return (ImplicitStepper if settings.name == AUTO else SplitStepper)(engine, settings, tolerance, forcing)
