"""What the attributes of a NetCDF or HDF5 variable mean, by the CF (Climate and Forecast) conventions."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from solver.readers.coordinates import TIME, role_of
from solver.readers.dimensions import CHANNEL, Dimension

# What NetCDF leaves where nothing was written, by kind and size of number. Bytes have no such mark.
_DEFAULT_FILL = {
    "f4": np.float32(9.969209968386869e36),
    "f8": 9.969209968386869e36,
    "i2": -32767,
    "i4": -2147483647,
    "i8": -9223372036854775806,
    "u2": 65535,
    "u4": 4294967295,
    "u8": 18446744073709551614,
}
_MARKS = ("_FillValue", "missing_value", "nodata", "NoData", "NODATA_value", "no_data")
_CHANNELS = ("c", "channel", "band", "component", "species", "field", "variable", "member", "seed", "rgb")
_SHORT_NAMES = {"nx": "x", "ny": "y", "nz": "z", "nt": TIME}


def attribute_text(value: object) -> str:
    """An attribute as text. NetCDF has two kinds of text, and a copy of a file may hold the other."""
    if isinstance(value, np.ndarray):
        return " ".join(map(attribute_text, value.ravel()[:100]))
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def helpers_of(attributes: Iterable[Mapping[str, Any]]) -> set[str]:
    """The variables that others name as their coordinates or cell bounds, and which are therefore no fields."""
    keys = ("coordinates", "bounds")
    return {name for one in attributes for key in keys for name in attribute_text(one.get(key, "")).split()}


def named_dimension(
    name: str,
    size: int,
    coordinates: np.ndarray | None = None,
    attributes: Mapping[str, Any] | None = None,
    grows: bool = False,
) -> Dimension:
    """A dimension with the role that its name or its coordinate's attributes give. One that `grows` is time."""
    axis, meaning, unit = (
        attribute_text((attributes or {}).get(key, "")) for key in ("axis", "standard_name", "units")
    )
    role = role_of(axis) or role_of(name) or role_of(meaning) or _SHORT_NAMES.get(name.lower())
    if name.lower().removesuffix("s") in _CHANNELS or name.lower() in _CHANNELS:
        role = CHANNEL
    if not role and (grows or " since " in unit):
        role = TIME
    return Dimension(name, size, role, coordinates, unit)


def unpack(stored: np.ndarray, attributes: Mapping[str, Any], is_netcdf: bool) -> np.ndarray:
    """The values that `stored` stands for: scaled, with NaN or a mask where they are missing or not valid."""

    def numbers(key: str) -> np.ndarray:
        values = np.ravel(attributes.get(key, []))
        return values if values.dtype.kind in "iuf" else np.empty(0)

    marks = [mark for key in _MARKS for mark in numbers(key)[:10]]
    if is_netcdf and "_FillValue" not in attributes and (kind := stored.dtype.str[1:]) in _DEFAULT_FILL:
        marks.append(_DEFAULT_FILL[kind])
    missing = np.zeros(stored.shape, bool)
    with np.errstate(over="ignore"):
        for mark in marks:
            missing |= stored == (stored.dtype.type(mark) if stored.dtype.kind == "f" else mark)
    packing = {key: numbers(key)[0] for key in ("scale_factor", "add_offset") if len(numbers(key))}
    if "_Unsigned" in attributes:
        packing["_Unsigned"] = attribute_text(attributes["_Unsigned"])
    values, dimensions = stored, [f"axis {number}" for number in range(stored.ndim)]
    if packing:
        import xarray

        values = xarray.decode_cf(xarray.Dataset({"values": (dimensions, stored, packing)}))["values"].to_numpy()
    for bounds, outside in (
        ([*numbers("valid_min"), *numbers("valid_range")[:1]], np.less),
        ([*numbers("valid_max"), *numbers("valid_range")[1:]], np.greater),
    ):
        for bound in bounds if "_Unsigned" not in packing else ():
            # A bound that is a float, for integers, is meant for the values once scaled.
            missing |= outside(values if bound.dtype.kind == "f" and stored.dtype.kind != "f" else stored, bound)
    if not missing.any():
        return values
    # A mark that has been scaled would mean nothing in a message.
    return np.where(missing, np.nan, values) if packing else np.ma.masked_array(values, missing)
