"""Every setting's name, bounds, default and help, stated once.

A parameter declared here appears in scenario files, links, results and the page. Its `metadata` may hold:

    when     {key: values}: it applies only while each of these keys has one of the values
    labels   what the page calls each choice
    log      it spans decades, so its slider is logarithmic
    rare     the page folds it away
    hidden   the page has no plain widget for it
"""

import math
from typing import Any

import param

from solver import limits
from solver.equations import EQUATIONS
from solver.stepping import SCHEMES

_OPEN: dict[str, Any] = {"bounds": (0, None), "inclusive_bounds": (False, True)}
_ITERATES = {"scheme.name": [name for name, scheme in SCHEMES.items() if scheme.iterates]}
_TYPED = {"equation.name": ["custom"]}


def _kind(*kinds: str, **more: bool) -> dict[str, Any]:
    return {"when": {"initial.kind": kinds}, **more}


def _choice(default: str, labels: dict[str, str], label: str, doc: str, **metadata: Any) -> param.Selector:
    return param.Selector(
        default=default, objects=list(labels), label=label, doc=doc, metadata={"labels": labels, **metadata}
    )


def _coefficient(default: float | None, label: str, span: tuple[float, float], doc: str, **more: bool) -> param.Number:
    return param.Number(
        default, bounds=(0, None), softbounds=span, label=label, doc=doc, metadata={"log": True, **more}
    )


class EquationSettings(param.Parameterized):
    """Beside these, the section holds the parameters of the chosen equation."""

    mobility = param.String(
        EQUATIONS["custom"].mobility,
        label="Mobility M(u)",
        doc="A formula in u. Any other name becomes a parameter.",
        metadata={"when": _TYPED},
    )
    potential = param.String(
        EQUATIONS["custom"].potential,
        label="Potential W(u)",
        doc="A formula in u, such as u ln(u) + chi u(1 - u).",
        metadata={"when": _TYPED},
    )
    form = _choice(
        "potential",
        {"potential": "Potential", "chain": "Chain rule"},
        "Form of the flux",
        "The chain rule copes better with a singular W on a coarse grid.",
        when=_TYPED,
        rare=True,
    )


class GridSettings(param.Parameterized):
    points = param.List(
        [128, 128], item_type=int, bounds=(1, 3), label="Points", doc="Along x, y and z: one to three numbers."
    )
    lengths = param.List(
        [12 * math.pi] * 2,
        item_type=float,
        bounds=(1, 3),
        label="Lengths",
        doc="The periodic box, such as 12π, 12π.",
    )


class InitialSettings(param.Parameterized):
    kind = _choice(
        "waves",
        {"waves": "Random waves", "noise": "Noise", "formula": "Formula", "file": "File"},
        "Start",
        "The field at t = 0. Changing it restarts the run.",
    )
    mean = param.Number(
        0.35,
        softbounds=(-1, 1),
        label="Mean",
        doc="The mean of u, which is conserved.",
        metadata=_kind("noise", "waves"),
    )
    amplitude = _coefficient(
        0.02,
        "Amplitude",
        (1e-4, 0.5),
        "The waves' standard deviation, or half the range of the noise.",
        **_kind("noise", "waves"),
    )
    cutoff = param.Number(
        1.0,
        **_OPEN,
        softbounds=(0.1, 30),
        label="Cutoff",
        doc="The largest wavenumber among the waves.",
        metadata=_kind("waves", log=True, rare=True),
    )
    seed = param.Integer(
        0,
        bounds=(0, 2**63 - 1),
        label="Seed",
        doc="The same seed gives the same random start.",
        metadata=_kind("noise", "waves", rare=True),
    )
    formula = param.String(
        "0.35 + 0.05*cos(x/2)", label="u at t = 0", doc="A formula in x, y and z.", metadata=_kind("formula")
    )
    path = param.String("", doc="The file, relative to the scenario file.", metadata=_kind("file", hidden=True))
    variable = param.String("", doc="Which array, in a file that holds several.", metadata=_kind("file", hidden=True))
    range = param.List(
        None,
        item_type=float,
        bounds=(2, 2),
        doc="What the file's lowest and highest values become.",
        metadata=_kind("file", hidden=True),
    )
    mirror = param.Boolean(
        False, doc="Reflect the data along each axis, so that it wraps around.", metadata=_kind("file", hidden=True)
    )


class SchemeSettings(param.Parameterized):
    alpha = param.Number(
        None,
        bounds=(0, None),
        softbounds=(0, 2),
        label="α",
        doc="Before each step, M₂ is set to α κ max|M|. Too little is unstable; too much is slow and wrong.",
    )
    m2 = _coefficient(None, "M₂", (1e-4, 100), "The fourth-order term that is taken implicitly. 0 is an explicit step.")
    m3 = _coefficient(0.0, "M₃", (1e-3, 100), "The sixth-order term that is taken implicitly.", rare=True)
    m1 = _coefficient(
        0.0, "M₁", (1e-2, 1e4), "The second-order implicit term. It allows larger steps, at a cost in accuracy."
    )
    m0 = _coefficient(
        0.0, "M₀", (1e-3, 1e3), "The implicit term of order zero, which slows every wave alike.", rare=True
    )
    iterations = param.Integer(
        1,
        bounds=(1, 100),
        softbounds=(1, 8),
        label="Iterations J",
        doc="More iterations come closer to the fully implicit step.",
        metadata={"when": _ITERATES},
    )
    extrapolate = param.Boolean(
        False,
        label="Extrapolated start",
        doc="Start the iteration from 2 Uₙ − Uₙ₋₁.",
        metadata={"when": _ITERATES, "rare": True},
    )


class TimeSettings(param.Parameterized):
    step = param.Number(
        0.1,
        **_OPEN,
        softbounds=(1e-5, 100),
        label="Step h",
        doc="The time step; the first one when automatic.",
        metadata={"log": True},
    )
    tolerance = param.Number(
        None,
        bounds=(1e-12, 1),
        softbounds=(1e-6, 0.1),
        label="Tolerance",
        doc="The error allowed in one step, relative to the field's standard deviation.",
        metadata={"log": True},
    )
    end = param.Number(1250.0, **_OPEN, label="End time", doc="The run stops here.", metadata={"rare": True})
    frames = param.Integer(
        50,
        bounds=(1, limits.FRAMES),
        label="Stored frames",
        doc="How many frames a result holds after the first.",
        metadata={"rare": True},
    )


# param allows a class body to declare `name` only as a string.
EquationSettings.param.add_parameter(
    "name",
    _choice(
        "thin-film",
        {name: equation.label for name, equation in EQUATIONS.items()},
        "Equation",
        "Choosing an equation brings settings that work for it.",
    ),
)
SchemeSettings.param.add_parameter(
    "name",
    _choice(
        "imex2",
        {name: scheme.label for name, scheme in SCHEMES.items()},
        "Scheme",
        "BE is of first order. IMEX1, IMEX2, and CN with two or more iterations are of second order.",
    ),
)

SECTIONS: dict[str, type[param.Parameterized]] = {
    "equation": EquationSettings,
    "grid": GridSettings,
    "initial": InitialSettings,
    "scheme": SchemeSettings,
    "time": TimeSettings,
}
SETTINGS: dict[str, param.Parameter] = {
    f"{section}.{name}": parameter
    for section, holder in SECTIONS.items()
    for name, parameter in holder.param.objects(instance=False).items()
    if name != "name" or isinstance(parameter, param.Selector)
}
