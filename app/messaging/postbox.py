"""The quick way for a frame to reach its websocket.

Bokeh's way takes the document's lock, walks all its models and makes five writes for each message. A frame changes no
model, so it is written here as the same bytes at once. This leans on Bokeh's private attributes, as Panel itself does.
"""

import json
import struct
import threading
from asyncio import AbstractEventLoop
from collections import deque
from collections.abc import Callable
from functools import cache
from typing import Any

# Waking the server's thread costs more than a frame does. In a crowd it comes round by itself for those that wait.
_CROWD, _ROUND_SECONDS = 6, 0.03

_waiting: deque[tuple[Callable[[bytes], None], bytes]] = deque()
_coming = threading.Lock()  # held while a delivery is on its way
_senders: deque[int] = deque(maxlen=_CROWD)


def post(loop: AbstractEventLoop, deliver: Callable[[bytes], None], packed: bytes) -> None:
    """From any thread: have `deliver(packed)` called in the server's thread."""
    _waiting.append((deliver, packed))
    if _coming.acquire(blocking=False):
        loop.call_soon_threadsafe(_deliver, loop)


def _deliver(loop: AbstractEventLoop) -> None:
    due = [_waiting.popleft() for _ in range(len(_waiting))]
    _senders.extend(hash(deliver) for deliver, _ in due)
    if due and len(set(_senders)) == _CROWD:
        loop.call_later(_ROUND_SECONDS, _deliver, loop)
    else:
        _coming.release()
        if _waiting and _coming.acquire(blocking=False):
            loop.call_soon(_deliver, loop)
    for deliver, packed in due:
        deliver(packed)


def write(session: Any, topic: str, packed: bytes) -> bool:
    """Send a binary message to a session's page. False if another message is half written, and this must wait."""
    for connection in session._subscribed_connections:
        handler = connection._socket
        if handler.write_lock._block._value == 0:
            return False
        if handler.ws_connection and not handler.ws_connection.is_closing():
            handler.ws_connection.stream.write(_envelope(topic) + _frame(0x82, packed))
    return True


@cache
def _envelope(topic: str) -> bytes:
    """The parts of Bokeh's message that come before its buffer."""
    event = {"kind": "MessageSent", "msg_type": topic, "msg_data": {"type": "bytes", "data": {"id": topic}}}
    parts: tuple[object, ...] = (
        {"msgid": topic, "msgtype": "PATCH-DOC", "num_buffers": 1},
        {},
        {"events": [event]},
        {"id": topic},
    )
    return b"".join(_frame(0x81, json.dumps(part).encode()) for part in parts)


def _frame(kind: int, data: bytes) -> bytes:
    """A websocket frame, by RFC 6455."""
    if len(data) < 126:
        return struct.pack("!BB", kind, len(data)) + data
    layout, marker = ("!BBH", 126) if len(data) < 2**16 else ("!BBQ", 127)
    return struct.pack(layout, kind, marker, len(data)) + data
