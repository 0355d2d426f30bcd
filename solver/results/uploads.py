"""Finding out what an uploaded file is: a scenario, a result, or data to start from."""

import base64
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from solver.errors import InputError
from solver.grids import describe_shape, mirror, resample, seam_warning
from solver.readers import Reading, Size, VariableError, quote, read_with_notes
from solver.scenario import Scenario, start_of
from solver.simulation import Checkpoint, Sample

_MOST_VARIABLES = 200


class Rescaling(NamedTuple):
    """A `range` that suits a field of the equation, and whether the data is so far from it that it is `needed`."""

    range: list[float]
    needed: bool


@dataclass
class Upload:
    """One of `scenario`, `checkpoint` and `values` is set, unless a variable or the filling of gaps awaits a choice."""

    scenario: Scenario | None = None
    checkpoint: Checkpoint | None = None
    samples: list[Sample] = field(default_factory=list)
    values: np.ndarray | None = None
    variables: dict[str, tuple[int, ...]] = field(default_factory=dict)
    variable: str = ""
    problem: str = ""  # why the chosen variable cannot be used
    has_gaps: bool = False  # whether values are missing, or were until they were filled in
    notes: tuple[str, ...] = ()
    seam: str = ""
    size: Size | None = None
    unit: str = ""
    extremes: tuple[float, float] = (0, 0)
    rescalings: dict[str, Rescaling] = field(default_factory=dict)  # for each field
    pictures: dict[tuple[bool, bool], str] = field(default_factory=dict)  # data URIs, by (flipped, mirrored)


def examine(
    path: Path, name: str, scenario: Scenario, most_points: int, variable: str | None = None, fill: bool = False
) -> Upload:
    """`name` is the visitor's name for the file, and `scenario` the run that data would start.

    With a `variable`, even an empty one, a result is read as data. No more than `most_points` values come back.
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
    return _data(content, name, scenario, most_points, variable or "", fill)


def _result(content: bytes, name: str, most_points: int) -> Upload:
    from solver.results.result import Result

    with Result(content, name=name) as result:
        start = result.origin.data
        count = max(result.scenario.grid.size * len(result.names), 0 if start is None else start.size)
        if count > most_points:
            raise InputError(
                f"A frame of this result has {count:,} values, too many for this server. Use spinodal resume."
            )
        pictures = {(False, False): _picture(result.field(-1), result.scenario)}
        return Upload(checkpoint=result.checkpoint(), samples=result.samples(), pictures=pictures)


def _data(content: bytes, name: str, scenario: Scenario, most_points: int, variable: str, fill: bool) -> Upload:
    try:
        reading = read_with_notes(content, name=name, variable=variable, fill=fill)
    except VariableError as error:
        has_gaps, is_unchosen = error.key == "initial.fill", error.key == "initial.variable"
        if len(error.variables) == 1 and is_unchosen and variable:
            return _data(content, name, scenario, most_points, "", fill)
        if len(error.variables) == 1 and not has_gaps:
            raise InputError(str(error)) from None
        upload = Upload(variables=error.variables, variable="" if is_unchosen else error.variable, has_gaps=has_gaps)
        upload.problem = "" if is_unchosen and not variable else str(error)
    else:
        upload = _preview(reading, scenario, most_points)
    upload.variables = dict(islice(upload.variables.items(), _MOST_VARIABLES))
    return upload


def _preview(reading: Reading, scenario: Scenario, most_points: int) -> Upload:
    from solver.analysis import middle_slice

    values, upload = reading.values, Upload(variables=reading.variables, variable=reading.variable)
    upload.size, upload.unit, upload.notes = reading.size, reading.unit, reading.notes
    upload.has_gaps, upload.seam = bool(reading.filled), seam_warning(values, scenario.grid.walls) or ""
    if values.size > most_points:
        scale = (most_points / values.size) ** (1 / values.ndim)
        upload.notes += (f"It was resampled from {describe_shape(values.shape)} points, to fit this server's memory.",)
        values = resample(values, tuple(max(int(size * scale), 2) for size in values.shape), scenario.grid.walls)
    upload.values, upload.extremes = values, (float(values.min()), float(values.max()))
    upload.rescalings = {name: _rescaling(scenario, name, *upload.extremes) for name in scenario.equation.field_names}
    shown = middle_slice(values)
    shown = shown[tuple(slice(None, None, size // 1024 + 1) for size in shown.shape)]
    for flipped, turned in ((False, shown), (True, shown[::-1])):
        upload.pictures[flipped, False] = _picture(turned, scenario)
        upload.pictures[flipped, True] = _picture(mirror(turned), scenario)
    return upload


def _rescaling(scenario: Scenario, name: str, lowest: float, highest: float) -> Rescaling:
    equation = scenario.equation
    means = [start_of(scenario, each)[1].mean for each in equation.field_names]
    (low, high), (floor, ceiling) = equation.phases(means, name), equation.domain(means, name)
    reach = 3 * (high - low)
    needed = lowest <= max(floor, low - reach) or highest >= min(ceiling, high + reach)
    # Heights in metres are positive, and far too thin for any film.
    needed = needed or 0 < max(abs(lowest), abs(highest)) < 1e-4 * (high - low)
    return Rescaling([float(f"{low + share * (high - low):.2g}") for share in (0.2, 0.7)], needed)


def _picture(u: np.ndarray, scenario: Scenario) -> str:
    from solver.analysis import preview

    png = preview(u, scenario.equation.is_film)
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"
