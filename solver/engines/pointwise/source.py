"""Writes the Python source of one loop over the points.

No text that a user typed reaches that source. It is printed from parsed trees, and every name is replaced. So is every
number but a whole exponent, which lets formulas of the same shape share their machine code.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from solver.formulas import FUNCTIONS, Expression

_BLOCK = 2048  # sums are taken in blocks, so that their rounding stays far below the energy test's 1e-12

_HEADER = """import numpy as np

from solver.engines.jit import kernel, larger
from solver.engines.pointwise.functions import erf, sech, step, whole_power


@kernel
"""


class Source(NamedTuple):
    """`text` defines `run(p, *tables, *arrays)`, which returns the sums and then the maxima."""

    text: str
    numbers: list[Expression]  # the parts that are the same at every point: p[1:]
    tables: list[Expression]  # the parts that depend on the place, but not on the arrays
    arrays: list[str]  # those that it reads or writes
    exponents: list[Expression]  # p[0] says whether all of these are small whole numbers


def write(
    outputs: Mapping[str, Expression],
    sums: Sequence[Expression],
    maxima: Sequence[Expression],
    constants: frozenset[str],
    places: frozenset[str],
    arrays: Sequence[str],
) -> Source:
    """A loop that fills the arrays `outputs` and reduces the other formulas. An output may be an input too.

    `constants` are the names that do not vary over the grid, and `places` those that are fixed arrays, such as x.
    `arrays` come first among its arguments, whether it uses them or not.
    """
    printer = _Printer(constants, places, arrays)
    loops = [printer.loop(outputs, sums, maxima, whole=False)]
    if printer.exponents:
        loops = [
            ["if p[0]:"],
            _indented(printer.loop(outputs, sums, maxima, whole=True)),
            ["else:"],
            _indented(loops[0]),
        ]
    arguments = [*printer.tables.values(), *printer.arrays.values()]
    lines = [f"{name} = p[{i + 1}]" for i, name in enumerate(printer.numbers.values())]
    lines += [f"count = len({arguments[0]})" if arguments else "count = 0"]
    lines += [f"sum{i} = 0.0" for i in range(len(sums))] + [f"most{i} = -1e308" for i in range(len(maxima))]
    results = [f"sum{i}" for i in range(len(sums))]
    results += [printer.numbers.get(formula, f"most{i}") for i, formula in enumerate(maxima)]
    lines += [line for loop in loops for line in loop] + [f"return ({''.join(f'{each}, ' for each in results)})"]
    text = _HEADER + "\n".join([f"def run(p, {', '.join(arguments)}):", *_indented(lines), ""])
    return Source(text, list(printer.numbers), list(printer.tables), list(printer.arrays), printer.exponents)


def _indented(lines: list[str]) -> list[str]:
    return ["    " + line for line in lines]


class _Printer:
    def __init__(self, constants: frozenset[str], places: frozenset[str], arrays: Sequence[str]) -> None:
        self._constants, self._fixed = constants, constants | places
        self.numbers: dict[Expression, str] = {}
        self.tables: dict[Expression, str] = {}
        self.arrays = {name: f"array{n}" for n, name in enumerate(arrays)}
        self.exponents: list[Expression] = []

    def loop(
        self, outputs: Mapping[str, Expression], sums: Sequence[Expression], maxima: Sequence[Expression], whole: bool
    ) -> list[str]:
        self._whole = whole
        self._locals: dict[str, str] = {}  # each value is computed once
        uses = [f"part{i} += {self._value(formula)}" for i, formula in enumerate(sums)]
        for i, formula in enumerate(maxima):
            value = self._value(formula)
            uses += [f"most{i} = larger(most{i}, {value})"] * (formula not in self.numbers)
        uses += [f"{self._array(name)}[i] = {self._value(formula)}" for name, formula in outputs.items()]
        body = [f"{name} = {code}" for code, name in self._locals.items()] + uses
        # An unsigned index spares the test for a negative one, which would keep the loop from being vectorised.
        points = f"range(np.uint64(start), np.uint64(min(start + {_BLOCK}, count)))"
        block = [f"part{i} = 0.0" for i in range(len(sums))] + [f"for i in {points}:", *_indented(body or ["pass"])]
        block += [f"sum{i} += part{i}" for i in range(len(sums))]
        return [f"for start in range(0, count, {_BLOCK}):", *_indented(block)]

    def _array(self, name: str) -> str:
        return self.arrays.setdefault(name, f"array{len(self.arrays)}")

    def _local(self, code: str) -> str:
        return self._locals.setdefault(code, f"v{len(self._locals)}")

    def _value(self, node: Expression) -> str:
        if node.names <= self._constants:
            return self.numbers.setdefault(node, f"c{len(self.numbers)}")
        if node.names <= self._fixed:
            return self._local(self.tables.setdefault(node, f"table{len(self.tables)}") + "[i]")
        if node.kind == "name":
            return self._local(self._array(node.leaf) + "[i]")
        if node.kind == "^":
            return self._local(self._power(*node.parts))
        parts = [self._value(part) for part in node.parts]
        if node.kind in ("+", "*", "/"):
            return self._local(f" {node.kind} ".join(parts))
        if node.kind == "neg":
            return self._local(f"-{parts[0]}")
        function = FUNCTIONS[node.kind].evaluate
        name = f"np.{function.__name__}" if isinstance(function, np.ufunc) else node.kind
        return self._local(f"{name}({', '.join(parts)})")

    def _power(self, base: Expression, exponent: Expression) -> str:
        x = self._value(base)
        if exponent.is_number and (n := float(exponent.evaluate())).is_integer():
            # Negative powers are powers of the reciprocal, so that they all share one division.
            x = self._local(f"1.0 / {x}") if n < 0 else x
            return " * ".join([x] * int(abs(n))) or "1.0" if abs(n) < 9 else f"{x} ** {int(abs(n))}"
        if exponent.names and exponent.names <= self._constants:
            self.exponents += [exponent] * (exponent not in self.exponents)
            if self._whole:
                return f"whole_power({x}, {self._value(exponent)})"
        return f"np.power({x}, {self._value(exponent)})"
