"""What must hold between the settings of one scenario."""

import math
from collections.abc import Mapping
from typing import Any

import param

from solver import limits
from solver.equations import EQUATIONS, Declaration, Equation
from solver.errors import InputError, suggest
from solver.formulas import Expression, parse
from solver.scenario.settings import SECTIONS, SETTINGS
from solver.scenario.values import checked, refuse

_FEWEST_POINTS = 4
_MOST_PARAMETERS = 16
_LARGEST_DERIVATIVE = 4000
_FORMULAS = ("equation.mobility", "equation.potential")
_TYPED = (*_FORMULAS, "equation.form")


def applies(parameter: param.Parameter, values: Mapping[str, Any]) -> bool:
    return all(values[key] in allowed for key, allowed in (parameter.metadata or {}).get("when", {}).items())


def splitting_key(equation: Equation | Declaration) -> str:
    """The setting that alpha stands in for: the implicit coefficient of the equation's highest derivative."""
    return f"scheme.m{equation.order // 2}"


def complete(given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, param.Parameter]]:
    """Every setting's checked value, defaults included, and every setting's declaration."""
    name = checked("equation.name", SETTINGS["equation.name"], given.get("equation.name", "thin-film"))
    declared = SETTINGS | {f"equation.{key}": value for key, value in EQUATIONS[name].parameters.items()}
    if name == "custom":
        declared |= _typed_parameters(given)
    for key in given:
        if key not in declared:
            _refuse_unknown(key, declared, name)
    values = {key: checked(key, parameter, given.get(key, parameter.default)) for key, parameter in declared.items()}

    if "initial.kind" not in given:
        values["initial.kind"] = implied_kind(given) or values["initial.kind"]
    if "grid.lengths" not in given:
        values["grid.lengths"] = values["grid.lengths"][:1] * len(values["grid.points"])
    _check_grid(values["grid.points"], values["grid.lengths"])
    _check_start(values, given)
    _settle_splitting(values)
    if values["time.tolerance"] is None and values["time.end"] / values["time.step"] > 1e15:
        refuse("time.step", values["time.step"], "must be at least 1e-15 of time.end, or time would stand still.")
    return values, declared


def implied_kind(given: Mapping[str, Any]) -> str | None:
    return "formula" if "initial.formula" in given else "file" if "initial.path" in given else None


def formula_of(key: str, text: str, names: list[str], new_names: bool = False) -> Expression:
    try:
        return parse(text, names, new_names=new_names)
    except InputError as error:
        raise InputError(f"{key}: {error}", key) from None


def parameter_names(given: Mapping[str, Any], *, new_names: bool) -> list[str]:
    """The parameters that a typed equation's formulas mention. Without `new_names` each must have a value."""
    valued = [key.removeprefix("equation.") for key in given if key.startswith("equation.") and key not in SETTINGS]
    names = dict.fromkeys(["u", "kappa", *(name for name in valued if name != "u")])
    used: set[str] = set()
    for key in _FORMULAS:
        text = checked(key, SETTINGS[key], given.get(key, SETTINGS[key].default))
        formula = formula_of(key, text, [*names, *sorted(used - names.keys())], new_names)
        used |= formula.names
        if taken := [name for name in used if f"equation.{name}" in SETTINGS]:
            refuse(key, text, f'"{taken[0]}" is the name of a setting, and cannot be a parameter.')
        if len(used) > _MOST_PARAMETERS + 1:
            refuse(key, text, f"an equation may have at most {_MOST_PARAMETERS} parameters.")
    if _sizes(formula)[2] > _LARGEST_DERIVATIVE:
        refuse(key, text, "is too intricate to differentiate twice. Use fewer factors or nested functions.")
    return sorted(used - {"u", "kappa"})


def _sizes(node: Expression) -> tuple[int, int, int]:
    """Rough sizes of a formula and of its first two derivatives in u, which decide how long it takes to compile."""
    if "u" not in node.names or not node.parts:
        return 1, int("u" in node.names), 0
    sizes = [_sizes(part) for part in node.parts]
    plain, first, second = (sum(column) for column in zip(*sizes, strict=True))
    if node.kind in ("+", "neg") or (node.kind in ("*", "/") and sizes[node.kind == "/"][1] == 0):
        return plain + 1, first, second
    return plain + 1, plain + first, 2 * plain + 2 * first + second


def _typed_parameters(given: Mapping[str, Any]) -> dict[str, param.Parameter]:
    return {
        f"equation.{name}": param.Number(1.0, doc=f"The parameter {name} of the typed formulas.")
        for name in parameter_names(given, new_names=False)
    }


def _refuse_unknown(key: str, declared: Mapping[str, param.Parameter], equation: str) -> None:
    section, _, name = key.partition(".")
    beside = [known.partition(".")[2] for known in declared if known.startswith(f"{section}.")]
    if section not in SECTIONS:
        elsewhere = [known for known in declared if known.endswith(f".{name or section}")]
        hint = suggest(section, SECTIONS) or (f' Did you mean "{elsewhere[0]}"?' if elsewhere else "")
        raise InputError(f'Unknown section "{section[:60]}".{hint} The sections are {", ".join(SECTIONS)}.', key)
    elsewhere = [known for known in declared if known.endswith(f".{name}")]
    hint = f' Did you mean "{elsewhere[0]}"?' if elsewhere else suggest(name, beside)
    if section == "equation":
        beside = [known for known in beside if equation == "custom" or f"equation.{known}" not in _TYPED]
        hint += " No formula mentions it." if equation == "custom" and not hint else ""
        section = equation
    raise InputError(f'Unknown key "{key[:60]}".{hint} The keys of {section} are {", ".join(beside)}.', key)


def _check_grid(points: list[int], lengths: list[float]) -> None:
    if min(points) < _FEWEST_POINTS:
        refuse("grid.points", points, f"each must be at least {_FEWEST_POINTS}.")
    if math.prod(points) > limits.GRID_POINTS:
        refuse("grid.points", points, f"the limit is {limits.GRID_POINTS:,} points in all.")
    if not all(1e-12 <= length <= 1e12 for length in lengths):
        refuse("grid.lengths", lengths, "each must be positive, from 1e-12 to 1e12.")
    if len(lengths) != len(points):
        refuse("grid.lengths", lengths, f"must have one entry for each of grid.points = {points}.")


def _check_start(values: Mapping[str, Any], given: Mapping[str, Any]) -> None:
    if values["initial.kind"] == "formula":
        if "initial.formula" not in given:
            raise InputError(
                'initial.kind = "formula" needs initial.formula, such as "0.5 + 0.1*cos(x)".', "initial.formula"
            )
        formula_of("initial.formula", values["initial.formula"], list("xyz"[: len(values["grid.points"])]))
    if values["initial.kind"] == "file" and not values["initial.path"]:
        raise InputError('initial.kind = "file" needs initial.path, the file to start from.', "initial.kind")


def _settle_splitting(values: dict[str, Any]) -> None:
    """Leave exactly one of alpha and m2 set."""
    static = "scheme.m2" if values["scheme.m2"] is not None else None
    if splitting_key(EQUATIONS[values["equation.name"]]) == "scheme.m3" and values["scheme.m3"]:
        static = static or "scheme.m3"
    if static and values["scheme.alpha"] is not None:
        reason = (
            f"cannot stand beside scheme.alpha = {values['scheme.alpha']:g}. Keep alpha (dynamic) or this (static)."
        )
        refuse(static, values[static], reason)
    if static:
        values["scheme.m2"] = values["scheme.m2"] or 0.0
    elif values["scheme.alpha"] is None:
        values["scheme.alpha"] = 1.0
