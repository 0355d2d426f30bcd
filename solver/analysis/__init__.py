"""What can be measured or shown of a field: spectrum, length, domains, resolution and thumbnails."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
