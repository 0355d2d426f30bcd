"""Differentiates an equation's formulas with SymPy and prints them as the source of kernels.

No text that a user typed reaches that source: it is printed from the parsed tree, with parameters as `p[i]`.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import sympy
from sympy.printing.pycode import PythonCodePrinter

from solver.errors import InputError
from solver.formulas import FUNCTIONS, Expression, parse

_U = sympy.Symbol("u")


@cache
def _function(name: str) -> Any:
    """A function of which SymPy knows only the derivatives: given more, it can take minutes over nested calls."""

    def fdiff(self: Any, index: int = 1) -> Any:
        formula = parse(FUNCTIONS[name].derivatives[index - 1], ("a", "b"))
        return _convert(formula, dict(zip("ab", self.args, strict=False)))

    return type(f"call_{name}", (sympy.Function,), {"fdiff": fdiff})


def _convert(node: Expression, symbols: Mapping[str, Any]) -> Any:
    if not node.names:
        # As a float, because exact arithmetic has no bound on its time.
        return sympy.Float(float(node.evaluate()), 17) or sympy.S.Zero
    if node.kind == "name":
        return symbols[node.leaf]
    parts = [_convert(part, symbols) for part in node.parts]
    match node.kind:
        case "+":
            return sympy.Add(*parts)
        case "neg":
            return -parts[0]
        case "*":
            return parts[0] * parts[1]
        case "/":
            return parts[0] * parts[1] ** -1
        case "^" if not node.parts[1].names and float(parts[1]).is_integer():
            return parts[0] ** int(parts[1])
    return _function("pow" if node.kind == "^" else node.kind)(*parts)


class _Printer(PythonCodePrinter):
    def _print_Float(self, number: Any) -> str:
        value = float(number)
        return repr(value) if math.isfinite(value) else f"{math.copysign(1, value)} * np.inf"

    _print_Integer = _print_Rational = _print_Half = _print_Zero = _print_Float

    def _print_Pow(self, power: Any, rational: bool = False) -> str:
        # Negative powers are powers of the reciprocal, so that they all share one division.
        base, exponent = f"({self._print(power.base)})", int(power.exp)
        base = f"(1.0 / {base})" if exponent < 0 else base
        return f"({' * '.join([base] * abs(exponent))})" if abs(exponent) < 9 else f"({base} ** {abs(exponent)})"

    def _print_Mul(self, product: Any) -> str:
        return " * ".join(f"({self._print(factor)})" for factor in product.args)

    def _print_Function(self, call: Any) -> str:
        name, arguments = type(call).__name__.removeprefix("call_"), ", ".join(map(self._print, call.args))
        if name == "pow" and not call.args[1].has(_U):
            return f"power({arguments}, whole)"
        return f"step({arguments})" if name == "step" else f"np.{FUNCTIONS[name].evaluate.__name__}({arguments})"


def kernel_source(mobility: Expression, potential: Expression, parameters: Sequence[str]) -> str:
    """The functions that `solver.engines.fused.pointwise_kernels` leaves open."""
    symbols = {"u": _U} | {name: sympy.Symbol(f"p[{i}]") for i, name in enumerate(parameters)}
    formulas = {"mobility": _convert(mobility, symbols), "potential": _convert(potential, symbols)}
    for name, formula in formulas.items():
        if formula.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
            raise InputError(f"equation.{name} divides by zero for every u.", f"equation.{name}")
    formulas["slope"] = formulas["potential"].diff(_U)
    formulas["curvature"] = formulas["slope"].diff(_U)

    show, lines = _Printer().doprint, []
    powers = set().union(*(formula.atoms(_function("pow")) for formula in formulas.values()))
    exponents = sorted({show(power.args[1]) for power in powers if not power.args[1].has(_U)})
    for name, formula in formulas.items():
        lines += ["@inline", f"def {name}(u, p, whole):", f"    return {show(formula)}", ""]
    checks = " and ".join(f"is_whole({exponent})" for exponent in exponents) or "True"
    return "\n".join([*lines, "@inline", "def exponents_are_whole(p):", "    whole = False", f"    return {checks}\n"])
