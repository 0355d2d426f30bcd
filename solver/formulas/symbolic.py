"""The way to SymPy and back. SymPy is given trees, never text."""

from collections.abc import Mapping, Sequence
from functools import cache, reduce
from typing import Any

import sympy

from solver.errors import InputError
from solver.formulas.expression import FUNCTIONS, Expression, call, number, variable
from solver.formulas.parser import parse


def differentiate(formula: Expression, names: Sequence[str]) -> Expression:
    """The derivative by each name in turn, with like terms and like factors collected."""
    converted = _to_sympy(formula, {name: sympy.Symbol(name) for name in formula.names})
    if converted.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
        raise InputError("The formula divides by zero everywhere.")
    for name in names:
        converted = converted.diff(sympy.Symbol(name))
    return _from_sympy(converted)


@cache
def _function(name: str) -> Any:
    """A function of which SymPy knows only the derivatives: given more, it can take minutes over nested calls."""

    def fdiff(self: Any, index: int = 1) -> Any:
        formula = parse(FUNCTIONS[name].derivatives[index - 1], ("a", "b"))
        return _to_sympy(formula, dict(zip("ab", self.args, strict=False)))

    return type(f"call_{name}", (sympy.Function,), {"fdiff": fdiff})


def _to_sympy(node: Expression, symbols: Mapping[str, Any]) -> Any:
    if node.is_number:
        # As a float, because exact arithmetic has no bound on its time.
        return sympy.Float(float(node.evaluate()), 17) or sympy.S.Zero
    if node.kind == "name":
        return symbols[node.leaf]
    parts = [_to_sympy(part, symbols) for part in node.parts]
    match node.kind:
        case "+":
            return sympy.Add(*parts)
        case "neg":
            return -parts[0]
        case "*":
            return parts[0] * parts[1]
        case "/":
            return parts[0] * parts[1] ** -1
        case "^" if node.parts[1].is_number and float(parts[1]).is_integer():
            return parts[0] ** int(parts[1])
    return _function("pow" if node.kind == "^" else node.kind)(*parts)


def _from_sympy(node: Any) -> Expression:
    if node.is_Number:
        return number(float(node))
    if node.is_Symbol:
        return variable(node.name)
    if not node.args:  # SymPy's complex infinity
        return number(float("nan"))
    parts = [_from_sympy(part) for part in node.args]
    if node.is_Add:
        return Expression("+", tuple(parts))
    if node.is_Mul:
        return reduce(Expression.__mul__, parts)
    kind = "pow" if node.is_Pow else type(node).__name__.removeprefix("call_")
    return call("^" if kind == "pow" else kind, *parts)
