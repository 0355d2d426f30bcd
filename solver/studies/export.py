"""A study as a file: NetCDF, CSV or PNG."""

import csv
import io
import tempfile
from pathlib import Path

from solver.files.datasets import RESULT_FORMAT
from solver.studies.convergence import Convergence
from solver.studies.ensemble import Ensemble
from solver.studies.stability import StabilityMap

Exportable = StabilityMap | Convergence | Ensemble


def _netcdf(study: Exportable) -> bytes:
    dataset, scenario = study.dataset(), study.scenario
    dataset.attrs |= {"scenario": scenario.to_toml(), "format": RESULT_FORMAT, "summary": study.summary()}
    if scenario.data is not None:
        dataset["start"] = ([f"start_{axis}" for axis in "zyx"[-scenario.data.ndim :]], scenario.data)
    with tempfile.TemporaryDirectory() as folder:
        dataset.to_netcdf(path := Path(folder, "study.nc"), engine="h5netcdf")
        return path.read_bytes()


def _csv(study: Exportable) -> bytes:
    rows, text = study.rows(), io.StringIO()
    if rows:
        writer = csv.DictWriter(text, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return text.getvalue().encode()


def _png(study: Exportable) -> bytes:
    from solver.studies import figures

    return figures.picture(figures.draw(study))


WRITERS = {".nc": _netcdf, ".csv": _csv, ".png": _png}
