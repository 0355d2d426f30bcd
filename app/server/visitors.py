"""Who is here: admission, the idle limit, freeing what a visitor held, and the log of who uses what."""

import itertools
import logging
import time
from dataclasses import dataclass, field
from typing import Any

from app.server import memory
from app.server.hosting import HOST
from app.session.lab import Lab

_SECONDS_TO_CONNECT = 60
_SECONDS_BETWEEN_REPORTS = 60
_SECONDS_TO_TIDY, _DEPARTURES_TO_TIDY = 5, 5

log = logging.getLogger("spinodal")
_numbers = itertools.count(1)


@dataclass
class _Visitor:
    lab: Lab
    context: Any  # Bokeh's session context
    who: str
    arrived: float = field(default_factory=time.monotonic)

    @property
    def connected(self) -> bool:
        return bool(self.context.session and self.context.session.connection_count)

    def usage(self) -> str:
        # Titles, formulas and file names are the visitor's own, and stay out of the log.
        scenario, runner = self.lab.scenario, self.lab.runner
        grid = "x".join(map(str, scenario.grid.points))
        return f"{self.who}: {scenario.equation.name} on {grid}, {runner.cpu_seconds:.1f} s of solver time"


_present: list[_Visitor] = []
_departures: list[float] = []  # since the last tidying
_reported = time.monotonic()


def has_room() -> bool:
    sweep()
    if len(_present) >= HOST.visitors:
        # A page that was fetched and never opened, as by a link preview, gives way to a real visitor.
        unopened = [v for v in _present if not v.connected and time.monotonic() - v.arrived > _SECONDS_TO_CONNECT / 4]
        if not unopened:
            log.warning("A visitor was turned away: %d are here already.", len(_present))
            return False
        _release(unopened[0], "never connected")
    return True


def admit(lab: Lab, context: Any, user: str | None) -> None:
    names = [str(name) for name in (user, context.request.remote_ip) if name]
    _present.append(visitor := _Visitor(lab, context, f"Visitor {next(_numbers)} {names!r}"))
    log.info("%s arrived; %d here.", visitor.who, len(_present))


def sweep() -> None:
    """Free those who have gone or idled. Bokeh itself notices a closed tab only after half a minute."""
    global _reported
    now = time.monotonic()
    if _departures and (now - _departures[0] > _SECONDS_TO_TIDY or len(_departures) >= _DEPARTURES_TO_TIDY):
        _tidy(now)
    for visitor in _present.copy():
        lab = visitor.lab
        if lab.runner.active:
            lab.touched = now
        if not visitor.connected:
            if lab.channel.greeted or now - visitor.arrived > _SECONDS_TO_CONNECT:
                _release(visitor, "left")
        elif HOST.idle_minutes and now - lab.touched > 60 * HOST.idle_minutes:
            lab.touched = now
            lab.soon(lambda idler=visitor: _dismiss(idler))  # type: ignore[misc]
    if now - _reported > _SECONDS_BETWEEN_REPORTS:
        _reported = now
        for visitor in _present:
            log.info("%s, %s.", visitor.usage(), "playing" if visitor.lab.runner.active else "at rest")


def _tidy(now: float) -> None:
    # Bokeh lets go of a page a moment after its visitor leaves, so the latest departures get another round.
    _departures[:] = [now] * (now - _departures[-1] < _SECONDS_TO_TIDY)
    memory.give_back()


def _dismiss(visitor: _Visitor) -> None:
    minutes = f"{HOST.idle_minutes} minute{'s' * (HOST.idle_minutes > 1)}"
    visitor.lab.channel.send(ended=f"This lab was closed after {minutes} without use, to make room for others.")
    _release(visitor, "idled")


def _release(visitor: _Visitor, why: str) -> None:
    if visitor in _present:
        _present.remove(visitor)
        _departures.append(time.monotonic())
        log.info("%s; %s, %d here.", visitor.usage(), why, len(_present))
        visitor.lab.close()
        if visitor.context.session:
            visitor.context.session.request_expiration()


def release_all() -> None:
    for visitor in _present.copy():
        _release(visitor, "the server stopped")
