"""Spectral solver for thin-film and Cahn-Hilliard equations.

    from solver import Scenario, Simulation

    for frame in Simulation(Scenario.preset("dewetting")).frames():
        print(frame.time, frame.energy, frame.u.min())

The names in `__init__.pyi` are the public interface; the folders behind them are not. Each folder lists what it offers
to the others in the same way. A name is imported on first use, so a command that needs no solver starts at once.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
