"""A live run for notebooks and for other people's Panel apps."""

from app.notebook.explorer import Explorer

__all__ = ["Explorer"]
