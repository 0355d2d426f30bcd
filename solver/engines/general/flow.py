"""Incompressible flow in a periodic box, mode by mode."""

import numpy as np

from solver.equations import Flow
from solver.grids import Grid


class Fluid:
    """Spectra here are stacks of the components x, y and z. The Nyquist modes carry no flow."""

    def __init__(self, flow: Flow, grid: Grid) -> None:
        k_squared, kept = grid.k_squared(), grid.derivative_wavenumbers()
        self._moves = np.isclose(k_squared, sum(k**2 for k in kept), rtol=1e-9, atol=0).astype(float)
        inverse = 1 / np.where(k_squared > 0, k_squared, np.inf)
        self._direction = np.array([k * np.sqrt(inverse) for k in grid.wavenumbers()])
        # The factor from a force to a Stokes flow's velocity, or else to the acceleration.
        self._response = self._moves * (1 / flow.density if flow.density else inverse / flow.viscosity)
        self._friction = k_squared * flow.viscosity / flow.density if flow.density else 0.0

    def without_divergence(self, velocity: np.ndarray) -> np.ndarray:
        """The part of a vector field that is free of divergence."""
        return self._moves * (velocity - self._direction * (self._direction * velocity).sum(axis=0))

    def respond(self, force: np.ndarray, out: np.ndarray) -> None:
        """out = the velocity (Stokes) or the acceleration that a force gives, once the pressure has taken its part."""
        np.multiply(self._direction, force, out=out)
        np.multiply(self._direction, out.sum(axis=0), out=out)
        np.subtract(force, out, out=out)
        out *= self._response

    def add_friction(self, velocity: np.ndarray, acceleration: np.ndarray) -> None:
        """acceleration += viscosity lap v / density."""
        acceleration -= self._friction * velocity
