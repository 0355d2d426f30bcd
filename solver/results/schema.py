"""What a result file holds, and under which names."""

import json
import math
from collections.abc import Iterable
from importlib.metadata import version
from typing import IO, Any

import numpy as np

from solver import analysis
from solver.readers import RESULT_FORMAT
from solver.scenario import Scenario
from solver.simulation import Change, Sample, Stroke

# Each field of a Sample: its name in the file, and its description.
TRACES = {
    "time": ("trace_time", "time of each step"),
    "energy": ("energy", "energy"),
    "mass": ("mass", "integral of u"),
    "max_mobility": ("max_mobility", "largest |M(u)|"),
    "step_size": ("step_size", "step h that led here"),
    "splitting": ("splitting_level", "implicit coefficient of the highest derivative, over kappa"),
    "steps": ("step", "accepted steps so far"),
    "rises": ("rises", "steps so far that raised the energy"),
    "rejections": ("rejections", "rejected steps so far"),
}
COUNTS = ("steps", "rises", "rejections")
# A row of checkpoint/state. The second row, where there is one, is the state before a last step that was cut short.
STATE = (*Sample._fields, "next_step_size", "since_time", "since_steps", "last_error", "evaluations", "has_previous")
SPECTRA = (("spectrum", "previous"), ("detour_spectrum", "detour_previous"))


def create(stream: IO[bytes], scenario: Scenario, measures: bool) -> None:
    """An empty result, for frames on the scenario's grid."""
    import h5netcdf

    grid = scenario.grid
    space = tuple("xyz"[: grid.ndim][::-1])
    with h5netcdf.File(stream, "w") as file:

        def add(name: str, dimensions: tuple[str, ...], text: str, kind: str = "f8", **more: Any) -> Any:
            if dimensions[0] in ("time", "trace_time"):
                rest = [file.dimensions[dimension].size for dimension in dimensions[1:]]
                more["chunks"] = (1, *rest) if rest else (512,)
            variable = file.create_variable(name, dimensions, kind, **more)
            variable.attrs["long_name"] = _characters(text)
            return variable

        file.attrs.update(format=np.int32(RESULT_FORMAT), steps=np.int64(0), evaluations=np.int64(0))
        file.attrs["source"] = _characters(f"Spinodal {version('spinodal')}")
        file.dimensions = {"time": None, "trace_time": None} | dict(zip(space, grid.shape, strict=True))
        for axis, values in grid.coordinates().items():
            add(axis, (axis,), axis, data=values.ravel()).attrs["axis"] = _characters(axis.upper())
        add("time", ("time",), "time").attrs["axis"] = _characters("T")
        add("u", ("time", *space), "film thickness" if scenario.equation.is_film else "phase")
        for field, (name, text) in TRACES.items():
            add(name, ("trace_time",), text, "i8" if field in COUNTS else "f8")
        if measures:
            k = analysis.radial_spectrum(grid, np.zeros(grid.shape))[0]
            file.dimensions["k"] = len(k)
            add("k", ("k",), "wavenumber", data=k)
            add("power", ("time", "k"), "mean power of the modes around k")
            add("growth_rate", ("time", "k"), "linear growth rate on a flat state of the same mean")
            add("length", ("time",), "characteristic length")
            add("domains", ("time",), "number of drops or domains", "i8")
            add("pressure", ("time", *space), "chemical potential w")
        _create_checkpoint(file.create_group("checkpoint"), scenario, space)


def _create_checkpoint(group: Any, scenario: Scenario, space: tuple[str, ...]) -> None:
    modes = {f"k{axis}": size for axis, size in zip(space, scenario.grid.spectral_shape, strict=True)} | {"part": 2}
    group.dimensions = modes | {"row": len(SPECTRA), "item": len(STATE)}
    group.create_variable("state", ("row", "item"), "f8").attrs["items"] = _characters(" ".join(STATE))
    # HDF5 gives a variable room only once it is written, so those that a run does not need cost nothing.
    for name in sum(SPECTRA, ()):
        group.create_variable(name, tuple(modes), "f8")
    if scenario.data is not None:
        axes = {f"start_{axis}": size for axis, size in zip(space, scenario.data.shape, strict=True)}
        group.dimensions.update(axes)
        group.create_variable("start", tuple(axes), "f8", data=scenario.data)


def _characters(text: str) -> np.bytes_:
    """NetCDF's classic kind of text, which every reader knows."""
    return np.bytes_(text)


def measure(scenario: Scenario, u: np.ndarray) -> dict[str, Any]:
    k, power = analysis.radial_spectrum(scenario.grid, u)
    return {
        "power": power,
        "growth_rate": scenario.equation.growth_rate(k, u.mean()),
        "length": analysis.characteristic_length(scenario.grid, u),
        "domains": analysis.count_domains(scenario, u),
        "pressure": analysis.pressure(scenario, u),
    }


def changes_to_json(changes: Iterable[Change]) -> str:
    return json.dumps(
        [
            {"time": time, "settings": settings} | ({"stroke": stroke._asdict()} if stroke else {})
            for time, settings, stroke in changes
        ]
    )


def changes_from_json(text: str) -> tuple[Change, ...]:
    return tuple(
        Change(float(item["time"]), dict(item["settings"]), _stroke(**item["stroke"]) if "stroke" in item else None)
        for item in json.loads(text)
    )


def _stroke(points: list[list[float]], radius: float, value: float, keep_mass: bool) -> Stroke:
    stroke = Stroke(tuple(tuple(map(float, point)) for point in points), float(radius), float(value), bool(keep_mass))
    if not math.isfinite(stroke.radius + stroke.value + sum(map(sum, stroke.points))):
        raise ValueError("a stroke is not finite")
    return stroke
