"""The scheme `auto`: an implicit formula, the root finder that solves it, and the preconditioners of that."""
