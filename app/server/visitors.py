"""Who is here: admission, the idle limit, keeping the run of a visitor who has dropped, and the log of who uses what.

A visitor whose connection ends gives up their place, but their Bokeh session is kept for a while, with its run at
rest. Their page holds a secret key, with which it is loaded again onto that session.
"""

import itertools
import logging
import secrets
import time
from dataclasses import dataclass, field
from typing import Any, Protocol
from urllib.parse import urlsplit

from app.messaging.channel import Channel
from app.server import memory
from app.server.hosting import HOST, LOCAL_NAMES, VISITOR_MB, megabytes_needed

_SECONDS_TO_CONNECT = 60
_SECONDS_BETWEEN_REPORTS = 60
_SECONDS_TO_TIDY, _DEPARTURES_TO_TIDY = 5, 5
_USUAL_IDLE_MINUTES = 30

log = logging.getLogger("spinodal")
_numbers = itertools.count(1)


class Hosted(Protocol):
    """What the server needs of a visitor's `Lab`."""

    channel: Channel
    scenario: Any
    contrast: Any
    runner: Any
    touched: float

    def resend(self) -> None: ...

    def close(self) -> None: ...


@dataclass(eq=False)
class Visitor:
    """One visit, from the first page to the end of its session. Times are those of `time.monotonic`."""

    lab: Hosted
    context: Any  # Bokeh's session context
    who: str  # for the log
    user: str | None  # the name under which they logged in
    idle_minutes: int
    key: str = field(default_factory=secrets.token_urlsafe)
    since: float = field(default_factory=time.monotonic)  # when it last arrived, returned or left
    expected: bool = True  # whether a page has been fetched that has not connected yet
    can_return: bool = False  # whether a page has been given the key
    closed_the_page: bool = False  # as opposed to losing the connection

    @property
    def connected(self) -> bool:
        return bool(self.context.session and self.context.session.connection_count)

    @property
    def megabytes(self) -> float:
        return VISITOR_MB + megabytes_needed(self.lab.scenario) * (1 if self.lab.contrast is None else 2)

    def usage(self) -> str:
        """A line for the log. Titles, formulas and file names are the visitor's own, and stay out of it."""
        scenario, runner = self.lab.scenario, self.lab.runner
        grid = "x".join(map(str, scenario.grid.points))
        return f"{self.who}: {scenario.equation.name} on {grid}, {runner.cpu_seconds:.1f} s of solver time"

    def greet(self, _value: None) -> None:
        """Give a page that has just loaded a new key, so that one which was seen in an address is of no use."""
        if self.can_return:
            self.lab.resend()
        else:
            self.context.session.block_expiration()
        self.key = secrets.token_urlsafe()
        self.lab.channel.send(visit={"key": self.key, "resumed": self.can_return})
        self.can_return, self.expected = True, False


_present: list[Visitor] = []
_kept: list[Visitor] = []  # those who may come back, the earliest to leave first
_departures: list[float] = []  # since the last tidying
_reported = time.monotonic()


def has_room() -> bool:
    """Whether one more visitor can have a place."""
    sweep()
    if len(_present) >= HOST.visitors:
        # A page that was fetched and never opened, as by a link preview, gives way to a real visitor.
        unopened = [v for v in _present if not v.connected and time.monotonic() - v.since > _SECONDS_TO_CONNECT / 4]
        if not unopened:
            log.warning("A visitor was turned away: %d are here already.", len(_present))
            return False
        _leave(unopened[0], "never connected")
    return True


def admit(lab: Hosted, context: Any, user: str | None) -> Visitor:
    """Give a place to the visitor of a new session."""
    names = [str(name) for name in (user, context.request.remote_ip) if name]
    is_local = urlsplit(f"//{context.request.host}").hostname in LOCAL_NAMES and not HOST.names
    idle_minutes = HOST.idle_minutes if HOST.idle_minutes is not None else 0 if is_local else _USUAL_IDLE_MINUTES
    _present.append(visitor := Visitor(lab, context, f"Visitor {next(_numbers)} {names!r}", user, idle_minutes))
    lab.channel.on("hello", visitor.greet)
    lab.channel.template_variables["visit_key"] = visitor.key
    log.info("%s arrived; %d here.", visitor.who, len(_present))
    return visitor


