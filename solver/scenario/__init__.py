"""The settings of one run: their declarations and checks, as TOML, links and presets."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
