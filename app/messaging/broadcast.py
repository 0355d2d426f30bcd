"""One stream of messages for many pages, each of which takes it at its own pace."""

from collections.abc import Mapping
from typing import Any

from app.messaging.channel import pack

_BY_NAME = ("state", "text", "html", "models", "palettes")  # parts that change only what they name
_COMPARED = ("state", "text", "html", "palettes", "equation", "notices", "lecture")  # parts that hold no arrays


class Broadcast:
    """The sum of the messages so far, from which a page gets just what it has missed.

    Each `add` makes a new `version`. Pages that have seen the same version share one packed message, so a frame is
    packed once or twice however many watch it, and nothing piles up for a page that has stopped reading.
    """

    def __init__(self) -> None:
        self.version = 0
        self._parts: dict[str, dict[str | None, tuple[int, Any]]] = {}  # part, name in it: version, content
        self._packed: dict[int, bytes] = {}

    def add(self, message: Mapping[str, Any]) -> None:
        """Take in a message. What it repeats is not sent again."""
        version = self.version + 1
        for part, content in message.items():
            entries = self._parts.setdefault(part, {})
            for name, value in content.items() if part in _BY_NAME else [(None, content)]:
                if name in entries and part in _COMPARED and entries[name][1] == value:
                    continue
                entries[name] = version, entries[name][1] | value if name in entries and part == "models" else value
                self.version = version
                self._packed.clear()

    def forget(self, part: str) -> None:
        """Leave out a part that no longer applies."""
        if self._parts.pop(part, None):
            self._packed.clear()

    def since(self, version: int) -> bytes:
        """The packed message that brings a page from that version, or from 0 if it is new, to the present one."""
        if version not in self._packed:
            message = {}
            for part, entries in self._parts.items():
                if news := {name: value for name, (at, value) in entries.items() if at > version}:
                    message[part] = news if part in _BY_NAME else news[None]
            self._packed[version] = pack(message | {"answer": "painted"})
        return self._packed[version]
