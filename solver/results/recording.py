"""Running a simulation into a result file, and making a recorded run's changes again."""

from collections import deque
from collections.abc import Callable, Iterable
from contextlib import closing
from os import PathLike
from pathlib import Path

from solver.errors import Breakdown, InputError, WriteFailure
from solver.results.writer import ResultWriter
from solver.simulation import Change, Interrupted, Simulation, warn_of_doubts


def record(
    simulation: Simulation, path: str | PathLike[str], *, overwrite: bool = False, measures: bool = False
) -> None:
    """Run a simulation on to its end, into a NetCDF file. After a `Breakdown` the file ends with the last good state.

    With `measures`, each frame is stored with its spectrum, length, number of domains and pressure.
    """

    def proceed() -> bool:
        warn_of_doubts(simulation)
        return True

    record_with(simulation, Path(path), overwrite=overwrite, measures=measures, proceed=proceed)
    warn_of_doubts(simulation)


def record_with(
    simulation: Simulation,
    path: Path,
    *,
    changes: Iterable[Change] = (),
    overwrite: bool = False,
    measures: bool = False,
    every: float | None = None,
    proceed: Callable[[], bool] = lambda: True,
) -> None:
    """Step to the end, or until `proceed` says no or a step is interrupted, making each of `changes` at its time.

    With `every`, frames are stored that far apart in time instead of at the scenario's times; the steps are the same.
    """
    waiting = deque(changes)
    make_due_changes(simulation, waiting)
    # A file has one grid, so it begins where the last grid does.
    while any("grid.points" in change.settings for change in waiting) and not simulation.finished and proceed():
        simulation.step()
        make_due_changes(simulation, waiting)

    flow = any(key.startswith("flow.") for change in waiting for key in change.settings)
    with closing(ResultWriter(path, simulation.scenario, overwrite=overwrite, measures=measures, flow=flow)) as writer:

        def commit() -> None:
            try:
                writer.commit(simulation.checkpoint(), simulation.frame())
            except OSError as error:
                kept = "" if writer.saved_time is None else f" It holds the run up to t = {writer.saved_time:g}."
                raise WriteFailure(f'Cannot write "{path}": {error.strerror}.{kept}') from error

        writer.add_sample(simulation.sample)
        writer.add_frame(simulation.frame(), simulation.scenario)
        try:
            while not simulation.finished and proceed():
                if writer.due:
                    commit()
                before = simulation.time
                simulation.step()
                stored = simulation.time // every > before // every if every else simulation.on_frame
                make_due_changes(simulation, waiting)
                writer.add_sample(simulation.sample)
                if stored or simulation.finished:
                    writer.add_frame(simulation.frame(), simulation.scenario)
        except Interrupted:
            pass
        except (Breakdown, InputError):
            commit()
            raise
        commit()


def make_due_changes(simulation: Simulation, waiting: deque[Change]) -> None:
    while waiting and waiting[0].time <= simulation.time + 1e-9 * simulation.sample.step_size:
        change = waiting.popleft()
        simulation.change(change.settings)
        if change.stroke:
            simulation.brush(change.stroke)
