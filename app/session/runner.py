"""A visitor's background thread: commands in, the latest frame out."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from app.session.experiment import Experiment
from app.session.timeline import story
from solver.limits import CORES

STORY_SECONDS = 30.0
STEP_BY_STEP, FLAT_OUT = 0.0, math.inf
SPEEDS = {
    "Step by step": STEP_BY_STEP,
    **{f"{factor:g}×": factor for factor in (0.03, 0.1, 0.3, 1.0, 3.0, 10.0)},
    "Flat out": FLAT_OUT,
}

# A turn is this many seconds of stepping. It shrinks to one step as the wait for it nears the longest, so that
# a crowd keeps its frames and gives up pace.
_TURN, _LONGEST_WAIT = 0.012, 0.21
_SLOW_STEP = 0.015
_UNWATCHED = 2.0  # a frame that is not acknowledged for this long means a hidden or closed tab
_MOST_FRAMES, _MOST_FRAMES_IN_ALL = 30, 300  # per second

# Steps are taken in turns on shared threads, which leave a core to the server. Thirty threads that stepped at once,
# or even woke each other in turn, would spend their time on handing over the interpreter. A step cannot be
# interrupted, so long ones queue apart and delay only each other.
_QUICK = ThreadPoolExecutor(max(1, min(CORES - 1, 3)), "spinodal-quick")
_SLOW = ThreadPoolExecutor(max(1, CORES // 2), "spinodal-slow")
_queued: set["Runner"] = set()

log = logging.getLogger("spinodal")


def start_lanes() -> None:
    for lane in (_QUICK, _SLOW):
        lane.submit(int)


class Runner:
    """Steps an experiment at the chosen pace, and calls `draw` when the page is ready for another frame.

    The solver never waits for the page, and the page never waits for a step. `draw` is told whether anything has
    happened besides stepping. Commands, `draw` and `on_failure` run in the background, never two at once.
    """

    def __init__(self, draw: Callable[[Experiment, bool], None], on_failure: Callable[[], None]) -> None:
        self.experiment: Experiment | None = None
        self.playing, self.speed = True, 1.0
        self.cpu_seconds = 0.0
        self._draw, self._on_failure = draw, on_failure
        self._commands: deque[Callable[[], None]] = deque()
        self._wake, self._busy, self._lane = threading.Event(), threading.Lock(), _QUICK
        self._closed = self._moved = self._changed = self._ready = False
        self._drawn_at = self._step_at = self._queued_at = -math.inf
        threading.Thread(target=self._loop, name="spinodal-runner", daemon=True).start()

    def submit(self, command: Callable[[], None]) -> None:
        self._commands.append(command)
        self._wake.set()

    def acknowledge(self) -> None:
        """The page has painted the last frame, and may have another."""
        self._ready = True
        if self._changed or self._lane is _SLOW or self not in _queued:
            self._wake.set()

    def close(self) -> None:
        self._closed = True
        self._wake.set()

    @property
    def active(self) -> bool:
        """Whether it is playing for someone who is watching."""
        return self.playing and not self._closed and (self._ready or time.monotonic() - self._drawn_at < _UNWATCHED)

    def _loop(self) -> None:
        while not self._closed:
            self._wake.clear()
            with self._busy:
                wait = self._guarded(self._attend)
            self._wake.wait(None if wait == math.inf else max(wait, 0))
        with self._busy:
            self.experiment = None
            self._commands.clear()

    def _guarded(self, work: Callable[[], float]) -> float:
        began = time.thread_time()
        try:
            return work()
        except Exception:
            log.exception("A run failed.")
            self.playing = False
            self._on_failure()
            return 0.0 if self._commands else math.inf
        finally:
            self.cpu_seconds += time.thread_time() - began

    def _until_step(self) -> float:
        return self._step_at - time.monotonic() if self.experiment and self.active else math.inf

    def _attend(self) -> float:
        """Obey commands, draw, and queue for a turn. Returns the seconds until there is more to do."""
        for _ in range(len(self._commands)):
            before = self.experiment
            self._commands.popleft()()
            self._changed, self._step_at = True, -math.inf
            if self.experiment and self.experiment is not before:
                self._lane = _SLOW if self.experiment.scenario.grid.size >= 2**18 else _QUICK
        until_frame, until_step = self._offer_frame(), self._until_step()
        if until_step <= 0 and self not in _queued:
            self._queue()
        return until_frame if self in _queued else min(until_frame, until_step)

    def _queue(self) -> None:
        _queued.add(self)
        self._queued_at = time.monotonic()
        try:
            self._lane.submit(self._turn)
        except RuntimeError:  # the server is stopping, and the lanes with it
            self.close()

    def _turn(self) -> None:
        again = False
        if self._busy.acquire(blocking=False):
            again = not self._commands and self._guarded(self._step_and_draw) <= 0
            self._busy.release()
        if again:
            self._queue()
        else:
            _queued.discard(self)
            self._wake.set()

    def _step_and_draw(self) -> float:
        if not (experiment := self.experiment) or self._until_step() > 0:
            return math.inf
        began, cpu, steps = time.monotonic(), time.thread_time(), 0
        end, turn = experiment.scenario["time.end"], _TURN * (1 - (began - self._queued_at) / _LONGEST_WAIT)
        # Time lost to waiting is not made up in a rush.
        self._step_at = max(self._step_at, began - 0.1)
        while not experiment.finished:
            before = experiment.time
            experiment.advance()
            steps += 1
            self._step_at += self._seconds_for(story(experiment.time, end) - story(before, end))
            now = time.monotonic()
            if experiment.breakdown or self._commands or now - began > turn or self._step_at > now + 0.02:
                break
        self._moved, self._lane = True, _SLOW if time.thread_time() - cpu > _SLOW_STEP * steps else _QUICK
        if experiment.finished or experiment.breakdown:
            self.playing, self._changed = False, True
        self._offer_frame()
        return self._until_step()

    def _seconds_for(self, share: float) -> float:
        return 0.5 if self.speed == STEP_BY_STEP else min(share * STORY_SECONDS / self.speed, 0.5)

    def _offer_frame(self) -> float:
        """Draw if it is time to, and return the seconds until it is."""
        if not (self.experiment and self._ready and (self._changed or self._moved)):
            return math.inf
        now = time.monotonic()
        wait = self._drawn_at + max(1 / _MOST_FRAMES, len(_queued) / _MOST_FRAMES_IN_ALL) - now
        if wait > 0 and not self._changed:
            return wait
        changed, self._drawn_at = self._changed, now
        self._ready = self._changed = self._moved = False
        self._draw(self.experiment, changed)
        return math.inf
