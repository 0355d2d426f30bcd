"""The field at t = 0."""

import numpy as np

from solver.equations import Equation
from solver.errors import InputError
from solver.formulas import parse
from solver.grids import Grid, mirror, resample
from solver.scenario import Scenario, refuse


def initial_field(scenario: Scenario) -> np.ndarray:
    """The start on the scenario's grid. One that lies outside the equation's domain is refused."""
    start, grid = scenario.initial, scenario.grid
    if start.kind == "noise":
        u = start.mean + start.amplitude * np.random.default_rng(start.seed).uniform(-1, 1, grid.shape)
    elif start.kind == "waves":
        u = start.mean + (start.amplitude * _waves(grid, start.cutoff, start.seed) if start.amplitude else 0)
    elif start.kind == "formula":
        u = parse(start.formula, list(grid.coordinates())).evaluate(grid.coordinates())
    else:
        u = _from_data(scenario)
    u = u + np.zeros(grid.shape)
    key = {"formula": "initial.formula", "file": "initial.path"}.get(start.kind, "initial.mean")
    if problem := outside_domain(scenario.equation, u):
        advice = {"initial.mean": " Change the mean or the amplitude.", "initial.path": " Map it to a range."}
        refuse(key, scenario[key], f"the start {problem}.{advice.get(key, '')}")
    return u


def outside_domain(model: Equation, u: np.ndarray) -> str | None:
    """What is wrong with a field, if the equation is not defined for it."""
    if not np.isfinite(u).all():
        place = np.argwhere(~np.isfinite(u))[0][::-1]
        return f"is not a finite number at grid point {', '.join(map(str, place))}"
    (low, high), lowest, highest = model.domain(u.mean()), u.min(), u.max()
    spans = f"spans {lowest:.4g} to {highest:.4g}, but "
    if lowest <= low or highest >= high:
        if model.is_film:
            return spans + "a film's thickness must be greater than 0"
        return spans + f"the equation needs u between {low:g} and {high:g}"
    mobility = model.mobility_at(u)
    if not np.isfinite(mobility + model.potential_at(u)).all():
        return spans + "M(u) or W(u) has no finite value there"
    return spans + "the mobility is negative there, so the equation has no solution" if mobility.min() < 0 else None


def _waves(grid: Grid, cutoff: float, seed: int) -> np.ndarray:
    """Random waves of unit variance. They are drawn by mode number, so the grid does not affect them."""
    reach = cutoff * (1 + 1e-12)
    modes = []
    for length, count in zip(grid.lengths[::-1], grid.shape, strict=True):
        most = min(int(reach * length / (2 * np.pi)), (count - 1) // 2)
        modes.append(np.arange(-most, most + 1))
    k_squared = sum((2 * np.pi * n / length) ** 2 for n, length in zip(np.ix_(*modes), grid.lengths[::-1], strict=True))
    chosen = np.asarray((k_squared > 0) & (k_squared <= reach**2))
    if not chosen.any():
        refuse(
            "initial.cutoff", cutoff, f"must be at least {2 * np.pi / max(grid.lengths):.4g}, or no wave fits the box."
        )
    size, phase = np.random.default_rng(seed).random((2, *chosen.shape))
    coefficients = np.zeros(grid.shape, complex)
    coefficients[np.ix_(*modes)] = chosen * np.sqrt(-np.log1p(-size)) * np.exp(2j * np.pi * phase)
    waves = np.fft.ifftn(coefficients).real
    return waves / waves.std()


def _from_data(scenario: Scenario) -> np.ndarray:
    start, values = scenario.initial, scenario.data
    if values is None:
        refuse(
            "initial.path", start.path, "this file has not been read. Upload it, or open the scenario from its file."
        )
    if start.range:
        low, high = start.range
        span = np.ptp(values)
        values = low + (high - low) * ((values - values.min()) / span if span else np.full(values.shape, 0.5))
    try:
        return resample(mirror(values) if start.mirror else values, scenario.grid.shape)
    except InputError as error:
        raise InputError(f"initial.path: {error}", "initial.path") from None
