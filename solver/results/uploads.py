"""Finding out what an uploaded file is: a scenario, a result, or data to start from."""

import base64
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from solver.errors import InputError
from solver.grids import describe_shape, mirror, resample, seam_warning
from solver.readers import list_variables, quote, read_with_notes
from solver.scenario import Scenario
from solver.simulation import Checkpoint, Sample

_MOST_VARIABLES = 200


@dataclass
class Upload:
    """One of `scenario`, `checkpoint` and `values` is set, unless a variable has yet to be chosen."""

    scenario: Scenario | None = None
    checkpoint: Checkpoint | None = None
    samples: list[Sample] = field(default_factory=list)
    values: np.ndarray | None = None
    variables: dict[str, tuple[int, ...]] = field(default_factory=dict)
    variable: str = ""
    problem: str = ""  # why the chosen variable cannot be used
    notes: tuple[str, ...] = ()
    seam: str = ""
    extremes: tuple[float, float] = (0, 0)
    range: list[float] = field(default_factory=list)  # one that suits the equation
    needs_range: bool = False
    pictures: tuple[str, ...] = ()  # data URIs: as it is, and mirrored


def examine(path: Path, name: str, scenario: Scenario, most_points: int, variable: str | None = None) -> Upload:
    """`name` is the visitor's name for the file, and `scenario` the run that data would start.

    With a `variable`, even an empty one, a result is read as data. No array of more than `most_points` comes back.
    """
    from solver.results.result import NotAResult

    content = path.read_bytes() if path.exists() else b""
    # Notepad adds .txt to a name unless it is told not to.
    if name.lower().endswith((".toml", ".toml.txt")):
        try:
            return Upload(scenario=Scenario.from_toml(content))
        except InputError as error:
            raise InputError(f"Cannot open {quote(name)}: {error}") from None
    if variable is None:
        with suppress(NotAResult):
            return _result(content, name, most_points)
    return _data(content, name, scenario, most_points, variable)


def _result(content: bytes, name: str, most_points: int) -> Upload:
    from solver.results.result import Result

    with Result(content, name=name) as result:
        start = result.origin.data
        if (points := max(result.scenario.grid.size, 0 if start is None else start.size)) > most_points:
            raise InputError(f"This result has {points:,} points, too many for this server. Use spinodal resume.")
        picture = _picture(result.field(-1), result.scenario)
        return Upload(checkpoint=result.checkpoint(), samples=result.samples(), pictures=(picture,))


def _data(content: bytes, name: str, scenario: Scenario, most_points: int, variable: str | None) -> Upload:
    from solver.analysis import middle_slice

    # Listing a table's variables means reading it, so the usual file with one array is read at the first try.
    try:
        reading = read_with_notes(content, name=name, variable=variable)
    except InputError as error:
        variables = dict(list(list_variables(content, name=name).items())[:_MOST_VARIABLES])
        if len(variables) == 1 and variable and variable not in variables:
            return _data(content, name, scenario, most_points, None)
        if len(variables) == 1:
            raise
        return Upload(variables=variables, variable=variable or "", problem=str(error) if variable else "")
    values, notes = reading.values, reading.notes
    if values.size > most_points:
        scale = (most_points / values.size) ** (1 / values.ndim)
        notes += (f"It was resampled from {describe_shape(values.shape)} points, to fit this server's memory.",)
        values = resample(values, tuple(max(int(size * scale), 2) for size in values.shape))
    upload = Upload(values=values, variables=dict(list(reading.variables.items())[:_MOST_VARIABLES]))
    upload.variable, upload.notes = variable or "", notes
    upload.seam = (seam_warning(values) or "").replace(" (initial.mirror = true)", "")
    upload.extremes = lowest, highest = float(values.min()), float(values.max())
    low, high = scenario.equation.phases(scenario.initial.mean)
    floor, ceiling = scenario.equation.domain(scenario.initial.mean)
    upload.range = [float(f"{low + share * (high - low):.2g}") for share in (0.2, 0.7)]
    upload.needs_range = lowest <= max(floor, low - 3 * (high - low)) or highest >= min(
        ceiling, high + 3 * (high - low)
    )
    shown = middle_slice(values)
    upload.pictures = _picture(shown, scenario), _picture(mirror(shown), scenario)
    return upload


def _picture(u: np.ndarray, scenario: Scenario) -> str:
    from solver.analysis import preview

    png = preview(u, scenario.equation.is_film)
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"
