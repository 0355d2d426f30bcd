"""One visitor's laboratory: what the views read, and how they act on the run."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, TypeVar, Unpack, cast

import param

from app.messaging.channel import Channel, pack
from app.server import compiling
from app.server.hosting import HOST
from app.session.experiment import Experiment, Start, scenarios_of
from app.session.messages import Message
from app.session.runner import Runner
from app.session.trouble import Preparations
from solver import InputError, Scenario
from solver.scenario import SETTINGS, declared
from solver.simulation import Sample, is_prepared, needs_restart

T = TypeVar("T")
OnError = Callable[[InputError], None] | None

# Adds its part to a frame's message, in the runner's thread. It is told whether the slower parts are due too.
Painter = Callable[[Experiment, Message, bool], None]

_FRAMES_BETWEEN_DETAILS, _SECONDS_BETWEEN_DETAILS = 4, 0.3
_SENT_WHEN_CHANGED = ("equation", "palettes")  # large parts of a frame that seldom change


class Lab(param.Parameterized):
    """Call its methods from the page's callbacks. They return at once; the runner's thread does the work."""

    scenario = param.Parameter(doc="The settings that are running now.")
    contrast = param.Parameter(None, doc="The settings in which the twin run differs, or None without one.")
    lesson = param.String("", doc='The step whose experiment is loaded, as "name/number", or "" for any other run.')
    step = param.Tuple(("", False), doc="The step of a lesson that is open, and whether its experiment has been run.")
    tab = param.String("live", doc="live, stability or accuracy.")
    side = param.String(
        "settings", doc="What the side panel holds: settings, lessons, files, or a feature's own panel."
    )
    view = param.Boolean(False, doc="Whether this tool of the toolbar is open; so too the next four.")
    brush = param.Boolean(False)
    timeline = param.Boolean(False)
    theory = param.Boolean(False)
    logtime = param.Boolean(False)

    def __init__(self, channel: Channel, scenario: Scenario) -> None:
        super().__init__(scenario=scenario)
        self.channel = channel
        self._callbacks: deque[Callable[[], object]] = deque()
        self.painters: list[Painter] = []
        self.on_frame: list[Callable[[Message, bytes], None]] = []  # called in the runner's thread, also as packed
        self.touched = time.monotonic()
        self._sent: dict[str, object] = {}
        self.runner = Runner(self._draw, self._failed)
        self._preparations = Preparations(is_prepared, compiling.ensure_prepared)
        self._closers: list[Callable[[], None]] = []
        self._details_at, self._frames_since_details = 0.0, 0
        self._told: tuple[Scenario, dict[str, Any] | None] = (scenario, None)
        channel.on("painted", lambda _: self.runner.acknowledge())
        for name in ("tab", "side", "view", "brush", "timeline", "theory", "logtime"):
            channel.on(name, partial(setattr, self, name))

    def soon(self, callback: Callable[[], object]) -> None:
        """From any thread: run a callback where it may change the page, after all those asked for before it."""
        # Bokeh runs the callbacks that are added while a page is being built in no particular order.
        self._callbacks.append(callback)
        self.channel.soon(self._call_next)

    def _call_next(self) -> None:
        if self._callbacks:
            self._callbacks.popleft()()

    def ask(
        self, work: Callable[[Experiment], T], then: Callable[[T], None] | None = None, on_error: OnError = None
    ) -> None:
        """Do `work` between two steps, and hand its result to `then` back on the page."""

        def command() -> T:
            experiment = cast(Experiment, self.runner.experiment)
            recoveries, result = experiment.recoveries, work(experiment)
            # A change that takes a run back from its breakdown also sets it going again.
            self.runner.playing |= experiment.recoveries > recoveries
            return result

        self._submit(command, then, on_error, needs_run=True)

    def _submit(self, work: Callable[[], Any], then: Any, on_error: OnError, needs_run: bool = False) -> None:
        def command() -> None:
            if needs_run and not self.runner.experiment:
                return
            try:
                result = work()
            except InputError as error:
                self.soon(partial(on_error or self.notify, error.with_traceback(None)))
                return
            finally:
                self._tell_settings()
            if then:
                self.soon(partial(then, result))

        self.touched = time.monotonic()
        self.runner.submit(command)

    def _tell_settings(self) -> None:
        if (experiment := self.runner.experiment) and (now := (experiment.scenario, experiment.contrast)) != self._told:
            self._told = now
            self.soon(partial(self.param.update, scenario=now[0], contrast=now[1]))

    def load(
        self,
        start: Start,
        *,
        contrast: Mapping[str, Any] | None = None,
        earlier: Iterable[Sample] = (),
        play: bool = True,
        lesson: str = "",
        then: Callable[[None], None] | None = None,
        on_error: OnError = None,
    ) -> None:
        """Start a new run. If it is refused, the old one goes on. `earlier` is a checkpoint's past."""

        def begin() -> None:
            self.start(start, contrast, earlier)
            self.runner.playing = play
            self.soon(partial(self.param.update, lesson=lesson))

        self._submit(begin, then, on_error)

    def start(self, start: Start, contrast: Mapping[str, Any] | None, earlier: Iterable[Sample] = ()) -> None:
        """The work of `load`, for use within the runner's thread."""
        if isinstance(start, Scenario):
            start = self._admit(start, contrast)
        else:
            self._prepare(scenarios_of(start, contrast))
        experiment = Experiment(start, contrast, earlier)
        experiment.admit, experiment.admit_trial = self._admit, self._admit_trial
        if self.runner.experiment:
            self.soon(partial(self.notify, ""))
        self.runner.experiment = experiment

    def _admit(self, scenario: Scenario, contrast: Mapping[str, Any] | None) -> Scenario:
        scenario = HOST.fit(scenario, contrast)
        self._prepare(scenarios_of(scenario, contrast))
        return scenario

    def _admit_trial(self, scenario: Scenario) -> bool:
        """A trial must fit beside the visitor's runs, and its cure must fit in each of them."""
        running = [run.simulation.scenario for run in cast(Experiment, self.runner.experiment).runs]
        HOST.check_memory([*running, scenario])
        HOST.check_memory([scenario] * len(running))
        return self._preparations.is_done(scenario)

    def _prepare(self, scenarios: list[Scenario]) -> None:
        HOST.check_memory(scenarios)
        for scenario in scenarios:
            compiling.ensure_prepared(scenario, self._tell_queue)

    def _tell_queue(self, place: int) -> None:
        self.soon(partial(self.send, text={"status": compiling.describe(place)}, state={"waiting": True}))

    def change(self, experiment: Experiment, settings: Mapping[str, Any]) -> None:
        """In the runner's thread: change settings under way where that makes sense, and otherwise start again."""
        scenario = experiment.scenario.replace(settings)
        changed = experiment.scenario.differences(scenario)
        if any(map(needs_restart, changed)):
            self.restart(experiment, scenario)
        elif changed:
            experiment.change(settings)
            self.soon(partial(self.notify, ""))

    def restart(self, experiment: Experiment, scenario: Scenario) -> None:
        """In the runner's thread: start again, keeping the twin. A run that had stopped by itself plays again."""
        known = {key for key in (*SETTINGS, *declared(scenario)) if scenario.equation.has_flow or key[:5] != "flow."}
        contrast = experiment.contrast and {key: value for key, value in experiment.contrast.items() if key in known}
        self.start(scenario, contrast)
        self.runner.playing |= experiment.finished or experiment.breakdown is not None

    def refresh(self) -> None:
        """Draw again, because what the views show has changed."""
        self.ask(lambda _: None)

    def resend(self) -> None:
        """Draw a frame with every part in it, for a page that has seen none of the earlier ones."""
        self.ask(lambda _: self._sent.clear())

    def send(self, **message: Unpack[Message]) -> None:
        """Send a message to the page. From another thread, go through `soon`."""
        self.channel.send(**message)

    def show(self, **places: str | bool) -> None:
        """Bring a `tab` or a `side` panel into view, or open or close a tool."""
        self.param.update(**places)
        self.send(state=places)

    def notify(self, message: object) -> None:
        """Show a remark until it is dismissed or a setting changes. One about a new run goes in `load`'s `then`."""
        self.send(notify=str(message))

    def _failed(self) -> None:
        self.soon(partial(self.notify, "Something went wrong on the server, and the run has paused. Try Restart."))

    def _draw(self, experiment: Experiment, changed: bool) -> None:
        # Traces and text cost more than the field, so they are drawn a few times a second.
        now = time.monotonic()
        self._frames_since_details += 1
        waited = (now - self._details_at) / _SECONDS_BETWEEN_DETAILS
        details = changed or waited > 3 or (waited > 1 and self._frames_since_details >= _FRAMES_BETWEEN_DETAILS)
        if details := details or not self.runner.speed:
            self._details_at, self._frames_since_details = now, 0
        message: Message = {"frame": experiment.time, "models": {}, "text": {}, "state": {}}
        for painter in self.painters:
            painter(experiment, message, details)
        parts: dict[str, Any] = dict(message)
        for name in _SENT_WHEN_CHANGED:
            if name in parts and parts[name] == self._sent.get(name):
                del parts[name]
            elif name in parts:
                self._sent[name] = parts[name]
        packed = pack(parts)
        if changed:
            self.soon(partial(self.channel.send_packed, packed))
        else:
            self.channel.stream(packed)
        for listener in self.on_frame:
            listener(message, packed)

    def on_close(self, closer: Callable[[], None]) -> None:
        """Free something when the visitor leaves. The page is gone by then."""
        self._closers.append(closer)

    def close(self) -> None:
        """Stop the run, and free all that the visitor held."""
        self.runner.close()
        self.channel.close()
        self._callbacks.clear()
        while self._closers:
            self._closers.pop()()
