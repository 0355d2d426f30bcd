"""A study as a file: NetCDF, CSV or PNG."""

import csv
import io
import tempfile
from collections.abc import Callable
from pathlib import Path

from solver.errors import InputError
from solver.readers import RESULT_FORMAT
from solver.studies.study import Report


def _netcdf(study: Report) -> bytes:
    dataset, scenario = study.dataset(), study.scenario
    dataset.attrs |= {"scenario": scenario.to_toml(), "format": RESULT_FORMAT, "summary": study.summary()}
    if scenario.data is not None:
        dataset["start"] = ([f"start_{axis}" for axis in "zyx"[-scenario.data.ndim :]], scenario.data)
    with tempfile.TemporaryDirectory() as folder:
        dataset.to_netcdf(path := Path(folder, "study.nc"), engine="h5netcdf")
        return path.read_bytes()


def _csv(study: Report) -> bytes:
    rows, text = study.rows(), io.StringIO()
    if rows:
        writer = csv.DictWriter(text, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return text.getvalue().encode()


def _png(study: Report) -> bytes:
    from solver.studies import figures

    return figures.picture(figures.draw(study))


WRITERS = {".nc": _netcdf, ".csv": _csv, ".png": _png}


def writer_for(path: Path) -> Callable[[Report], bytes]:
    if path.suffix.lower() not in WRITERS:
        raise InputError(f'Cannot write "{path}": the name must end in {", ".join(WRITERS)}.')
    return WRITERS[path.suffix.lower()]
