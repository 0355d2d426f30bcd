"""An equation with values for its parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np

from solver.equations.catalogue import EQUATIONS, Declaration
from solver.formulas import Expression, parse

# The values at which typed potentials are singular in practice: an empty film, a pure phase.
_WALLS = (-1.0, 0.0, 1.0)


@dataclass(frozen=True)
class Equation:
    """`mobility` and `potential` are the formulas M(u) and W(u), in u and the `parameters`."""

    name: str
    parameters: Mapping[str, float]
    mobility: str
    potential: str
    form: str

    @property
    def declaration(self) -> Declaration:
        return EQUATIONS[self.name]

    def _formula(self, text: str, *variables: str) -> Expression:
        return parse(text, (*variables, *self.parameters))

    @cached_property
    def kappa(self) -> float:
        return float(self._formula(self.declaration.kappa).evaluate(self.parameters))

    @cached_property
    def constant_mobility(self) -> float | None:
        return None if "u" in self._formula(self.mobility, "u").names else float(self.mobility_at(0.0))

    @cached_property
    def kernels(self) -> ModuleType:
        from solver.engines import kernels_for

        return kernels_for(*self.formulas)

    @property
    def formulas(self) -> tuple[Expression, Expression, tuple[str, ...]]:
        """M, W and the names of the parameters: all that the kernels depend on."""
        return self._formula(self.mobility, "u"), self._formula(self.potential, "u"), tuple(self.parameters)

    @cached_property
    def arguments(self) -> tuple[float, ...]:
        """The parameters as the kernels take them."""
        return tuple(map(float, self.parameters.values())) or (0.0,)

    def symbol(self, k_squared: Any) -> np.ndarray:
        """l(k)."""
        formula = parse(self.declaration.symbol, ("k", "kappa", *self.declaration.parameters))
        values = formula.evaluate({**self.parameters, "kappa": self.kappa, "k": np.sqrt(k_squared)})
        return np.where(np.isfinite(values), values, 0.0)

    def mobility_at(self, u: Any) -> np.ndarray:
        """M(u)."""
        return self._formula(self.mobility, "u").evaluate({**self.parameters, "u": u}) + np.zeros_like(u)

    def potential_at(self, u: Any, derivative: int = 0) -> np.ndarray:
        """W(u), W'(u) or W''(u)."""
        u = np.asarray(u, float)
        if derivative == 0:
            return self._formula(self.potential, "u").evaluate({**self.parameters, "u": u}) + np.zeros_like(u)
        with np.errstate(all="ignore"):
            function = (self.kernels.slope, self.kernels.curvature)[derivative - 1]
            return function(u, tuple(np.array(self.arguments)), False) + np.zeros_like(u)

    def growth_rate(self, k: Any, mean: float) -> np.ndarray:
        """The rate at which a small wave of wavenumber k grows on a flat state."""
        k_squared = np.square(k)
        return -self.mobility_at(mean) * k_squared * (self.potential_at(mean, 2) + self.symbol(k_squared))

    def domain(self, mean: float) -> tuple[float, float]:
        """The open interval, around the field's mean, in which u must stay."""
        if self.declaration.positive:
            return 0.0, math.inf
        walls = [wall for wall in _WALLS if not np.isfinite(self.potential_at(wall) + self.mobility_at(wall))]
        below, above = [wall for wall in walls if wall <= mean], [wall for wall in walls if wall > mean]
        return max(below, default=-math.inf), min(above, default=math.inf)

    @cached_property
    def is_film(self) -> bool:
        """Whether u is the thickness of a film, and not a phase.

        A typed equation is a film's if it holds at any thickness, and either has no value at 0, or comes to a stop
        there with no two phases to separate into.
        """
        if self.declaration.positive:
            return True
        thick = np.array([1.0, 2.0])
        if not (np.isfinite(self.potential_at(thick)).all() and (self.mobility_at(thick) > 0).all()):
            return False
        return self.domain(1.0)[0] == 0 or bool(self.mobility_at(0.0) == 0 and len(self._wells(0.5)) < 2)

    @property
    def label(self) -> str:
        return self.declaration.label

    @property
    def order(self) -> int:
        """That of the highest derivative in space."""
        return self.declaration.order

    @property
    def can_be_typed(self) -> bool:
        """Whether a typed equation can stand for it: L must be -kappa times the Laplacian."""
        return self.declaration.symbol == Declaration.symbol

    def _wells(self, mean: float) -> np.ndarray:
        """The values of u at the minima of W near the mean, rising."""
        low, high = self.domain(mean)
        reach = 3 * max(abs(mean), 1)
        u = np.linspace(max(low, mean - reach), min(high, mean + reach), 4001)[1:-1]
        w = self.potential_at(u)
        return u[1:-1][(w[1:-1] < w[:-2]) & (w[1:-1] <= w[2:])]

    def phases(self, mean: float) -> tuple[float, float]:
        """The low and the high value that the field heads for: the wells of W, or else values about the mean."""
        (low, high), wells = self.domain(mean), self._wells(mean)
        if len(wells) > 1:
            return float(wells[0]), float(wells[-1])
        spread = abs(mean) or 0.5
        lower = wells[0] if len(wells) and wells[0] < mean - spread / 4 else max(mean - spread, (low + mean) / 2)
        return float(lower), float(min(mean + 1.5 * spread, (high + mean) / 2))

    def interface_width(self, mean: float) -> float:
        """sqrt(kappa / W'') in the stiffer of the two phases."""
        stiffness = np.nanmax(np.abs(self.potential_at(np.array(self.phases(mean)), 2)))
        return math.sqrt(self.kappa / stiffness) if stiffness else math.inf

    def latex(self) -> list[str]:
        """The equation, its mobility and its potential, typeset."""
        declared = self.declaration
        if declared.symbol == Declaration.symbol:
            operator = "-" + ("" if declared.kappa == "1" else self._formula(declared.kappa).latex()) + r"\nabla^2 u"
            more = []
        else:
            operator, more = "+Lu", [r"\hat L=" + self._formula(declared.symbol, "k").latex()]
        return [
            rf"u_t=\nabla\cdot\left(M\,\nabla\left[W'(u){operator}\right]\right)",
            "M=" + self._formula(self.mobility, "u").latex(),
            "W=" + self._formula(self.potential, "u").latex(),
            *more,
        ]
