"""A parsed formula: a small tree that can be evaluated on arrays and typeset."""

import unicodedata
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np


def _step(x: Any) -> Any:
    return np.heaviside(x, 0.5)


class Function(NamedTuple):
    evaluate: Callable[..., Any]
    derivatives: tuple[str, ...]  # one formula in a (and b) for each argument


FUNCTIONS = {
    "sin": Function(np.sin, ("cos(a)",)),
    "cos": Function(np.cos, ("-sin(a)",)),
    "tan": Function(np.tan, ("1 + tan(a)^2",)),
    "asin": Function(np.arcsin, ("1/sqrt(1 - a^2)",)),
    "acos": Function(np.arccos, ("-1/sqrt(1 - a^2)",)),
    "atan": Function(np.arctan, ("1/(1 + a^2)",)),
    "sinh": Function(np.sinh, ("cosh(a)",)),
    "cosh": Function(np.cosh, ("sinh(a)",)),
    "tanh": Function(np.tanh, ("1 - tanh(a)^2",)),
    "asinh": Function(np.arcsinh, ("1/sqrt(1 + a^2)",)),
    "atanh": Function(np.arctanh, ("1/(1 - a^2)",)),
    "exp": Function(np.exp, ("exp(a)",)),
    "log": Function(np.log, ("1/a",)),
    "log10": Function(np.log10, ("1/(a*log(10))",)),
    "sqrt": Function(np.sqrt, ("0.5/sqrt(a)",)),
    "abs": Function(np.abs, ("sign(a)",)),
    "sign": Function(np.sign, ("0",)),
    "step": Function(_step, ("0",)),
    "min": Function(np.minimum, ("step(b - a)", "step(a - b)")),
    "max": Function(np.maximum, ("step(a - b)", "step(b - a)")),
    "pow": Function(np.power, ("b*pow(a, b - 1)", "pow(a, b)*log(a)")),
}
CONSTANTS = {"pi": np.pi, "e": np.e}
GREEK = {letter: unicodedata.name(letter).split()[-1].lower() for letter in "αβγδεζηθκμνξπρστφχψω"} | {"λ": "lambda"}
_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": lambda *terms: sum(terms),
    "neg": np.negative,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
}


class Expression(NamedTuple):
    """`kind` is "number" or "name", with `leaf` set, or else an operator or a function of `parts`."""

    kind: str
    parts: tuple["Expression", ...] = ()
    leaf: Any = None

    @property
    def names(self) -> frozenset[str]:
        """The variables and parameters that it mentions."""
        if self.kind == "name":
            return frozenset({self.leaf} - CONSTANTS.keys())
        return frozenset().union(*(part.names for part in self.parts))

    def evaluate(self, values: Mapping[str, Any] | None = None) -> Any:
        """Its value. Where it is undefined the result is NaN or infinite, without a warning."""
        with np.errstate(all="ignore"):
            return self._value({**CONSTANTS, **(values or {})})

    def _value(self, values: Mapping[str, Any]) -> Any:
        if self.kind == "number":
            return self.leaf
        if self.kind == "name":
            return values[self.leaf] * 1.0
        apply = _OPERATORS.get(self.kind) or FUNCTIONS[self.kind].evaluate
        return apply(*(part._value(values) for part in self.parts))

    def latex(self) -> str:
        """The formula typeset, in the order in which it was typed."""
        kind, parts = self.kind, self.parts
        if kind == "number":
            digits, _, exponent = f"{self.leaf:.12g}".partition("e")
            return rf"{digits}\cdot 10^{{{int(exponent)}}}" if exponent else digits
        if kind == "name":
            if self.leaf in GREEK.values():
                return r"\varepsilon " if self.leaf == "epsilon" else rf"\{self.leaf} "
            return self.leaf if len(self.leaf) == 1 else r"\mathrm{" + self.leaf.replace("_", r"\_") + "}"
        if kind == "+":
            return "+".join(part._grouped("+") for part in parts).replace("+-", "-")
        if kind == "neg":
            return "-" + parts[0]._grouped("+", "neg")
        if kind == "*":
            right = parts[1]._grouped("+", "neg")
            return parts[0]._grouped("+") + (r"\cdot " if right[0].isdigit() else r"\,") + right
        if kind == "/":
            if parts[0].kind == "neg":
                return "-" + Expression("/", (parts[0].parts[0], parts[1])).latex()
            return rf"\frac{{{parts[0].latex()}}}{{{parts[1].latex()}}}"
        if kind == "^":
            return f"{{{parts[0]._grouped(*_OPERATORS)}}}^{{{parts[1].latex()}}}"
        inside = ",".join(part.latex() for part in parts)
        special = {"abs": rf"\left|{inside}\right|", "sqrt": rf"\sqrt{{{inside}}}"}
        return special.get(kind, rf"\operatorname{{{'ln' if kind == 'log' else kind}}}({inside})")

    def _grouped(self, *loose: str) -> str:
        return rf"\left({self.latex()}\right)" if self.kind in loose else self.latex()
