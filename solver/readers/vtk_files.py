"""Reading VTK's own files, as ParaView saves them, through the VTK library."""

import codecs
import math
import re
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from typing import IO, Any

import numpy as np

from solver.errors import InputError
from solver.readers.candidates import Candidates, check_points, check_unpacked, quote, read_whole, unused_name
from solver.readers.dimensions import CHANNEL, Dimension, fields_in
from solver.readers.instruments import INSTALL_ADVICE
from solver.readers.tables import Table, arrange, decode

SUFFIXES = (".vti", ".vtr", ".vts", ".vtu", ".vtp", ".vtk")
_KINDS = ("ImageData", "RectilinearGrid", "StructuredGrid", "UnstructuredGrid", "PolyData")
_SAVE_ADVICE = "In ParaView, Save Data as CSV gives a file that can be read."
_BOOKKEEPING = re.compile(r"vtk[A-Z]\w+")


def read_vtk(stream: IO[bytes]) -> Candidates:
    """Each array on the points or the cells, which must form a regular grid."""
    content = read_whole(stream)
    if content.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = decode(content).encode()
    declared = re.search(rb"<VTKFile\s[^>]{,500}?\btype=.(\w+)", content[:2000])
    kind = declared[1].decode() if declared else ""
    if kind and kind not in _KINDS:
        raise InputError(f"it is a VTK {quote(kind)}, which only lists other files. Open one of those. {_SAVE_ADVICE}")
    _check_sizes(content)
    try:
        import_module("vtkmodules.vtkIOXML")
    except ImportError:
        raise InputError(f"it is in VTK's own format. {INSTALL_ADVICE} Or: {_SAVE_ADVICE}") from None
    data = _parse(content, kind)
    found: Candidates = {}
    for on_cells in (False, True):
        if arrays := dict(_arrays(data.GetCellData() if on_cells else data.GetPointData())):
            upright = data.IsA("vtkImageData") and data.GetDirectionMatrix().IsIdentity()
            for name, array in (_on_image if upright else _on_points)(data, arrays, on_cells).items():
                found[unused_name(name, found)] = array
    return found


def _check_sizes(content: bytes) -> None:
    """VTK takes memory for whatever a file declares."""
    points = 1
    for extent in re.finditer(rb"Extent=.((?:\s*-?\d{1,20}){6})", content):
        ends = list(map(int, extent[1].split()))
        points = max(points, math.prod(end - start + 1 for start, end in zip(ends[::2], ends[1::2], strict=True)))
    counts = rb"(?:NumberOf(?:Points|Cells|Tuples)=.|\n(?:DIMENSIONS|POINTS|CELLS|POINT_DATA|CELL_DATA) )([ \d]{1,60})"
    for count in re.finditer(counts, content):
        numbers = list(map(int, count[1].split()))
        points = max(points, math.prod(numbers) if b"DIMENSIONS" in count[0] else max(numbers, default=1))
    check_points((points,))
    wide = sum(int(count) - 1 for count in re.findall(rb"NumberOfComponents=.(\d{1,20})", content))
    check_unpacked(4 * points * (content.count(b"<DataArray") + wide) // max(content.count(b"<Piece"), 1))


def _parse(content: bytes, kind: str) -> Any:
    from vtkmodules import vtkIOLegacy, vtkIOXML
    from vtkmodules.util.numpy_support import numpy_to_vtk
    from vtkmodules.vtkCommonCore import VTK_CHAR, vtkLogger, vtkOutputWindow, vtkStringOutputWindow

    reader = getattr(vtkIOXML, f"vtkXML{kind}Reader")() if kind else vtkIOLegacy.vtkDataSetReader()
    reader.ReadFromInputStringOn()
    # The old format's reader takes a file that ends early for a whole one, unless something is known to follow.
    # The four digits serve as a number in text and in binary alike.
    content += b"" if kind else b"\nFIELD end 1\nvtkEnd 1 1 int\n1111\n"
    reader.SetInputArray(numpy_to_vtk(np.frombuffer(content, np.int8), array_type=VTK_CHAR))
    if not kind:
        reader.ReadAllScalarsOn()
        reader.ReadAllVectorsOn()
        reader.ReadAllFieldsOn()
    # VTK would otherwise only print its errors and warnings.
    before, window = vtkOutputWindow.GetInstance(), vtkStringOutputWindow()
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    vtkOutputWindow.SetInstance(window)
    try:
        reader.Update()
    finally:
        vtkOutputWindow.SetInstance(before)
        vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_INFO)
    # After a fault VTK carries on, and leaves whatever was in memory as the values.
    if complaint := window.GetOutput().strip():
        cause = complaint.split("\n\n")[0].splitlines()[-1].rpartition("): ")[2]
        raise InputError(f"VTK could not read all of it ({quote(cause)}). It may be cut short. {_SAVE_ADVICE}")
    data = reader.GetOutput()
    holders = (data.GetPointData(), data.GetCellData(), data.GetFieldData())
    if not kind and not any(holder.HasArray("vtkEnd") for holder in holders):
        raise InputError(f"VTK could not read it to its end. It may be cut short. {_SAVE_ADVICE}")
    for holder in holders:
        holder.RemoveArray("vtkEnd")
    return data


def _arrays(attributes: Any) -> Iterator[tuple[str, np.ndarray]]:
    """The arrays of numbers, shaped (points, components), with NaN where resampling found no data."""
    from vtkmodules.util.numpy_support import vtk_to_numpy

    valid = attributes.GetArray("vtkValidPointMask")
    for number in range(attributes.GetNumberOfArrays()):
        array = attributes.GetArray(number)
        if array is not None and not _BOOKKEEPING.fullmatch(name := array.GetName() or f"array {number + 1}"):
            values = vtk_to_numpy(array).reshape(array.GetNumberOfTuples(), -1)
            yield name, values if valid is None else np.where(vtk_to_numpy(valid)[:, None], values, np.nan)


def _on_image(image: Any, arrays: dict[str, np.ndarray], on_cells: bool) -> Candidates:
    sizes = [max(size - on_cells, 1) for size in image.GetDimensions()]
    axes = zip("xyz", sizes, image.GetSpacing(), strict=True)
    space = [Dimension(axis, size, axis, step * np.arange(size)) for axis, size, step in axes][::-1]
    found: Candidates = {}
    for name, values in arrays.items():
        dimensions = [*space, Dimension("component", values.shape[1], CHANNEL)]
        found |= fields_in(name, dimensions, partial(np.ndarray.__getitem__, values.reshape(*sizes[::-1], -1)))
    return found


def _on_points(data: Any, arrays: dict[str, np.ndarray], on_cells: bool) -> Candidates:
    """Any other kind of data set is a list of points, like the table that ParaView would export."""
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkFiltersCore import vtkAppendFilter, vtkCellCenters

    check_points((len(next(iter(arrays.values()))), 3 + sum(values.shape[1] for values in arrays.values())))
    if on_cells or not data.IsA("vtkPointSet"):
        points = vtkCellCenters() if on_cells else vtkAppendFilter()
        points.SetInputData(data)
        points.Update()
        data = points.GetOutput()
    names = ["Points:0", "Points:1", "Points:2"]
    for name, values in arrays.items():
        names += [name] if values.shape[1] == 1 else [f"{name}[component {n + 1}]" for n in range(values.shape[1])]
    columns = np.column_stack([vtk_to_numpy(data.GetPoints().GetData()), *arrays.values()]).astype(float)
    return arrange(Table(columns, names, np.arange(1, len(columns) + 1), "point"))
