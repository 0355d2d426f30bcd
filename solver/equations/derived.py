"""Parameters that are formulas of other parameters and of t."""

from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

from solver.equations.definition import Definition
from solver.equations.reading import read
from solver.errors import InputError
from solver.formulas import Expression

# A short chain of formulas can be huge when it is written out. These keep differentiating it to a few seconds.
_MOST_NODES, _DEEPEST = 2000, 100


class Derived:
    """`formulas` has each such parameter's formula, after those that it uses.

    `varying` holds those that depend on t, written out in t and the constant parameters.
    """

    def __init__(self, definition: Definition) -> None:
        self.formulas = _in_order(
            {name: read(definition, f"equation.{name}", text) for name, text in definition.derived}
        )
        self.varying: dict[str, Expression] = {}
        self._shapes: dict[str, tuple[int, int]] = {}
        time = {"t"} - {*definition.parameters}
        for name, formula in self.formulas.items():
            if formula.names & {*time, *self.varying}:
                self._shapes[name] = self._shape(formula)
                if self._shapes[name][1] > _DEEPEST or sum(size for size, _ in self._shapes.values()) > _MOST_NODES:
                    raise _too_long(f"equation.{name}")
                self.varying[name] = self.written_out(formula)

    def _shape(self, node: Expression) -> tuple[int, int]:
        """How many nodes a formula has when it is written out, and how deep it is."""
        if not node.parts:
            return self._shapes.get(node.leaf, (1, 1))
        sizes, depths = zip(*map(self._shape, node.parts), strict=True)
        return 1 + sum(sizes), 1 + max(depths)

    def check_length(self, key: str, formula: Expression) -> None:
        """Refuse a formula that would be too long once it is written out."""
        if formula.names & self.varying.keys() and self._shape(formula)[0] > _MOST_NODES:
            raise _too_long(key)

    def written_out(self, formula: Expression) -> Expression:
        """The formula with t in the place of the parameters that depend on it."""
        return formula.substitute(self.varying) if formula.names & self.varying.keys() else formula

    def values(self, numbers: Mapping[str, float], time: float) -> dict[str, float]:
        """The parameters' `numbers`, with the value that each formula has at this time."""
        found = dict(numbers)
        for name, formula in self.formulas.items():
            found[name] = float(formula.evaluate({"t": time, **found}))
        return found

    def behind(self, names: Iterable[str]) -> set[str]:
        """These names, and all that their formulas use, directly or not."""
        found = set(names)
        for name, formula in reversed(self.formulas.items()):
            if name in found:
                found |= formula.names
        return found


def _in_order(formulas: Mapping[str, Expression]) -> dict[str, Expression]:
    """Each parameter's formula after those that it uses. A circle is refused."""
    uses = {name: sorted(formula.names & formulas.keys()) for name, formula in formulas.items()}
    try:
        return {name: formulas[name] for name in TopologicalSorter(uses).static_order()}
    except CycleError as error:
        first, *others = reversed(error.args[1])
        circle = f"{first} uses {', which uses '.join(others)}"
        problem = f"The parameters' formulas form a circle: {circle}. Make one of them a number."
        raise InputError(problem).at(f"equation.{first}") from None


def _too_long(key: str) -> InputError:
    return InputError("It is too long once the parameters that depend on t are written out. Simplify them.").at(key)
