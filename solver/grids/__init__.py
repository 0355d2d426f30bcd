"""The box: its points, its wavenumbers, and moving a field from one grid to another."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
