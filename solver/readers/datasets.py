"""Reading HDF5 and what is built on it: NetCDF, MATLAB 7.3 and Spinodal's own results."""

import math
from functools import partial
from typing import IO, TYPE_CHECKING

import h5py
import numpy as np

from solver.errors import InputError
from solver.readers.arrays import is_numeric
from solver.readers.candidates import Candidate, check_unpacked, quote

if TYPE_CHECKING:
    import xarray

RESULT_FORMAT = 1


def open_hdf5(stream: IO[bytes]) -> tuple[h5py.File, dict[str, h5py.Dataset]]:
    """The file and its datasets, once it is known that none of them reaches into another file."""
    file = h5py.File(stream, "r")
    links: dict[str, object] = {}
    file.visititems_links(links.__setitem__)
    datasets = {}
    for name, link in links.items():
        outside = isinstance(link, h5py.ExternalLink)
        if isinstance(link, h5py.HardLink) and isinstance(item := file[name], h5py.Dataset):
            outside = bool(item.is_virtual or item.external)
            check_unpacked(math.prod(item.chunks or ()) * item.dtype.itemsize)
            datasets[name] = item
        if outside:
            raise InputError(f"{quote(name)} points into another file. Save the values in the file itself.")
    return file, datasets


def check_format(file: h5py.File) -> None:
    """Refuse a result that a later Spinodal wrote."""
    if (version := int(np.ravel(file.attrs.get("format", 0))[0])) > RESULT_FORMAT:
        raise InputError(f"it has format {version}; this Spinodal reads up to format {RESULT_FORMAT}. Upgrade it.")


def read_hdf5(stream: IO[bytes]) -> dict[str, Candidate]:
    file, datasets = open_hdf5(stream)
    if {"scenario", "format"} <= set(file.attrs) and "u" in datasets:
        check_format(file)
        u = datasets["u"]
        return {"u": Candidate(u.shape[1:], lambda: u[-1], ("This is the last frame of the run.",))}
    if any("DIMENSION_LIST" in dataset.attrs for dataset in datasets.values()):
        import xarray

        check_unpacked(sum(dataset.nbytes for dataset in datasets.values() if dataset.is_scale))
        groups = xarray.open_groups(stream, engine="h5netcdf", phony_dims="access", decode_times=False)
        return {
            f"{path}/{name}".lstrip("/"): candidate
            for path, group in groups.items()
            for name, candidate in _variables(group).items()
        }
    found = {}
    for name, dataset in datasets.items():
        if dataset.shape is None or dataset.dtype.kind not in "biufc" or name.startswith("#"):
            continue
        if "MATLAB_class" not in dataset.attrs:
            found[name] = Candidate(dataset.shape, partial(np.asarray, dataset))
        elif is_numeric(np.bytes_(dataset.attrs["MATLAB_class"]).decode()) and "MATLAB_empty" not in dataset.attrs:
            # MATLAB stores columns first, so HDF5 sees its arrays transposed.
            found[name] = Candidate(dataset.shape[::-1], partial(np.transpose, dataset))
    return found


def read_classic_netcdf(stream: IO[bytes]) -> dict[str, Candidate]:
    import xarray

    if stream.read(4) == b"CDF\x05":
        raise InputError('it is NetCDF in the CDF-5 form. Convert it with "nccopy -k nc4".')
    stream.seek(0)
    return _variables(xarray.open_dataset(stream.read(), engine="scipy", decode_times=False))


def _variables(group: "xarray.Dataset") -> dict[str, Candidate]:
    found = {}
    for name, variable in group.data_vars.items():
        if variable.dtype.kind not in "biufc":
            continue
        time = next((dim for dim in variable.dims if str(dim).lower() in ("t", "time")), None)
        if time is None or variable.sizes[time] == 1:
            found[str(name)] = _oriented(variable)
        elif variable.sizes[time]:
            found[f"{name}[first]"] = _oriented(variable.isel({time: 0}))
            found[f"{name}[last]"] = _oriented(variable.isel({time: -1}))
    return found


def _oriented(variable: "xarray.DataArray") -> Candidate:
    """The variable in the order (z, y, x), with rising coordinates, as far as the file names them."""
    variable, notes = variable.squeeze(), []
    order = list(variable.dims)
    if {str(dim).lower() for dim in order} <= set("xyz"):
        order.sort(key=lambda dim: str(dim).lower(), reverse=True)
    falling = [dim for dim in order if dim in variable.indexes and variable.indexes[dim].is_monotonic_decreasing]
    notes = [f"The coordinate {quote(dim)} falls in the file, so that axis was reversed." for dim in falling]

    def load() -> np.ndarray:
        return variable.load().isel({dim: slice(None, None, -1) for dim in falling}).transpose(*order).to_numpy()

    return Candidate(tuple(variable.sizes[dim] for dim in order), load, tuple(notes))
