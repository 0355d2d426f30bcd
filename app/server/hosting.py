"""What the host allows. Each field is set by an environment variable: `visitors` by SPINODAL_VISITORS, and so on."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, fields

from solver.errors import InputError
from solver.limits import CORES

# The most arrays of the grid's size that a run holds, with the page's fewest checkpoints and its copies for drawing.
_ARRAYS = 30


@dataclass(frozen=True)
class Host:
    hostname: str = ""  # the public names of the server, separated by commas
    visitors: int = 40
    grid_points: int = 2**21
    memory_mb: int = 512  # for each visitor
    studies: int = 8  # running or queued at once
    idle_minutes: int = 0  # 0 is no limit; 30 is the default where there is a public name
    workers: int = min(CORES, 8)
    scheduler: str = ""
    content: str = ""  # a folder of further presets and lessons

    @classmethod
    def from_environment(cls, environment: Mapping[str, str]) -> "Host":
        values: dict = {"idle_minutes": 30} if environment.get("SPINODAL_HOSTNAME") else {}
        for field in fields(cls):
            name = f"SPINODAL_{field.name.upper()}"
            if not (text := environment.get(name, "").strip()):
                continue
            least = int(field.name != "idle_minutes")
            if field.type is int and not (text.isdecimal() and int(text) >= least):
                raise InputError(f"{name}={text}: must be a whole number, at least {least}.")
            values[field.name] = int(text) if field.type is int else text
        return cls(**values)

    def check_grid(self, points: int, runs: int = 1) -> None:
        if points > self.grid_points:
            message = f"This grid has {points:,} points; this server allows {self.grid_points:,}."
        elif (needed := runs * points * 8 * _ARRAYS / 2**20) > self.memory_mb:
            message = f"This needs about {needed:,.0f} MB; this server allows each visitor {self.memory_mb:,} MB."
        else:
            return
        raise InputError(f"{message} Use fewer points, or `spinodal run` on your own machine.", "grid.points")


HOST = Host.from_environment(os.environ)
