"""The right-hand side F of a `Model`, in plain NumPy. It shares no code with the solver."""

from functools import cache

import numpy as np
import sympy

from tests.problems.axes import Axis, along, places
from tests.problems.model import names_in

_FUNCTIONS = {name: getattr(np, name) for name in ("sin", "cos", "tanh", "exp", "sqrt", "abs", "pi")} | {
    "sech": lambda s: 2 * np.exp(-abs(s)) / (1 + np.exp(-2 * abs(s))),
    "step": lambda s: np.heaviside(s, 0.5),
    "min": np.minimum,
    "max": np.maximum,
}


@cache
def _compiled(formula):
    return compile(formula or "0", "<formula>", "eval")


def evaluate(formula, values):
    """The value of one of the families' own formulas."""
    return eval(_compiled(formula), _FUNCTIONS, values)


@cache
def _derivative(formula, name):
    opaque = {word: sympy.Function(word) if word in _FUNCTIONS else sympy.Symbol(word) for word in names_in(formula)}
    return str(sympy.sympify(formula, opaque | {"pi": sympy.pi}).diff(sympy.Symbol(name)))


def _coordinates(model, lines):
    return {axis: line.reshape(-1, *[1] * n) for n, (axis, line) in enumerate(zip(model.axes, lines, strict=True))}


def _scenario_places(model):
    sides = zip(model.axes, model.lengths, model.points, strict=True)
    return [places(length, count, axis in model.walls) for axis, length, count in sides]


def on_the_grid(model, formula, t):
    """A formula in x, y and t at the scenario's points."""
    values = model.values | _coordinates(model, _scenario_places(model)) | {"t": t}
    return evaluate(formula, values) + np.zeros(model.points[::-1])


class Dynamics:
    """A model on a grid of its own. A state is a flat array of the fields, and then of a velocity that has inertia."""

    def __init__(self, model, fineness=1):
        self.model = model
        sides = zip(model.axes, model.lengths, model.points, strict=True)
        self.axes = [Axis(side, round(n * fineness * model.fineness), axis in model.walls) for axis, side, n in sides]
        self.shape = tuple(len(axis.places) for axis in reversed(self.axes))
        self._values = model.values | _coordinates(model, [axis.places for axis in self.axes])
        starts = [field.start for field in model.fields.values()] + list(model.flow.velocity if model.flow else ())
        self.start = np.ravel([evaluate(each, self._values | {"t": 0.0}) + np.zeros(self.shape) for each in starts])

    def _gradient(self, u):
        u = u - u[(..., *[slice(1)] * len(self.axes))]  # so that a flat state makes no rounding noise
        return [along(n, axis.gradient, u) for n, axis in enumerate(self.axes)]

    def _divergence(self, vector):
        return sum(along(n, axis.divergence, vector[n]) for n, axis in enumerate(self.axes))

    def _laplacian(self, u):
        return self._divergence(self._gradient(u))

    def _parabola(self, field, x):
        """It has the slopes that wetting imposes at the walls. The rest of the field has none, and suits cosines."""
        length = self.model.lengths[0]
        return field.wetting / field.kappa * (x - length / 2) ** 2 / length if field.wetting else 0

    def _potential(self, name, values):
        field, u = self.model.fields[name], values[name]
        w = evaluate(_derivative(self.model.energy, name), values) + 0 * u
        if field.kappa or field.bending:
            curvature = self._laplacian(u - self._parabola(field, values["x"]))
            w = w - field.kappa * curvature - 2 * field.wetting / self.model.lengths[0]
            if field.bending:
                w = w + field.bending * self._laplacian(curvature)
        return w

    def rate(self, t, state):
        """F of a state, or of each row of a matrix of states."""
        model, batch = self.model, state.shape[:-1]
        parts = state.reshape(*batch, -1, *self.shape).swapaxes(0, len(batch))
        values = self._values | dict(zip(model.fields, parts, strict=False)) | {"t": t}
        w = {name: self._potential(name, values) for name in model.fields}
        slopes = {name: self._gradient(each) for name, each in w.items()}
        velocity, acceleration = self._flow(values, slopes, parts[len(w) :]) if model.flow else ((), ())
        rates = []
        for name, field in model.fields.items():
            current = [0 * w[name] for _ in self.axes]
            for other, formula in model.mobilities(name).items():
                mobility = evaluate(formula, values)
                for n, slope in enumerate(slopes[other]):
                    current[n] -= mobility * slope
            for n, formula in enumerate(field.flux):
                current[n] += evaluate(formula, values)
            for n, speed in enumerate(velocity):
                current[n] += speed * values[name]
            local = evaluate(field.source, values) - evaluate(field.relaxation, values) * w[name]
            rates.append(local - self._divergence(current))
        return np.stack([*rates, *acceleration], len(batch)).reshape(state.shape)

    def _flow(self, values, slopes, velocity):
        """The velocity, and its rate of change if it has inertia."""
        flow = self.model.flow
        force = np.array([-sum(values[name] * slope[n] for name, slope in slopes.items()) for n in range(2)])
        for component, formula in zip(force, flow.force, strict=False):
            body = evaluate(formula, values) + 0 * component
            component += body - body.mean()
        if flow.density:
            force -= flow.density * sum(v * slope for v, slope in zip(velocity, self._gradient(velocity), strict=True))
            force += flow.viscosity * self._laplacian(velocity)
        sides = zip(self.shape[::-1], self.model.lengths, strict=True)
        k = np.array(np.meshgrid(*(2 * np.pi * np.fft.fftfreq(n, side / n) for n, side in sides)))
        squared, modes = (k**2).sum(0), np.fft.fft2(force)
        squared[0, 0] = np.inf
        modes -= k * (k * modes).sum(0) / squared
        if flow.density:
            return velocity, np.fft.ifft2(modes).real / flow.density
        return np.fft.ifft2(modes / squared).real / flow.viscosity, ()

    def jacobian(self, t, state):
        """dF/du to rounding, by a step along the imaginary axis. It does not serve for a flow."""
        return self.rate(t, state + 1e-40j * np.eye(len(state))).imag.T * 1e40

    def fields(self, state):
        """Each field of a state, at the scenario's points."""
        found, lines = {}, _scenario_places(self.model)
        for (name, field), u in zip(self.model.fields.items(), state.reshape(-1, *self.shape), strict=False):
            u = u - self._parabola(field, self._values["x"])
            for n, (axis, line) in enumerate(zip(self.axes, lines, strict=True)):
                u = along(n, axis.interpolation(line), u)
            found[name] = u + self._parabola(field, lines[0])
        return found
