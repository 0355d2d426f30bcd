import numpy as np
import pytest

from solver.formulas import FUNCTIONS, Ranges, parse

ONCE = [f"{name}(0.3*t - x)" for name in FUNCTIONS if name not in ("min", "max", "pow")]
ONCE += ["max(t, x)", "min(-t, x)", "(t - x)^2", "(t - x)^3", "x/(t - 1)", "2^-t", "(t - x)^-2", "sin(9*t)"]


@pytest.mark.parametrize("text", [*ONCE, "t*exp(-t) - sin(t)*cos(x*t)"])
def test_the_bounds_hold_every_value_and_are_reached_if_t_appears_once(text):
    formula, random = parse(text, ("x", "t")), np.random.default_rng(0)
    x, (start, end) = random.uniform(-1, 1, 300), np.sort(random.uniform(-4, 4, (2, 300)), axis=0)
    values = formula.evaluate({"x": x, "t": np.linspace(start, end, 4001)})
    low, high = Ranges({"x": x}, (start, end))[formula]
    known = np.isfinite(low + high)
    least, most = values.min(axis=0)[known], values.max(axis=0)[known]
    assert known.sum() > 20 and (low[known] <= least + 1e-12).all() and (most <= high[known] + 1e-12).all()
    if text in ONCE:
        assert low[known] == pytest.approx(least, abs=2e-3) and high[known] == pytest.approx(most, abs=2e-3)
