"""A bounded pool of processes that suits a long-lived, threaded server.

The standard pool does not: one dead worker breaks it for everybody, its workers never retire, it cannot withdraw the
calls that it has queued ahead, and starting a worker either forks the server or imports its main module again.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from solver.limits import CORES

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class ProcessPool(Executor):
    """Calls are taken in the order of their arrival. A worker that dies fails only its own call, as a `BrokenExecutor`.

    Workers start when there is work, `niceness` below this process in priority, and leave after `idle_seconds`.
    """

    def __init__(self, workers: int | None = None, *, niceness: int = 0, idle_seconds: float | None = None) -> None:
        self.workers = workers or CORES
        self._niceness, self._idle_seconds = niceness, idle_seconds
        self._calls: deque[tuple[Future[Any], bytes]] = deque()
        self._changed = threading.Condition()
        self._attendants: dict[threading.Thread, subprocess.Popen[bytes] | None] = {}
        self._idle, self._closed = 0, False

    @property
    def pids(self) -> list[int]:
        with self._changed:
            return [process.pid for process in self._attendants.values() if process]

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        call = pickle.dumps(partial(fn, *args, **kwargs))
        with self._changed:
            if self._closed:
                raise BrokenExecutor("The workers have been shut down.")
            self._calls.append((future, call))
            if len(self._calls) > self._idle and len(self._attendants) < self.workers:
                attendant = threading.Thread(target=self._attend, name="spinodal-worker", daemon=True)
                self._attendants[attendant] = None
                attendant.start()
            self._changed.notify()
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """With `cancel_futures`, calls under way are stopped too."""
        with self._changed:
            self._closed, attendants = True, dict(self._attendants)
            while cancel_futures and self._calls:
                self._calls.pop()[0].cancel()
            self._changed.notify_all()
        for process in attendants.values():
            if process and cancel_futures:
                process.kill()
        for attendant in attendants if wait else ():
            attendant.join()

    def __exit__(self, error_type: object, *_: object) -> None:
        self.shutdown(cancel_futures=error_type is not None)

    def _attend(self) -> None:
        """Feed one process, and replace it if it dies."""
        process = None
        while work := self._next_call():
            future, call = work
            if not future.set_running_or_notify_cancel():
                continue
            try:
                process = process or self._start_process()
                result, error = pickle.loads(_exchange(process, call))
            except Exception as cause:
                result, error = None, BrokenExecutor(f"A worker was lost ({cause!r}).")
                _end(process)
                process = self._attendants[threading.current_thread()] = None
            if error:
                future.set_exception(error)
            else:
                future.set_result(result)
            # An idle worker should not keep a visitor's field alive.
            del work, future, call, result, error
        _end(process)

    def _next_call(self) -> tuple[Future[Any], bytes] | None:
        with self._changed:
            self._idle += 1
            self._changed.wait_for(lambda: self._calls or self._closed, self._idle_seconds)
            self._idle -= 1
            if self._calls:
                return self._calls.popleft()
            del self._attendants[threading.current_thread()]
            return None

    def _start_process(self) -> subprocess.Popen[bytes]:
        command = [sys.executable, "-P", str(Path(__file__).with_name("worker.py")), str(self._niceness)]
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=os.environ | _ONE_THREAD)
        with self._changed:
            self._attendants[threading.current_thread()] = process
        return process


def _exchange(process: subprocess.Popen[bytes], call: bytes) -> bytes:
    assert process.stdin and process.stdout
    pickle.dump(call, process.stdin)
    process.stdin.flush()
    return pickle.load(process.stdout)


def _end(process: subprocess.Popen[bytes] | None) -> None:
    if process:
        # Leaving the block closes the pipes, which fails if one holds a call that was never read.
        with suppress(OSError), process:
            process.kill()
        process.wait()
