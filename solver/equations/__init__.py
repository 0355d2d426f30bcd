"""The catalogue of equations, and one equation with its parameters, traits and linear theory."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
