"""A scheme together with its number of iterations, named as in the paper: BE1, CN4, IMEX2."""

from typing import Any

from solver.errors import InputError, suggest
from solver.scenario import Scenario
from solver.stepping import SCHEMES


def method_label(scenario: Scenario) -> str:
    """The name of a scenario's scheme, such as CN4."""
    if scenario.is_auto:
        return "auto"
    scheme = SCHEMES[scenario.scheme.name]
    return f"{scheme.label}{scenario.scheme.iterations if scheme.iterates else ''}"


def method_names(iterations: tuple[int, ...]) -> dict[str, str]:
    """Every scheme, once for each number of iterations if it iterates: what a user types, and its label."""
    return {
        f"{name}{count}": f"{scheme.label}{count}"
        for name, scheme in SCHEMES.items()
        for count in (iterations if scheme.iterates else [""])
    }


def usual_methods() -> list[str]:
    """Every scheme, with the fewest iterations that give it its full order."""
    return [
        f"{name}{1 + (scheme.order(2) > scheme.order(1))}" if scheme.iterates else name
        for name, scheme in SCHEMES.items()
    ]


def method_settings(text: str) -> dict[str, Any]:
    """The settings that a name such as "cn4" stands for."""
    typed = text.strip().lower()
    if typed == "auto":
        return {"scheme.name": typed}
    for name, scheme in SCHEMES.items():
        count = typed.removeprefix(name)
        if typed == name or (scheme.iterates and typed.startswith(name) and count.isdecimal()):
            return {"scheme.name": name, "scheme.iterations": count or 1}
    known = [*method_names((1, 2, 4)), "auto"]
    raise InputError(f'There is no scheme "{text[:60]}".{suggest(typed, known)} There are: {", ".join(known)}.')
