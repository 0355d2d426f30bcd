"""The interface between an equation on a grid and the code that steps it in time."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver.engines.spectrum import Pool, Spectrum
from solver.equations import Equation, stiffness
from solver.grids import Grid

# (M0, M1, M2, M3), for the damping rate s(k) = max(M0 + M1 k^2 + M2 k^4 + M3 k^6, 0).
Damping = tuple[float, ...]
# Gives each spectrum x the pair (a, b) of its weight a + b s(k) in a sum.
Weights = dict[Spectrum, tuple[float, float]]
# Takes x to about (1 - h dF/du)^-1 x.
Inverse = Callable[[Spectrum], Spectrum]

WIDE = 30  # one constant operator cannot match a stiffness that varies by a larger factor
NO_DAMPING: Damping = (0.0, 0.0, 0.0, 0.0)


class Measures(NamedTuple):
    """What one pass over a state finds out. The sequences have an entry for each field."""

    energy: float  # kinetic energy included, but not a constant in the density; NaN if a formula has no value
    quadratic: float  # the part of that which is u L u / 2: the gradient energy, in most equations
    max_mobility: float
    lowest: Sequence[float]
    highest: Sequence[float]
    stiffest: Sequence[Damping]  # the most that the highest derivatives damp a wave, anywhere in the box
    softest: Sequence[Damping]  # and the least
    negative: stiffness.Condition | None = None  # what has turned negative but must not
    weights: Sequence[float] = ()  # with flow: the largest coefficients of k^2 and of k^4 in each field's w

    def explicit_limit(self, grid: Grid) -> float:
        """The time scale of the stiffest mode: about the longest step that needs no splitting."""
        rates = (abs(float(np.polyval(damping[::-1], grid.largest_k_squared))) for damping in self.stiffest)
        return 1 / (max(rates) + 1e-100)

    def stiffness_range(self) -> float:
        """By what factor the stiffness varies over the box, in the field where it varies most."""
        ratio = 1.0
        for stiffest, softest in zip(self.stiffest, self.softest, strict=True):
            if top := [(most, least) for most, least in zip(stiffest, softest, strict=True) if most > 0]:
                ratio = max(ratio, top[-1][0] / max(top[-1][1], 1e-100))
        return ratio


class Engine(ABC):
    """F(u, t) and the energy of one equation on one grid. `evaluations` counts the calls of `rate`.

    An engine remembers the real values of the last state that it saw. So measuring a state and then evaluating F there
    share their transforms.
    """

    pool: Pool
    at_faces = False  # whether the fields' fluxes are taken between the points

    def __init__(self, equation: Equation, grid: Grid) -> None:
        self.equation, self.grid, self.evaluations = equation, grid, 0
        self.formulas, flow = equation.formulas, equation.flow
        # How viscosity damps each component of the velocity, where those are unknowns.
        self.viscous: list[Damping] = (
            [(0.0, flow.viscosity / flow.density, 0.0, 0.0)] * grid.ndim if flow and flow.density else []
        )
        self.unknowns = equation.unknowns

    @abstractmethod
    def use(self, equation: Equation) -> None:
        """Take new values of the parameters, for the same formulas."""

    @abstractmethod
    def rate(self, u: Spectrum, time: float) -> Spectrum:
        """F(u, t)."""

    @abstractmethod
    def measure(self, u: Spectrum, time: float) -> Measures:
        """The energy of a state, its range and its stiffness."""

    @abstractmethod
    def _largest_own_rates(self, u: Spectrum, time: float) -> Sequence[float]:
        """The largest value of each formula of `stiffness.own_rates`, the gradient part first."""

    @abstractmethod
    def solve(self, h: float, damping: Sequence[Damping], weights: Weights) -> Spectrum:
        """The sum of (a + b s) x over 1 + h s, for at most four spectra x. `damping` gives each unknown's s."""

    @abstractmethod
    def deviations(self, u: Spectrum) -> list[float]:
        """The standard deviation of each unknown."""

    @abstractmethod
    def fields(self, u: Spectrum) -> np.ndarray:
        """A copy of the real values, indexed (field, z, y, x)."""

    @abstractmethod
    def from_coefficients(self, coefficients: np.ndarray) -> Spectrum:
        """The state that has these coefficients: a stack of `Grid.transform`s, one for each unknown."""

    @abstractmethod
    def coefficients(self, u: Spectrum) -> np.ndarray:
        """The inverse of `from_coefficients`, as a copy."""

    def from_values(self, values: np.ndarray) -> Spectrum:
        """The state with these real values, indexed (unknown, z, y, x). A velocity that is left out is 0."""
        stack = np.zeros((self.unknowns, *self.grid.shape))
        stack[: len(values) if np.ndim(values) > self.grid.ndim else len(self.equation.field_names)] = values
        return self.from_coefficients(self.grid.transform(stack))

    def velocity(self, u: Spectrum, time: float) -> tuple[np.ndarray, ...]:
        """The flow's components along x, y and z, or none."""
        return ()

    def noise(self) -> list[tuple[str, np.ndarray]]:
        """The arrays of white noise that `rate` reads, for the caller to fill, each with the axis of its flux."""
        return []

    def stiffness(self, measures: Measures, h: float) -> Sequence[Damping]:
        """What an implicit part must match, for each field, in a step of h."""
        return measures.stiffest

    def local_inverse(self, u: Spectrum, time: float, h: float, measures: Measures) -> Inverse | None:
        """An inverse near u that follows the field from point to point. None if a constant operator is as good."""
        return None

    def own_stiffness(self, u: Spectrum, time: float) -> list[Damping]:
        """For each field, the most that all its own terms damp a wave, W'' and others of low order included."""
        gradient, bulk = np.reshape(self._largest_own_rates(u, time), (2, -1, 4))
        return [tuple(row) for row in (gradient + np.maximum(bulk, 0)).tolist()]

    def difference(self, a: Spectrum, b: Spectrum) -> Spectrum:
        """a - b."""
        return self.solve(0.0, [NO_DAMPING] * self.unknowns, {a: (1.0, 0.0), b: (-1.0, 0.0)})

    def extrapolate(self, u: Spectrum, previous: Spectrum | None, ratio: float) -> Spectrum:
        """u + ratio (u - previous), where F is to be evaluated next. With no `previous`, u itself."""
        if previous is None:
            return u
        return self.solve(0.0, [NO_DAMPING] * self.unknowns, {u: (1 + ratio, 0.0), previous: (-ratio, 0.0)})

    def make_real(self, u: Spectrum) -> None:
        """Remove the part of a new spectrum that belongs to no real field. Unseen by F, rounding can grow there."""
        places, opposites = self._conjugate_pairs
        u.rows[:, places] = (u.rows[:, places] + u.rows[:, opposites].conj()) / 2

    @cached_property
    def _conjugate_pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Where in a row the modes lie whose opposites are stored too, and where those lie."""
        grid = self.grid
        if not grid.periodic:
            return np.empty(0, int), np.empty(0, int)
        # Number the coefficients, and see where the engine puts each number.
        numbers = np.arange(1, 1 + np.prod(grid.spectral_shape)).reshape(grid.spectral_shape)
        row = self.from_coefficients(np.stack([numbers] * self.unknowns)).rows[0].real.astype(int)
        where = np.zeros(numbers.size + 1, int)
        where[row] = np.arange(len(row))
        *others, halved = grid.array_axes(grid.periodic)
        count = grid.shape[halved]
        edges = np.take(numbers, [0] if count % 2 else [0, count // 2], halved)
        mirrored = np.roll(np.flip(edges, tuple(others)), 1, others) if others else edges
        return where[edges.ravel()], where[mirrored.ravel()]
