"""One step in time: the schemes, their splitting, and the choice of h."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
