"""What every study is, and what those that a user runs have besides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from concurrent.futures import Executor
from contextlib import nullcontext
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Self

from solver.errors import InputError
from solver.results import new_file
from solver.scenario import Scenario
from solver.studies.tasks import Outcome, Task

if TYPE_CHECKING:
    import xarray as xr


class Study(ABC):
    """A number of independent tasks, and a place for what they find."""

    size: int
    done = 0

    @abstractmethod
    def task(self, index: int) -> Task:
        """Tasks are started in the order of their indices."""

    @abstractmethod
    def keep(self, index: int, outcome: Outcome) -> None: ...

    def parts(self) -> list[Study]:
        """The studies that this one needs, and then itself."""
        return [self]

    @property
    def finished(self) -> bool:
        return all(part.done == part.size for part in self.parts())


class Report(Study):
    """A study that can state, tabulate and draw what it has found."""

    scenario: Scenario

    @abstractmethod
    def caption(self) -> str:
        """What is being computed."""

    @abstractmethod
    def summary(self) -> str:
        """What was found, in words."""

    @abstractmethod
    def dataset(self) -> xr.Dataset:
        """What was found, as labelled arrays."""

    @abstractmethod
    def rows(self) -> list[dict[str, object]]:
        """What was found, as a table."""

    def run(self, executor: Executor | None = None) -> Self:
        """Compute it all, on one process for each core unless an executor is given."""
        from solver.studies.pool import ProcessPool
        from solver.studies.sweeps import sweep

        with nullcontext(executor) if executor else ProcessPool() as workers:
            for _ in sweep([self], workers):
                pass
        return self

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write it as NetCDF, CSV or PNG, by the name's ending: .nc, .csv or .png."""
        from solver.studies.export import writer_for

        if not self.done:
            raise InputError("Nothing has been computed yet. Call run() first.")
        with new_file(Path(path), overwrite) as draft:
            draft.write_bytes(writer_for(Path(path))(self))

    def __repr__(self) -> str:
        state = self.summary() if self.finished else "Not computed yet: call run()."
        return f"<{type(self).__name__}: {self.caption()} {state}>"

    def _repr_png_(self) -> bytes | None:
        from solver.studies import figures

        return figures.picture(figures.draw(self), 90) if self.finished else None
