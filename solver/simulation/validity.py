"""Whether an equation has a solution from given fields, and if not, why. Slow and thorough, unlike a step's test."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from solver.equations import SINGLE_TERMS, Equation, evaluator, stiffness
from solver.formulas import ZERO, Expression
from solver.grids import Grid

_SAMPLES = 4096  # points at which the eigenvalues of matrices are looked at

Evaluate = Callable[[Expression], np.ndarray]


class Fault(NamedTuple):
    """`problem` goes on from the words "the start" or "the field". `key` is the setting to blame, if not the field."""

    field: str
    problem: str
    key: str = ""


def first_fault(equation: Equation, grid: Grid, fields: np.ndarray, time: float) -> Fault | None:
    """What is wrong with these fields, indexed (field, z, y, x), if anything."""
    return next(_faults(equation, grid, fields, time), None)


def _faults(equation: Equation, grid: Grid, fields: np.ndarray, time: float) -> Iterator[Fault]:
    names, formulas = equation.field_names, equation.formulas
    by_name = dict(zip(names, fields, strict=True))
    for name, u in by_name.items():
        if not np.isfinite(u).all():
            place = np.argwhere(~np.isfinite(u))[0][::-1]
            yield Fault(name, f"is not a finite number at grid point {', '.join(map(str, place))}")
    evaluate, means = evaluator(equation, grid, by_name, time), [u.mean() for u in fields]
    for name, u in by_name.items():
        (low, high), lowest, highest = equation.domain(means, name), u.min(), u.max()
        spans = f"{f'has {name} from' if equation.is_system else 'spans'} {lowest:.4g} to {highest:.4g}, but "
        if lowest <= low or highest >= high:
            is_film = equation.is_film and name == names[0]
            needs = (
                "a film's thickness must be greater than 0"
                if is_film
                else f"the equation needs {name} between {low:g} and {high:g}"
            )
            yield Fault(name, spans + needs)
        if kinks := [kink for kink in equation.kinks if lowest < kink < highest]:
            cure = 'Set equation.form = "potential"'
            yield Fault(
                name,
                f"{spans}W has a kink at u = {kinks[0]:g}, which the chain rule cannot cross. {cure}",
                "equation.form",
            )
        mobility = evaluate(formulas.own_mobility(name))
        if not np.isfinite(mobility + evaluate(formulas.energy.density)).all():
            culprit = "the mobility or the energy" if equation.is_system else "M(u) or W(u)"
            yield Fault(name, f"{spans}{culprit} has no finite value there")
        if mobility.min() < 0:
            key = f"fields.{name}.mobility" if equation.is_system else ""
            yield Fault(name, spans + "the mobility is negative there, so the equation has no solution", key)
        terms = formulas.fields[name]
        listed = [(term, getattr(terms, term)) for term in SINGLE_TERMS]
        for term, formula in [*listed, *(("flux", entry) for entry in terms.flux)]:
            if not np.isfinite(values := evaluate(formula)).all():
                yield Fault(name, f"{spans}this has no finite value there", f"fields.{name}.{term}")
            if term in ("relaxation", "temperature") and values.min() < 0:
                yield Fault(name, f"{spans}the {term} is negative there", f"fields.{name}.{term}")
    if equation.is_system:
        yield from _matrix_faults(equation, grid, evaluate)
    for words, formula in stiffness.conditions(formulas):
        if formula and evaluate(formula).min() < 0:
            key = "equation.energy" if equation.is_system else ""
            yield Fault(names[0], f"makes {words} negative, so the equation has no solution", key)


def _matrix_faults(equation: Equation, grid: Grid, evaluate: Evaluate) -> Iterator[Fault]:
    names, terms, energy = equation.field_names, equation.formulas.fields, equation.formulas.energy
    points = np.random.default_rng(0).choice(grid.size, min(grid.size, _SAMPLES), replace=False)

    def sampled(formula: Expression) -> np.ndarray:
        return evaluate(formula).ravel()[points]

    mobility = np.array([[sampled(terms[a].mobility.get(b, ZERO)) for b in names] for a in names])
    if (worst := _not_positive(mobility)) is not None:
        problem = "gives a matrix of mobilities that is not positive, so the equation has no solution"
        yield Fault(
            names[worst], f"{problem}. Make the entries off its diagonal smaller", f"fields.{names[worst]}.mobility"
        )

    # Short waves must cost energy, but in a field that neither diffuses nor has a derivative in the energy.
    coupled = {a for a, _, power in energy.hessian if power > 0}
    waving = [a for a in names if a in coupled or terms[a].mobility]
    hessian, k = np.zeros((len(waving), len(waving), len(points))), 1e4 / min(grid.spacings)
    for (i, a), (j, b), power in product(enumerate(waving), enumerate(waving), (0, 2, 4)):
        hessian[i, j] += sampled(energy.hessian.get((a, b, power), ZERO)) * k**power
    if waving and (worst := _not_positive(hessian)) is not None:
        name = waving[worst]
        problem = f"makes the problem ill-posed: ever shorter waves of {name} lower the energy"
        yield Fault(
            name,
            f"{problem}. The gradient energy must be positive, as a large enough grad2({name}) is",
            "equation.energy",
        )


def _not_positive(matrices: np.ndarray) -> int | None:
    """Of matrices indexed (row, column, point), the row that is most to blame if x.Ax can be negative."""
    symmetric = np.nan_to_num((matrices + matrices.swapaxes(0, 1)).T / 2)
    sizes = np.sqrt(np.abs(np.diagonal(symmetric, axis1=1, axis2=2)))
    sizes = np.where(sizes > 0, sizes, 1e-6 * np.sqrt(np.abs(symmetric).max()) + 1e-100)
    values, vectors = np.linalg.eigh(symmetric / sizes[:, :, None] / sizes[:, None, :])
    point = values[:, 0].argmin()
    return int(np.abs(vectors[point, :, 0]).argmax()) if values[point, 0] < -1e-9 else None
