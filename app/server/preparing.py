"""What a compiling process does before it is asked for anything."""


def load_compiler() -> None:
    """Do what the first compilation in a process spends most of its time on: imports, and Numba's own tables."""
    import numba
    import numpy as np
    import sympy

    def total(values: np.ndarray) -> float:
        result = 0.0
        for i in range(values.size):
            result += np.exp(values[i]) ** 2
        return result

    numba.njit(total)(np.ones(2))
    sympy.cse(sympy.exp(x := sympy.Symbol("x")).diff(x) / x**2)
