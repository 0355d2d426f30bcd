"""Turns formulas into compiled loops over a grid's points, for either engine."""
