"""The equations u_t = div(M(u) grad w), with w = W'(u) + L u. Each is one declaration.

Its derivatives, kernels, typeset form, growth rate and widgets all follow from the formulas here.
"""

from dataclasses import dataclass, field

import param


@dataclass(frozen=True)
class Declaration:
    label: str
    mobility: str  # M(u)
    potential: str  # W(u)
    preset: str  # its own preset or another's: the settings that it brings when chosen in the page
    parameters: dict[str, param.Number] = field(default_factory=dict)
    kappa: str = "1"  # the coefficient of L's highest derivative
    symbol: str = "kappa*k^2"  # l(k), taken as 0 where it is undefined
    order: int = 4  # alpha sets M2 in an equation of fourth order, and M3 in one of sixth
    form: str = "potential"
    positive: bool = False  # whether u is a thickness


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
        positive=True,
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
        kappa="epsilon^2",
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
        kappa="epsilon^2",
        symbol="epsilon^2*k^2 + sigma/k^2",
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
        symbol="(1 - k^2)^2",
        order=6,
        parameters={"r": param.Number(0.25, softbounds=(0, 1), doc="How far the melt is cooled below freezing.")},
        preset="crystal-lattice",
    ),
    "custom": Declaration(
        "Typed equation",
        mobility="1",
        potential="u^4/4 - u^2/2",
        kappa="kappa",
        parameters={"kappa": _positive(1, 0.001, 1, "The weight of the gradient energy, kappa |grad u|^2 / 2.")},
        preset="flory-huggins",
    ),
}
