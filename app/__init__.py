"""The page, the commands and the notebook's `Explorer`, which is imported only when it is asked for."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submod_attrs={"notebook": ["Explorer"]})
