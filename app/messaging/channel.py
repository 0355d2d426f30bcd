"""Messages between a visitor's page and the server, over Bokeh's websocket.

A frame travels as one message that the page's script spreads over the plots. Setting each Bokeh property from here
instead costs the server ten times as much, which thirty visitors cannot afford.
"""

import asyncio
import json
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from bokeh.document import Document
from bokeh.document.events import MessageSentEvent

from app.messaging import postbox

TOPIC = "spinodal"


def pack(message: dict[str, Any]) -> bytes:
    """The length of some JSON, that JSON, and the arrays that it points to. `unpack` in link.js reads it."""
    arrays = bytearray()

    def point_to(array: np.ndarray) -> dict[str, Any]:
        reference = {"$array": array.dtype.name, "offset": len(arrays), "shape": array.shape}
        arrays.extend(array.tobytes() + bytes(-array.nbytes % 8))
        return reference

    text = json.dumps(message, default=point_to, allow_nan=False).encode()
    text += b" " * (-len(text) % 8)
    return len(text).to_bytes(8, "little") + text + arrays


class Channel:
    def __init__(self, document: Document) -> None:
        self._document: Document | None = document
        self._loop = asyncio.get_running_loop()
        self._handlers: dict[str, list[Callable[[Any], object]]] = {}
        self._early: list[bytes] | None = []  # what was sent before the page was listening
        document.on_message(TOPIC, self._receive)

    @property
    def greeted(self) -> bool:
        return self._early is None

    def on(self, action: str, handler: Callable[[Any], object]) -> None:
        """Handle the page's `send(action, value)`."""
        self._handlers.setdefault(action, []).append(handler)

    def _receive(self, text: str) -> None:
        action, value = json.loads(text)
        if self._early is not None:
            early, self._early = self._early, None
            for packed in early:
                self.send_packed(packed)
        for handler in self._handlers.get(action, ()):
            handler(value)

    def send(self, **message: Any) -> None:
        """From a callback of the page; other threads go through `soon`."""
        self.send_packed(pack(message))

    def send_packed(self, packed: bytes) -> None:
        if self._early is not None:
            self._early.append(packed)
        elif document := self._document:
            document.callbacks.trigger_on_change(MessageSentEvent(document, TOPIC, packed))

    def stream(self, packed: bytes) -> None:
        """From any thread, for a frame that need not keep its place among the page's other updates."""
        postbox.post(self._loop, self._write, packed)

    def _write(self, packed: bytes) -> None:
        session = self._document and self._document.session_context and self._document.session_context.session
        if session and not postbox.write(session, TOPIC, packed):
            self.soon(partial(self.send_packed, packed))

    def soon(self, callback: Callable[[], None]) -> None:
        """Run a callback in the server's thread, where it may change the page. Any thread may ask."""
        if (document := self._document) and document.session_context:
            document.add_next_tick_callback(callback)

    def close(self) -> None:
        self._document = None
        self._handlers.clear()
