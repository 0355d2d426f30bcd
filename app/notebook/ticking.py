"""A layout that calls a function regularly for as long as it is on a screen."""

from collections.abc import Callable
from typing import Any

import panel as pn

_PERIOD_MS = 120


class TickingRow(pn.Row):
    """Each rendering, in a notebook's cell or a server's session, has a timer that ends with it.

    A timer that was started any sooner would have no event loop under `pn.serve`, and would outlive a cleared cell.
    """

    def __init__(self, *objects: Any, tick: Callable[[], None], **params: Any) -> None:
        super().__init__(*objects, **params)
        self._tick: Callable[[], None] | None = tick
        self._timers: dict[str, pn.io.PeriodicCallback] = {}

    def stop(self) -> None:
        """End all timers, and start no more."""
        self._tick = None
        while self._timers:
            self._timers.popitem()[1].stop()

    def _get_model(self, doc: Any, root: Any = None, parent: Any = None, comm: Any = None) -> Any:
        model = super()._get_model(doc, root, parent, comm)
        if self._tick and (view := (root or model).ref["id"]) not in self._timers:
            self._timers[view] = pn.io.PeriodicCallback(callback=self._tick, period=_PERIOD_MS)
            self._timers[view].start()
        return model

    def _cleanup(self, root: Any = None) -> None:
        if root and (timer := self._timers.pop(root.ref["id"], None)):
            timer.stop()
        super()._cleanup(root)
