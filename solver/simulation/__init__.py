"""One run: its start, its loop, its records, the brush, and the diagnosis of what went wrong."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
