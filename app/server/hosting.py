"""What the host allows. Each field is set by an environment variable: `visitors` by SPINODAL_VISITORS, and so on."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from solver.errors import InputError
from solver.limits import CORES, usable_memory

if TYPE_CHECKING:
    from solver import Scenario

_ARRAYS = 30  # of the grid's size, in a run of one field with the page's fewest checkpoints and its copies for drawing
_CHECKPOINTS, _COPIES_FOR_DRAWING = 6, 4
_FEWEST_ITERATES = 3
LOCAL_NAMES = ("localhost", "127.0.0.1", "::1")
_SERVER_MB, _WORKER_MB, VISITOR_MB = 350, 200, 12  # about what each takes on the default preset
_SMALL_MB = 1000
_MAY_BE_ZERO = ("idle_minutes", "keep_minutes", "followers")
_NAME = re.compile(r"(?:https?://)?((?:[\w*.-]+|\[[0-9a-f:]+\])(?::\d+)?)(?:/.*)?")


@dataclass(frozen=True)
class Host:
    """The host's settings. docs/hosting.md explains each."""

    hostname: str = ""  # the public names of the server, separated by commas
    visitors: int = 40
    followers: int = 300  # of all lectures together
    grid_points: int = 2**21
    memory_mb: int = 512  # for each visitor
    total_mb: int = 4096  # for the whole server, from which the other defaults follow
    studies: int = 8  # running or queued at once
    idle_minutes: int | None = None  # 0 is no limit; None is 30, but no limit for a visitor on this machine
    keep_minutes: int = 10  # how long a run waits for a visitor whose connection has dropped
    workers: int = min(CORES, 8)
    scheduler: str = ""
    content: str = ""  # a folder of further presets and lessons

    @classmethod
    def from_environment(cls, environment: Mapping[str, str]) -> "Host":
        """The settings in these variables, with defaults that suit the machine or the container."""
        given: dict[str, Any] = {}
        for field in fields(cls):
            name = f"SPINODAL_{field.name.upper()}"
            if not (text := environment.get(name, "").strip()):
                continue
            least = int(field.name not in _MAY_BE_ZERO)
            if field.type is not str and not (text.isdecimal() and int(text) >= least):
                raise InputError(f"{name}={text}: must be a whole number, at least {least}.")
            given[field.name] = text if field.type is str else int(text)
        given["hostname"] = ",".join(_bare_name(name) for name in given.get("hostname", "").split(",") if name.strip())
        total = given.get("total_mb") or int(min(usable_memory() / 2**20, 2**20))
        spare = total - _SERVER_MB
        fitting: dict[str, Any] = {
            "total_mb": total,
            "visitors": min(max(spare // VISITOR_MB, 4), cls.visitors),
            "memory_mb": min(max(spare // 4, 64), cls.memory_mb),
            "workers": min(max(spare // _WORKER_MB - 1, 1), cls.workers),
        }
        return cls(**fitting | given)

    @property
    def names(self) -> list[str]:
        """The public names, each as "host" or "host:port"."""
        return self.hostname.split(",") if self.hostname else []

    @property
    def is_small(self) -> bool:
        """Whether memory is so short that no process should wait around for work."""
        return self.total_mb < _SMALL_MB

    @property
    def kept_mb(self) -> float:
        """The memory for all the runs that wait for their visitors. The largest run allowed always fits."""
        return max(min(self.total_mb / 4, 1024), self.memory_mb + VISITOR_MB)

    def check_grid(self, points: int, runs: int = 1) -> None:
        """Refuse this many runs of one field on so many points, if they are too large."""
        self._check(points, runs * points * 8 * _ARRAYS / 2**20)

    def check_memory(self, scenarios: Sequence["Scenario"]) -> None:
        """Refuse one visitor's runs of these scenarios, if they are too large."""
        self._check(max(scenario.grid.size for scenario in scenarios), sum(map(megabytes_needed, scenarios)))

    def fit(self, scenario: "Scenario", contrast: Mapping[str, Any] | None = None) -> "Scenario":
        """The scenario, with a lower `scheme.history` if only that lets it and its twin fit. Refuses what cannot."""
        while True:
            runs = [scenario] if contrast is None else [scenario, scenario.replace(contrast)]
            history = max((run.scheme.history for run in runs if run.is_auto), default=0)
            if history <= _FEWEST_ITERATES or sum(map(megabytes_needed, runs)) <= self.memory_mb:
                break
            scenario = scenario.replace({"scheme.history": history - 1})
        self.check_memory(runs)
        return scenario

    def _check(self, points: int, megabytes: float) -> None:
        if points > self.grid_points:
            message = f"This grid has {points:,} points; this server allows {self.grid_points:,}."
        elif megabytes > self.memory_mb:
            message = f"This needs about {megabytes:,.0f} MB; this server allows each visitor {self.memory_mb:,} MB."
        else:
            return
        raise InputError(f"{message} Use fewer points, or `spinodal run` on your own machine.", "grid.points")


def megabytes_needed(scenario: "Scenario") -> float:
    """About how much memory a run of this scenario takes on the page."""
    # Late, so that a wrong setting is reported before Numba is loaded.
    from solver.simulation import arrays_needed

    past = _CHECKPOINTS * (4 if scenario.is_auto else 2) * scenario.equation.unknowns
    arrays = arrays_needed(scenario) + past + _COPIES_FOR_DRAWING * len(scenario.equation.field_names)
    return 8 * scenario.grid.size * arrays / 2**20


def _bare_name(text: str) -> str:
    """The host and port of an address, as a browser sends them: "https://Lab.org:443/app" gives "lab.org"."""
    if not (found := _NAME.fullmatch(text.strip().lower())):
        raise InputError(f"SPINODAL_HOSTNAME={text.strip()}: must be a name like lab.example.org or 10.0.0.5:5006.")
    return re.sub(r":(80|443)$", "", found[1])


HOST = Host.from_environment(os.environ)
