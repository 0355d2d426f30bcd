"""A visitor's background thread: commands in, the latest frame out."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable

from app.experiment import Experiment
from app.timeline import story
from app.turns import QUICK, SLOW

STORY_SECONDS = 30.0
STEP_BY_STEP, FLAT_OUT = 0.0, math.inf

_TURN = 0.004  # seconds of stepping before the next visitor's turn
_SLOW_STEP = 0.015
_UNWATCHED = 2.0  # a frame that is not acknowledged for this long means a hidden or closed tab
_MOST_FRAMES, _MOST_FRAMES_IN_ALL = 30, 180  # per second

log = logging.getLogger("spinodal")


class Runner:
    """Steps an experiment at the chosen pace, and calls `draw` when the page is ready for another frame.

    The solver never waits for the page, and the page never waits for a step. `draw` is told whether anything has
    happened besides stepping. Commands, `draw` and `on_failure` all run in this thread.
    """

    def __init__(self, draw: Callable[[Experiment, bool], None], on_failure: Callable[[], None]) -> None:
        self.experiment: Experiment | None = None
        self.playing, self.speed = True, 1.0
        self.cpu_seconds = 0.0
        self._draw, self._on_failure = draw, on_failure
        self._commands: deque[Callable[[], None]] = deque()
        self._wake, self._lane = threading.Event(), QUICK
        self._closed = self._moved = self._changed = self._ready = False
        self._drawn_at = self._step_at = -math.inf
        self._thread = threading.Thread(target=self._loop, name="spinodal-runner", daemon=True)
        self._thread.start()

    def submit(self, command: Callable[[], None]) -> None:
        self._commands.append(command)
        self._wake.set()

    def acknowledge(self) -> None:
        """The page has painted the last frame, and may have another."""
        self._ready = True
        self._wake.set()

    def close(self) -> None:
        self._closed = True
        self._wake.set()

    @property
    def active(self) -> bool:
        """Whether it is playing for someone who is watching."""
        return self.playing and (self._ready or time.monotonic() - self._drawn_at < _UNWATCHED)

    def _loop(self) -> None:
        while not self._closed:
            self._wake.clear()
            try:
                wait = self._work()
            except Exception:
                log.exception("A run failed.")
                self.playing, wait = False, 0.0 if self._commands else math.inf
                self._lane.leave(self._wake)
                self._on_failure()
            self.cpu_seconds = time.thread_time()
            if wait > 0:
                self._wake.wait(None if wait == math.inf else wait)
        self._lane.leave(self._wake)
        self.experiment = None
        self._commands.clear()

    def _work(self) -> float:
        """Do what is due, and return the seconds until more is."""
        for _ in range(len(self._commands)):
            self._lane.leave(self._wake)
            self._commands.popleft()()
            self._changed, self._step_at = True, -math.inf
        if not (experiment := self.experiment):
            return math.inf
        until_frame = self._offer_frame(experiment)
        until_step = self._step_at - time.monotonic() if self.active else math.inf
        if until_step > 0:
            self._lane.leave(self._wake)
        elif self._lane.enter(self._wake):
            self._take_turn(experiment)
        else:
            until_step = math.inf
        return min(until_frame, until_step)

    def _offer_frame(self, experiment: Experiment) -> float:
        if not (self._ready and (self._changed or self._moved)):
            return math.inf
        now = time.monotonic()
        wait = self._drawn_at + max(1 / _MOST_FRAMES, len(QUICK) / _MOST_FRAMES_IN_ALL) - now
        if wait > 0 and not self._changed:
            return wait
        changed, self._drawn_at = self._changed, now
        self._ready = self._changed = self._moved = False
        self._draw(experiment, changed)
        return math.inf

    def _take_turn(self, experiment: Experiment) -> None:
        began, cpu, steps = time.monotonic(), time.thread_time(), 0
        end = experiment.scenario["time.end"]
        # Time lost to waiting is not made up in a rush.
        self._step_at = max(self._step_at, began - 0.1)
        while not experiment.finished:
            before = experiment.time
            experiment.advance()
            steps += 1
            self._step_at += self._seconds_for(story(experiment.time, end) - story(before, end))
            now = time.monotonic()
            if experiment.breakdown or self._commands or now - began > _TURN or self._step_at > now + 0.02:
                break
        self._lane.leave(self._wake)
        self._lane = SLOW if time.thread_time() - cpu > _SLOW_STEP * steps else QUICK
        self._moved = True
        if experiment.finished or experiment.breakdown:
            self.playing, self._changed = False, True

    def _seconds_for(self, share: float) -> float:
        return 0.5 if self.speed == STEP_BY_STEP else min(share * STORY_SECONDS / self.speed, 0.5)
