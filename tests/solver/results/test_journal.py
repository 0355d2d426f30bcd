"""Every write of a commit is cut off in turn, as a kill or a full disk would do it."""

import errno
import io

import numpy as np
import pytest

from solver.results.journal import PAGE, JournalledFile


class Killed(BaseException):
    pass


class FailingDisk(io.FileIO):
    allowed, failure = None, Killed

    def write(self, data):
        if self.allowed is None:
            return super().write(data)
        if self.allowed <= 0:
            raise self.failure
        written = super().write(data[: self.allowed])
        self.allowed -= written
        return written


def scribble(seed, *files):
    random = np.random.default_rng(seed)
    for _ in range(6):
        place, data = int(random.integers(10 * PAGE + 4 * PAGE * seed)), random.bytes(int(random.integers(3 * PAGE)))
        for file in files:
            file.seek(place)
            file.write(data)


def content(file):
    file.seek(0)
    return file.read().rstrip(b"\0")


def committed(path):
    disk, plain = FailingDisk(path, "w+"), io.BytesIO()
    pages = JournalledFile(disk)
    scribble(0, pages, plain)
    pages.commit()
    old = path.read_bytes()
    assert old.rstrip(b"\0") == content(plain)
    scribble(1, pages, plain)
    assert content(pages) == content(plain)
    assert path.read_bytes() == old
    return disk, pages, old, content(plain)


def test_a_kill_at_any_byte_leaves_the_old_commit_or_the_new(tmp_path):
    outcomes = []
    for allowed in range(0, 40 * PAGE, 1531):
        disk, pages, old, new = committed(tmp_path / "file")
        with disk:
            disk.allowed = allowed
            try:
                pages.commit()
            except Killed:
                reopened = JournalledFile(disk)
                reopened.recover()
                found = content(reopened).ljust(len(old), b"\0")
                assert found.startswith(old) != found.startswith(new)
                outcomes.append("new" if found.startswith(new) else "old")
    assert outcomes == ["old"] * outcomes.count("old") + ["new"] * outcomes.count("new")
    assert min(outcomes.count("old"), outcomes.count("new")) > 5


def test_a_full_disk_leaves_the_old_commit(tmp_path):
    disk, pages, old, _ = committed(tmp_path / "file")
    disk.allowed, disk.failure = PAGE, OSError(errno.ENOSPC, "No space left on device")
    with disk, pytest.raises(OSError, match="No space"):
        pages.commit()
    assert (tmp_path / "file").read_bytes() == old
