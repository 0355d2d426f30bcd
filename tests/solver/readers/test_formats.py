"""Binary files of instruments and other solvers, written here by their own libraries where there is one."""

import json
import struct
import sys

import gwyfile
import h5py
import numpy as np
import pytest
import tifffile
import xarray as xr
from matplotlib import colormaps
from PIL import Image

from solver import InputError, read_field
from solver.readers import read_with_notes

FIELD = np.random.default_rng(0).integers(1, 256, (4, 7)) / 256
FRAMES = np.stack([FIELD - 2, FIELD - 1, FIELD])
TOP_FIRST = FIELD[::-1].astype("f4")
BYTES = np.uint8(256 * TOP_FIRST)
VIRIDIS = colormaps["viridis"](np.arange(256), bytes=True)[:, :3]


def park(path, kind="<i2"):
    header = bytearray(580)
    header[4:16], header[244:248] = "Height".encode("utf-16-le"), "nm".encode("utf-16-le")
    struct.pack_into("<2I", header, 100, 7, 4)
    struct.pack_into("<2d", header, 140, 3.5, 2)
    struct.pack_into("<3d", header, 220, 1 / 512, 2, -10)
    data = (256 * FIELD + 5).astype(kind).tobytes()
    tags = [(50432, "I", 1, 0x0E031301), (50433, "I", 1, 0x1000002), (50434, "B", len(data), data)]
    tifffile.imwrite(path, np.zeros((8, 8), "u1"), extratags=[*tags, (50435, "B", 580, bytes(header))])


def py_pde(path, stored):
    grid = json.dumps({"bounds": [[0, 3.5], [1, 3]], "shape": [7, 4], "class": "CartesianGrid"})
    with h5py.File(path, "w") as file:
        if stored:
            file["data"], file["times"] = FRAMES.transpose(0, 2, 1), [0, 1, 2]
            file.attrs.update(field_attributes=json.dumps({"grid": grid}), data_length="3")
        else:
            file.create_dataset("data", data=FIELD.T).attrs["grid"] = grid


def dedalus(path, y=(0, 0.5, 1, 1.5)):
    with h5py.File(path, "w") as file:
        task = file.create_dataset("tasks/h", data=FRAMES.transpose(0, 2, 1))
        scales = [(0, "t", "iteration", [0, 9, 18]), (0, "t", "sim_time", [0, 0.5, 1])]
        for axis, label, name, values in [*scales, (1, "x", "x_hash", 0.5 * np.arange(7)), (2, "y", "y_hash", y)]:
            file.create_dataset(f"scales/{name}", data=values).make_scale(name)
            task.dims[axis].attach_scale(file[f"scales/{name}"])
            task.dims[axis].label = label


def octave(path):
    with h5py.File(path, "w") as file:
        file["u/type"], file["u/value"] = np.bytes_("matrix"), FIELD.T
        file["u"].attrs["OCTAVE_NEW_FORMAT"] = 1


def gwyddion(path):
    unit = gwyfile.objects.GwySIUnit(unitstr="m")
    channel = gwyfile.objects.GwyDataField(FIELD[::-1].copy(), xreal=3.5e-6, yreal=2e-6, si_unit_xy=unit)
    gwyfile.objects.GwyContainer({"/0/data/title": "Height", "/0/data": channel}).tofile(str(path))


def x3p(path):
    from SurfaceTopography import Topography

    Topography(FIELD[::-1].T, (3.5, 2), unit="m").to_x3p(str(path))


def vtk(path, on_cells=False, binary=False):
    from vtkmodules import vtkIOLegacy, vtkIOXML
    from vtkmodules.util.numpy_support import numpy_to_vtk
    from vtkmodules.vtkCommonDataModel import vtkImageData
    from vtkmodules.vtkFiltersCore import vtkAppendFilter

    data, values = vtkImageData(), numpy_to_vtk(FIELD.ravel())
    data.SetDimensions(7 + on_cells, 4 + on_cells, 1)
    data.SetSpacing(0.5, 0.5, 1)
    values.SetName("c")
    (data.GetCellData() if on_cells else data.GetPointData()).SetScalars(values)
    if path.suffix == ".vtu":
        (mesh := vtkAppendFilter()).SetInputData(data)
        mesh.Update()
        data = mesh.GetOutput()
    writer = vtkIOLegacy.vtkDataSetWriter() if path.suffix == ".vtk" else vtkIOXML.vtkXMLDataSetWriter()
    if binary:
        writer.SetFileTypeToBinary()
    writer.SetFileName(str(path))
    writer.SetInputData(data)
    writer.Write()