def with_key(key: str) -> Visitor | None:
    """The visitor, here or kept, who has this key."""
    return next((v for v in _present + _kept if secrets.compare_digest(v.key.encode(), key.encode())), None)


def of_session(session: Any) -> Visitor | None:
    """The visitor, here or kept, who has this Bokeh session."""
    return next((visitor for visitor in _present + _kept if visitor.context.session is session), None)


def take_back(visitor: Visitor) -> bool:
    """Get ready for a visitor's new page, in place of any that is still connected. False if there is no room."""
    if visitor in _kept:
        if not has_room() or visitor not in _kept:
            return False
        _kept.remove(visitor)
        _present.append(visitor)
        log.info("%s came back; %d here.", visitor.who, len(_present))
    visitor.lab.channel.hang_up("This run has moved to another tab.")
    visitor.lab.runner.suspend()
    visitor.since = visitor.lab.touched = time.monotonic()
    visitor.expected = True
    return True


def sweep() -> None:
    """Attend to those who have gone or idled, once a second. Bokeh itself notices a closed tab after half a minute."""
    global _reported
    now = time.monotonic()
    if _departures and (now - _departures[0] > _SECONDS_TO_TIDY or len(_departures) >= _DEPARTURES_TO_TIDY):
        _tidy(now)
    for visitor in _present.copy():
        lab = visitor.lab
        if lab.runner.active:
            lab.touched = now
        if not visitor.connected:
            expected = visitor.expected and (visitor.can_return or not lab.channel.greeted)
            if not expected or now - visitor.since > _SECONDS_TO_CONNECT:
                _leave(visitor, "left")
        elif visitor.idle_minutes and now - lab.touched > 60 * visitor.idle_minutes:
            minutes = f"{visitor.idle_minutes} minute{'s' * (visitor.idle_minutes > 1)}"
            lab.channel.hang_up(f"This lab was closed after {minutes} without use, to make room for others.")
            _leave(visitor, "idled")
    _trim_kept(now)
    if now - _reported > _SECONDS_BETWEEN_REPORTS:
        _reported = now
        for visitor in _present:
            log.info("%s, %s.", visitor.usage(), "playing" if visitor.lab.runner.active else "at rest")


def _leave(visitor: Visitor, why: str) -> None:
    _present.remove(visitor)
    log.info("%s; %s, %d here.", visitor.usage(), why, len(_present))
    if visitor.can_return and HOST.keep_minutes:
        visitor.lab.runner.suspend()
        visitor.since = time.monotonic()
        _kept.append(visitor)
    else:
        release(visitor)


def _trim_kept(now: float) -> None:
    """Give up the runs that have waited too long, and any too many: first those whose pages were closed on purpose."""
    for visitor in _kept.copy():
        if now - visitor.since > 60 * HOST.keep_minutes:
            release(visitor)
    while len(_kept) > HOST.visitors or sum(visitor.megabytes for visitor in _kept) > HOST.kept_mb:
        release(max(_kept, key=lambda visitor: visitor.closed_the_page))


def _tidy(now: float) -> None:
    # Bokeh lets go of a page a moment after its visitor leaves, so the latest departures get another round.
    _departures[:] = [now] * (now - _departures[-1] < _SECONDS_TO_TIDY)
    memory.give_back()


def release(visitor: Visitor) -> None:
    """End a visit for good, and free all that it holds."""
    for group in (_present, _kept):
        if visitor in group:
            group.remove(visitor)
    _departures.append(time.monotonic())
    visitor.lab.close()
    if session := visitor.context.session:
        if visitor.can_return:
            session.unblock_expiration()
        session.request_expiration()


def release_all() -> None:
    """End every visit, as the server stops."""
    for visitor in _present:
        log.info("%s; the server stopped.", visitor.usage())
    for visitor in _present + _kept:
        release(visitor)
