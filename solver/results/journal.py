"""A file that changes only in whole commits.

HDF5 updates a file in many small writes, and one that is cut off between them may never open again. So HDF5 writes
to pages in memory, and `commit` puts them on disk in three stages:

1. New pages are appended, followed by a journal of the old pages that changed. HDF5 ignores what lies past the end
   that it has recorded, so a full disk or a kill here leaves the last commit as it was.
2. The old pages are overwritten, which needs no new space. After a kill here, `recover` reads the journal.
3. The journal is cut off.
"""

import io
import os
import struct
import zlib
from collections.abc import Iterator
from itertools import groupby
from typing import IO, Any

PAGE = 4096
_MARK = b"SPINJRNL"
_TRAILER = struct.Struct("<8sQQQI")  # the mark; pages before, pages after and pages changed; the checksum
_NUMBER = struct.Struct("<Q")


class JournalledFile(io.RawIOBase):
    """What HDF5 sees: the content of `disk`, overlaid with the pages written since the last commit."""

    def __init__(self, disk: IO[bytes]) -> None:
        self.disk = disk
        self._size = self._committed = disk.seek(0, io.SEEK_END)
        self._pages: dict[int, bytearray] = {}
        self._position = 0

    @property
    def pending_bytes(self) -> int:
        return len(self._pages) * PAGE

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def truncate(self, size: int | None = None) -> int:
        self._size = max(self._size, size or 0)
        return self._size

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")[: max(self._size - self._position, 0)]
        view[:] = self._from_disk(self._position, len(view))
        for number, inside, part in self._pieces(view):
            if number in self._pages:
                part[:] = self._pages[number][inside]
        return len(view)

    def write(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        for number, inside, part in self._pieces(view):
            if len(part) == PAGE:
                self._pages[number] = bytearray(part)
                continue
            if number not in self._pages:
                self._pages[number] = bytearray(self._from_disk(number * PAGE, PAGE))
            self._pages[number][inside] = part
        self._size = max(self._size, self._position)
        return len(view)

    def commit(self) -> None:
        before, after = self._committed // PAGE, -(-self._size // PAGE)
        changed = sorted(number for number in self._pages if number < before)
        try:
            self._append(before, after, changed)
        except OSError:
            self.disk.truncate(self._committed)
            raise
        runs = [[number for _, number in run] for _, run in groupby(enumerate(changed), lambda at: at[1] - at[0])]
        # Other programs know nothing of the journal, so the short runs that hold HDF5's own records go out last,
        # in one burst, led by the page that records the file's end.
        runs.sort(key=lambda run: len(run) <= 16 or run[0] == 0)
        for start, data in [(run[0], b"".join(self._pages[number] for number in run)) for run in runs]:
            self.disk.seek(start * PAGE)
            self._put(data)
        os.fsync(self.disk.fileno())
        self._size = self._committed = self.disk.truncate(after * PAGE)
        self._pages.clear()

    def recover(self) -> None:
        """Overlay the journal of a commit that was cut off, if there is one. The disk is left as it is."""
        end = self._size - _TRAILER.size
        mark, before, after, count, checksum = _TRAILER.unpack(self._from_disk(max(end, 0), _TRAILER.size))
        if mark != _MARK or before > after or after * PAGE + count * (_NUMBER.size + PAGE) != end:
            return
        written = memoryview(self._from_disk(before * PAGE, end - before * PAGE))
        if zlib.crc32(written) == checksum:
            for start in range((after - before) * PAGE, len(written), _NUMBER.size + PAGE):
                (number,) = _NUMBER.unpack_from(written, start)
                self._pages[number] = bytearray(written[start + _NUMBER.size :][:PAGE])

    def _append(self, before: int, after: int, changed: list[int]) -> None:
        # Unwritten pages are filled too, so that overwriting them later cannot run out of space.
        parts: list[bytes | bytearray] = [self._pages.get(number, bytes(PAGE)) for number in range(before, after)]
        for number in changed:
            parts += [_NUMBER.pack(number), self._pages[number]]
        self.disk.seek(before * PAGE)
        checksum = 0
        for start in range(0, len(parts), 256):
            self._put(block := b"".join(parts[start : start + 256]))
            checksum = zlib.crc32(block, checksum)
        self._put(_TRAILER.pack(_MARK, before, after, len(changed), checksum))
        os.fsync(self.disk.fileno())

    def _put(self, data: bytes) -> None:
        view = memoryview(data)
        while view:
            view = view[self.disk.write(view) :]

    def _from_disk(self, start: int, size: int) -> bytes:
        if start >= self._committed:
            return bytes(size)
        self.disk.seek(start)
        return self.disk.read(size).ljust(size, b"\0")

    def _pieces(self, view: memoryview) -> Iterator[tuple[int, slice, memoryview]]:
        """Advance over `view`, giving each page, the place in it, and the part of `view` that belongs there."""
        while view:
            number, offset = divmod(self._position, PAGE)
            part, view = view[: PAGE - offset], view[PAGE - offset :]
            self._position += len(part)
            yield number, slice(offset, offset + len(part)), part
