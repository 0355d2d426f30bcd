"""F and the energy of any equation: several fields, walls, extra terms and flow."""

import math
from collections.abc import Sequence

import numpy as np

from solver.engines.engine import Damping, Engine, Measures, Weights
from solver.engines.general import spectral_kernels
from solver.engines.general.flow import Fluid
from solver.engines.general.sums import Sum, floats, table
from solver.engines.general.survey import Survey
from solver.engines.general.transforms import Transforms
from solver.engines.pointwise.kernel import Kernel
from solver.engines.spectrum import Pool, Spectrum
from solver.equations import Equation, right_side
from solver.grids import Grid


class GeneralEngine(Engine):
    """Evaluates the three sums of `solver.equations.right_side` in turn: the potentials, the force and the rates.

    A kernel names the real arrays that it needs, such as "x:w.u". Each is transformed when first asked for.
    """

    def __init__(self, equation: Equation, grid: Grid) -> None:
        super().__init__(equation, grid)
        names, formulas = equation.field_names, equation.formulas
        self._axes = grid.axes if equation.flow else ()
        self._potentials = Sum(equation, grid, right_side.potentials(formulas), [f"w.{a}" for a in names])
        self._forces = Sum(equation, grid, right_side.forces(formulas), [f"f.{x}" for x in self._axes])
        self._rates = Sum(equation, grid, right_side.rates(formulas), [f"F.{a}" for a in names])
        self._survey, self._sums = Survey(equation, grid), (self._potentials, self._forces, self._rates)
        self._fluid = Fluid(equation.flow, grid) if equation.flow else None

        needed = [*names, *(f"v.{x}" for x in self._axes), *self._survey.inputs]
        needed += [name for stage in self._sums for name in stage.inputs]
        self._inputs = inputs = {name: name.rpartition(":")[0] for name in needed if not name.startswith("noise.")}
        outputs = list(dict.fromkeys((name, operator) for stage in self._sums for name, _, operator in stage.outputs))
        self._transforms = Transforms(grid, inputs, outputs, _variant(grid, inputs, outputs))
        self._arrays = {name: array.reshape(-1) for name, array in self._transforms.arrays.items()}
        self._noise = {name: np.zeros(grid.size) for name in needed if name.startswith("noise.")}
        self._arrays |= self._noise

        dtype, shape = self._transforms.dtype, grid.spectral_shape
        self.pool = Pool((self.unknowns, *shape), dtype, self.unknowns)
        self._force, self._stokes = (np.zeros((len(self._axes), *shape), dtype) for _ in range(2))
        self._spectra = {f"w.{a}": np.zeros(shape, dtype) for a in names}
        self._spectra |= {f"f.{x}": force for x, force in zip(self._axes, self._force, strict=True)}
        self._k_squared, self._counts = table(grid, grid.k_squared()), table(grid, grid.multiplicity())
        self._state: Spectrum | None = None
        self._known: set[str] = set()  # the real arrays that hold the present state's values
        self._time = 0.0
        self.use(equation)

    def use(self, equation: Equation) -> None:
        self.equation = equation
        for part in (*self._sums, self._survey):
            part.use(equation)
        # By Parseval's theorem, the mean of a L_ab b / 2 is a weighted sum over the modes. So is the kinetic energy.
        self._quadratic = [
            (target.removeprefix("w."), source, values * self._counts / 2)
            for (target, source), values in self._potentials.tables.items()
        ]

    def rate(self, u: Spectrum, time: float) -> Spectrum:
        self.evaluations += 1
        result, names = self.pool.new(), self.equation.field_names
        self._find_potentials(u, time)
        if self._fluid:
            self._find_flow(self._fluid, u, result.values[len(names) :])
        self._spectra.update(zip([f"F.{a}" for a in names], result.values, strict=False))
        self._rates.evaluate(self._spectra, self._transforms, self._run)
        return result

    def _find_potentials(self, u: Spectrum, time: float) -> None:
        self._set_state(u, time)
        self._known = {name for name in self._known if "." not in name}  # w, and a Stokes flow, may change with t
        self._potentials.evaluate(self._spectra, self._transforms, self._run)

    def _find_flow(self, fluid: Fluid, u: Spectrum, acceleration: np.ndarray) -> None:
        self._forces.evaluate(self._spectra, self._transforms, self._run)
        fluid.respond(self._force, acceleration if self.viscous else self._stokes)
        if self.viscous:
            fluid.add_friction(u.values[-len(self.viscous) :], acceleration)

    def _set_state(self, u: Spectrum, time: float) -> None:
        """Make u the state whose values the kernels read."""
        self._time = time
        if u is not self._state:
            self._state, self._known = u, set()
            names = self.equation.field_names
            self._spectra.update(zip(names, u.values, strict=False))
            velocity = u.values[len(names) :] if self.viscous else self._stokes
            self._spectra.update(zip([f"v.{x}" for x in self._axes], velocity, strict=True))

    def _values(self, name: str) -> np.ndarray:
        if name not in self._known and name in self._inputs:
            operator, _, spectrum = name.rpartition(":")
            self._transforms.to_values(self._spectra[spectrum], operator, name)
            self._known.add(name)
        return self._arrays[name]

    def _run(self, kernel: Kernel) -> tuple[float, ...]:
        kernel.set_time(self._time)
        return kernel.run(*map(self._values, kernel.arrays))

    def measure(self, u: Spectrum, time: float) -> Measures:
        self._set_state(u, time)
        spectra, dot = self._spectra, spectral_kernels.dot
        quadratic = sum(dot(weights, floats(spectra[a]), floats(spectra[b])) for a, b, weights in self._quadratic)
        if self.viscous and self.equation.flow:
            velocity = map(floats, u.values[-len(self.viscous) :])
            quadratic += self.equation.flow.density * sum(dot(self._counts, v, v) for v in velocity) / 2
        return self._survey.measures(self._run(self._survey.kernel), self.grid.volume * quadratic)

    def stiffness(self, measures: Measures, h: float) -> Sequence[Damping]:
        return self._survey.with_flow(measures, h) if self._fluid else measures.stiffest

    def bulk_stiffness(self, u: Spectrum, time: float) -> list[Damping]:
        self._set_state(u, time)
        return self._survey.bulk(self._run(self._survey.bulk_kernel))

    def solve(self, h: float, damping: Sequence[Damping], weights: Weights) -> Spectrum:
        # The kernel always takes four arrays; a repeated one with no weight costs nothing to read.
        out, spare = self.pool.new(), 4 - len(weights)
        spectra, numbers = (
            [*weights, *[next(iter(weights))] * spare],
            (*sum(weights.values(), ()), *[0.0] * 2 * spare, h),
        )
        for n, own in enumerate(damping):
            rows = (x.rows[n].view(float) for x in (out, *spectra))
            spectral_kernels.solve(*rows, numbers + own, self._k_squared)
        return out

    def deviations(self, u: Spectrum) -> list[float]:
        waves = [row[1:].view(float) for row in u.rows]
        return [math.sqrt(spectral_kernels.dot(self._counts[-len(x) :], x, x)) for x in waves]

    def fields(self, u: Spectrum) -> np.ndarray:
        self._set_state(u, self._time)
        return np.array([self._values(name).reshape(self.grid.shape) for name in self.equation.field_names])

    def potentials(self, u: Spectrum, time: float) -> np.ndarray:
        """w = dE/du, indexed (field, z, y, x). In chain form it lacks W'(u)."""
        self._find_potentials(u, time)
        return self.grid.inverse(np.array([self._spectra[f"w.{a}"] for a in self.equation.field_names]))

    def velocity(self, u: Spectrum, time: float) -> tuple[np.ndarray, ...]:
        self._set_state(u, time)
        if self._fluid and not self.viscous:
            self._find_potentials(u, time)
            self._find_flow(self._fluid, u, self._stokes)
        return tuple(self._values(f"v.{x}").reshape(self.grid.shape).copy() for x in self._axes)

    def noise(self) -> list[np.ndarray]:
        return list(self._noise.values())

    def from_values(self, values: np.ndarray) -> Spectrum:
        u = super().from_values(values)
        if self._fluid and self.viscous:
            u.values[-len(self.viscous) :] = self._fluid.without_divergence(u.values[-len(self.viscous) :])
        return u

    def from_coefficients(self, coefficients: np.ndarray) -> Spectrum:
        u = self.pool.new()
        u.values[...] = coefficients if self.grid.periodic else coefficients.real
        return u

    def coefficients(self, u: Spectrum) -> np.ndarray:
        return u.values.astype(complex)


def _variant(grid: Grid, inputs: dict[str, str], outputs: list[tuple[str, str]]) -> str:
    """A name for this set of plans. They differ only in the axes along which a sine series is taken."""
    sines = [sorted(set(operators) & set(grid.walls)) for operators in (inputs.values(), (op for _, op in outputs))]
    return "-".join(["whole", "".join(grid.walls), *map("".join, sines), str(min(len(outputs), 1))])