def netcdf(path, engine, values=FIELD, attributes=None, **encoding):
    coordinates = {"lon": 0.5 * np.arange(7), "lat": 0.5 * np.arange(4)}
    dataset = xr.Dataset({"h": (("lon", "lat"), values.T, attributes)}, coordinates)
    dataset.to_netcdf(path, engine=engine, encoding={"h": {"_FillValue": None, **encoding}})


WRITERS = {
    "park.tiff": (park, "3.5 × 2 µm"),
    "park32.tiff": (lambda path: park(path, "<i4"), "3.5 × 2 µm"),
    "imagej.tif": (
        lambda path: tifffile.imwrite(path, TOP_FIRST, imagej=True, resolution=(2, 2), metadata={"unit": "micron"}),
        "3.5 × 2 µm",
    ),
    "field.h5": (lambda path: py_pde(path, False), "3.5 × 2"),
    "storage.h5": (lambda path: py_pde(path, True), "3.5 × 2"),
    "dedalus.h5": (dedalus, "3.5 × 2"),
    "octave.h5": (octave, "None"),
    "a.nc": (lambda path: netcdf(path, "h5netcdf"), "3.5 × 2"),
    "a.gwy": (gwyddion, "3.5e-06 × 2e-06 m"),
    "a.x3p": (x3p, "3.5 × 2 m"),
    "a.vti": (vtk, "3.5 × 2"),
    "cells.vti": (lambda path: vtk(path, on_cells=True), "3.5 × 2"),
    "a.vtu": (vtk, "3.5 × 2"),
    "cells.vtu": (lambda path: vtk(path, on_cells=True), "3.5 × 2"),
    "a.vtk": (vtk, "3.5 × 2"),
    "binary.vtk": (lambda path: vtk(path, binary=True), "3.5 × 2"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_the_field_is_upright_with_its_size_and_half_a_file_is_refused(name, tmp_path):
    write, size = WRITERS[name]
    write(path := tmp_path / name)
    reading = read_with_notes(path)
    np.testing.assert_allclose(reading.values, FIELD, rtol=1e-12)
    assert str(reading.size) == size
    with pytest.raises(InputError):
        read_with_notes(path.read_bytes()[: path.stat().st_size * 2 // 3 - 60], name=name)


@pytest.mark.parametrize("binary", [False, True])
def test_an_old_vtk_file_that_lacks_its_last_value_is_refused(binary, tmp_path):
    vtk(path := tmp_path / "a.vtk", binary=binary)
    content = path.read_bytes()
    with pytest.raises(InputError, match="cut short"):
        read_with_notes(content[:-9] if binary else content.rsplit(maxsplit=1)[0], name="a.vtk")


def test_a_park_scan_is_read_as_an_independent_library_reads_it(tmp_path):
    from SurfaceTopography import read_topography

    park(path := tmp_path / "a.tiff")
    theirs = read_topography(str(path), "ps").to_unit("nm").heights()
    np.testing.assert_allclose(read_field(path), theirs.T[::-1])


@pytest.mark.parametrize("name", ["a.tif", "lzw.tif", "a.png"])
def test_a_colour_map_is_not_read_for_the_data(name, tmp_path):
    picture = Image.fromarray(BYTES)
    picture.putpalette(VIRIDIS[::-1].tobytes())
    picture.save(tmp_path / name, compression="tiff_lzw" if "lzw" in name else None)
    np.testing.assert_allclose(read_field(tmp_path / name) * 255, BYTES[::-1])


@pytest.mark.parametrize("flavour", ["imagej", "ome"])
def test_times_and_channels_are_kept_apart_from_z(flavour, tmp_path):
    stack = np.random.default_rng(1).random((3, 5, 2, 4, 7), "f4")
    tifffile.imwrite(path := tmp_path / "a.tif", stack, **{flavour: True}, metadata={"axes": "TZCYX"})
    with pytest.raises(InputError, match=r'"picture 1\[channel 2\]\[last\]" \(7 × 4 × 5\)'):
        read_field(path)
    np.testing.assert_array_equal(read_field(path, variable="picture 1[channel 2][2 of 3]"), stack[1, :, 1, ::-1])


@pytest.mark.parametrize("planes", ["contig", "separate"])
def test_the_bands_of_a_map_are_channels(planes, tmp_path):
    bands = np.stack([TOP_FIRST + 1, TOP_FIRST], axis=-1 if planes == "contig" else 0)
    tifffile.imwrite(tmp_path / "a.tif", bands, photometric="minisblack", planarconfig=planes)
    np.testing.assert_array_equal(read_field(tmp_path / "a.tif", variable="picture 1[band 2]"), FIELD)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("white", [0, 1])
def test_compression_changes_nothing(orientation, white, tmp_path):
    tags = {274: orientation, 262: white}
    for name, compression in (("plain.tif", None), ("lzw.tif", "tiff_lzw")):
        Image.fromarray(BYTES).save(tmp_path / name, compression=compression, tiffinfo=tags)
    np.testing.assert_array_equal(read_field(tmp_path / "lzw.tif"), read_field(tmp_path / "plain.tif"))


def test_any_frame_of_a_run_can_be_chosen_and_an_uneven_grid_is_refused(tmp_path):
    dedalus(path := tmp_path / "a.h5")
    assert list(read_with_notes(path, variable="tasks/h").variables) == [
        "tasks/h",
        "tasks/h[first]",
        "tasks/h[t=0.5]",
        "tasks/h[last]",
    ]
    np.testing.assert_array_equal(read_field(path, variable="tasks/h[t=0.5]"), FIELD - 1)
    dedalus(path, y=-np.cos(np.pi * (np.arange(4) + 0.5) / 4))
    with pytest.raises(InputError, match="not evenly spaced"):
        read_field(path)


def marked(mark, values=FIELD):
    values = values.copy()
    values[2, 3] = mark
    return values


MARKED = {
    "map.tif": lambda path: tifffile.imwrite(path, marked(0)[::-1], extratags=[(42113, "s", 0, "0")]),
    "bytes.tif": lambda path: tifffile.imwrite(path, np.uint8(marked(0)[::-1] * 256), extratags=[(42113, "s", 0, "0")]),
    "default.nc": lambda path: netcdf(path, "h5netcdf", marked(9.969209968386869e36).astype("f4")),
    "packed.nc": lambda path: netcdf(path, "scipy", np.int16(marked(-32767, FIELD * 256)), {"scale_factor": 1e-6}),
    "stated.nc": lambda path: netcdf(path, "scipy", marked(0), {"missing_value": 0.0}),
    "invalid.nc": lambda path: netcdf(path, "h5netcdf", marked(1.5), {"valid_range": [0.0, 1.0]}),
    "unsaid.npy": lambda path: np.save(path, marked(-3.4e38)),
}


@pytest.mark.parametrize("name", MARKED)
def test_a_mark_of_a_missing_value_is_no_height(name, tmp_path):
    MARKED[name](path := tmp_path / name)
    with pytest.raises(InputError, match=r"ix = 3, iy = 2.* 1 of its 28 values is missing"):
        read_field(path)
    filled = read_field(path, fill=True)
    assert filled[2, 3] == pytest.approx(filled[[1, 3, 2, 2], [3, 3, 2, 4]].mean())


def test_a_wide_gap_in_a_harmonic_field_is_filled_exactly(tmp_path):
    y, x = np.mgrid[:60, :80]
    np.save(tmp_path / "a.npy", np.where(np.hypot(x - 30, y - 30) < 20, np.nan, x**2 - y**2))
    np.testing.assert_allclose(read_field(tmp_path / "a.npy", fill=True), x**2 - y**2, atol=1e-6)


def test_values_that_merely_equal_a_customary_mark_are_data(tmp_path):
    for values in (np.arange(-10_010, -9990), np.array([0, 9999, 0, 9999]), 1e20 * FIELD):
        np.save(tmp_path / "a.npy", values)
        np.testing.assert_array_equal(read_field(tmp_path / "a.npy"), values)


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [
        ("a.mat", b"Octave-1-L\0\1\0\0\0u", "save -v7"),
        ("a.csv.gz", b"\x1f\x8b\x08", "Unpack it"),
        ("a.sxm", b":NANONIS_VERSION:\n2", "Gwyddion"),
        ("a.mph", b"\1\2\3", "Export it as a text matrix"),
        ("a.pvti", b'<VTKFile type="PImageData">', "only lists other files"),
        ("a.vti", b'<VTKFile type="ImageData">', r'pip install -e ".\[formats\]"'),
        ("a.spm", b"\\*File list", r'pip install -e ".\[formats\]"'),
        ("a.vti", b'<VTKFile type="ImageData"><ImageData WholeExtent="0 99999 0 99999 0 0">', "the limit is"),
    ],
)
def test_a_sound_file_that_is_not_read_gets_advice(name, content, advice, monkeypatch):
    for module in ("vtkmodules.vtkIOXML", "SurfaceTopography"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=advice) as refusal:
        read_with_notes(content, name=name)
    assert "damaged" not in str(refusal.value)
