"""The built-in equations, u_t = div(M(u) grad w) with w = W'(u) + L u. Each is one declaration.

Its derivatives, kernels, typeset form, growth rate, traits and widgets all follow from the formulas here.
"""

from dataclasses import dataclass, field

import param


@dataclass(frozen=True)
class Declaration:
    """One equation of the catalogue. Its formulas are in u and its `parameters`."""

    label: str
    mobility: str  # M(u)
    potential: str  # W(u)
    preset: str  # its own preset or another's: the settings that it brings when chosen in the page
    parameters: dict[str, param.Number] = field(default_factory=dict)
    symbol: dict[int, str] = field(default_factory=lambda: {2: "1"})  # L multiplies a wave by the sum of value k^key
    form: str = "potential"
    is_film: bool = False  # whether u is a thickness
    letters: dict[str, str] = field(default_factory=dict)  # how parameters with long names are typeset


def _positive(default: float, low: float, high: float, doc: str) -> param.Number:
    return param.Number(default, bounds=(0, None), inclusive_bounds=(False, True), softbounds=(low, high), doc=doc)


def _nonnegative(default: float, high: float, doc: str) -> param.Number:
    return param.Number(default, bounds=(0, None), softbounds=(0, high), doc=doc)


_WIDTH = "The width of the interface between the two phases."

EQUATIONS = {
    "thin-film": Declaration(
        "Thin film",
        mobility="u^exponent",
        potential="-epsilon^2/(2*u^2) + epsilon^3/(3*u^3) + gravity*u^2/2",
        parameters={
            "epsilon": _positive(0.1, 0.05, 0.3, "The thickness of the precursor layer left between drops."),
            "exponent": _nonnegative(3, 4, "The power in the mobility: 3 for no slip, 2 for strong slip."),
            "gravity": param.Number(0, softbounds=(0, 1), doc="Gravity flattens drops and steadies thick films."),
        },
        form="chain",
        is_film=True,
        letters={"exponent": "n", "gravity": "g"},
        preset="dewetting",
    ),
    "cahn-hilliard": Declaration(
        "Cahn-Hilliard",
        mobility="epsilon^2",
        potential="(u^4 - 2*u^2)/(4*epsilon^2)",
        parameters={"epsilon": _positive(0.02, 0.02, 0.2, _WIDTH)},
        preset="spinodal-decomposition",
    ),
    "variable-mobility": Declaration(
        "Variable mobility",
        mobility="max(1 - omega^2*u^2, 0)",
        potential="u^4/4 - u^2/2",
        symbol={2: "epsilon^2"},
        parameters={
            "epsilon": _positive(0.1, 0.04, 0.3, _WIDTH),
            "omega": _nonnegative(0.95, 1, "Near 1, matter moves only along the interfaces."),
        },
        preset="variable-mobility",
    ),
    "block-copolymer": Declaration(
        "Block copolymer",
        mobility="1",
        potential="u^4/4 - u^2/2",
        symbol={2: "epsilon^2", -2: "sigma"},
        parameters={
            "epsilon": _positive(0.05, 0.03, 0.15, _WIDTH),
            "sigma": _nonnegative(10, 100, "The bond between the two blocks, which stops coarsening."),
        },
        preset="polymer-stripes",
    ),
    "phase-field-crystal": Declaration(
        "Phase-field crystal",
        mobility="1",
        potential="u^4/4 - r*u^2/2",
        symbol={0: "1", 2: "-2", 4: "1"},
        parameters={"r": param.Number(0.25, softbounds=(0, 1), doc="How far the melt is cooled below freezing.")},
        preset="crystal-lattice",
    ),
    "custom": Declaration(
        "Typed equation",
        mobility="1",
        potential="u^4/4 - u^2/2",
        symbol={2: "kappa"},
        parameters={"kappa": _positive(1, 0.001, 1, "The weight of the gradient energy, kappa |grad u|^2 / 2.")},
        preset="flory-huggins",
    ),
    # A system has an energy and the mobilities of its fields in the place of these formulas.
    "system": Declaration("Several fields", mobility="0", potential="0", symbol={}, preset="precipitates"),
}

for _equation in EQUATIONS.values():
    for _name, _letter in _equation.letters.items():
        _equation.parameters[_name].label = _letter
