"""Formulas and lists as people type them."""

import numpy as np
import pytest

from app.forms import texts
from solver.formulas import parse


@pytest.mark.parametrize("typed", ["64, 32", "64x32", "64 × 32", "[64, 32]", "(64; 32)", "64 32", " 64 X 32, "])
def test_sizes(typed):
    assert texts.read_sizes(typed) == ["64", "32"]


def test_sizes_that_are_formulas():
    assert texts.read_sizes("2π x 4*pi") == texts.read_sizes("2π 4*pi") == ["2π", "4*pi"]
    assert texts.read_sizes("max(2, 3)*exp(1)") == ["max(2, 3)*exp(1)"]
    assert texts.read_sizes("64²") == texts.read_sizes("64^2") == ["64", "64"]


@pytest.mark.parametrize("typed", ["(1 + u)*2, min(u, 1)", '["(1 + u)*2", "min(u, 1)"]', "J = ((1 + u)*2; min(u, 1))"])
def test_a_list_is_split_only_between_its_formulas(typed):
    assert texts.read_list(typed) == ["(1 + u)*2", "min(u, 1)"]


@pytest.mark.parametrize(
    "text",
    ["a - (b - a)^2/(2*(1 + a))", "-(a + b)^2 + 2^(a - b)^2", "a/(a/3 + b) - -a*exp(b)", "(-a)^2 - (a - 1)*(b - 1e-7)"],
)
def test_a_formula_without_a_field_has_the_value_that_it_had_where_the_field_is_zero(text):
    formula, a = parse(text, ("a", "b")), np.array([0.3, 1.7])
    shorter = parse(texts.without(formula, "b"), "a")
    np.testing.assert_allclose(shorter.evaluate({"a": a}), formula.evaluate({"a": a, "b": 0.0}), rtol=1e-14)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("M(h) = 3h^3 + tanh(h)", "3u^3 + tanh(u)"),
        ("f(φ) = ¼(1 − φ²)²", "(1/4)(1 − u²)²"),
        ("k|∇c|² − k∇²c", "k grad2(c) − k lap(c)"),
        ("M(x) = 1 + x", "1 + x"),
        ("W(c) = c*u^2", "c*u^2"),
        ("½|∇c|² + |grad(eta)|^2 + (∇η)²", "(1/2) grad2(c) + grad2(eta) + grad2(η)"),
        ("∇a·∇b + (∇²a)²", "grad2(a, b) + (lap(a))²"),
        *[(unclear, unclear) for unclear in ("1½", "|∇c|^2.5", "∇²c²", "∇²eta^3", "∇a·∇b²")],
    ],
)
def test_a_formula_from_a_book_is_rewritten_only_where_its_meaning_is_plain(typed, meant):
    assert texts.read_function(typed) == meant
