"""Where a reader must guess a shape, a unit or a channel, it is right and says so, or it refuses with a way out."""

import io
import itertools

import h5py
import numpy as np
import pytest
import tifffile
import xarray as xr

from solver import InputError
from solver.readers import VariableError, read_with_notes

VOLUME = np.random.default_rng(0).random((3, 8, 7)).round(4)
SMOOTH = np.fromfunction(lambda k, j, i: 1 + 0.5 * k + 0.03 * j + 0.002 * i, VOLUME.shape)


def lines(rows):
    return "".join(" ".join(f"{value:.6g}" for value in row) + "\n" for row in rows)


def read(content, name="a.dat", **options):
    return read_with_notes(content.encode() if isinstance(content, str) else bytes(content), name=name, **options)


@pytest.mark.parametrize(
    "header",
    ["# frame 12, grid 7x8x3", "% dims: 3 8 7", "7 8 3", "# [7, 8, 3]", "# 7×8×3"],
)
@pytest.mark.parametrize("width", [7, 56])
def test_a_volume_takes_the_shape_in_its_header(header, width):
    text = f"{header}\n{lines(VOLUME.reshape(-1, width))}"
    reading = read(text)
    np.testing.assert_array_equal(reading.values, VOLUME)
    assert read(text, variable="table as it stands").values.shape[1] == width
    assert "shape, 7 × 8 × 3" in " ".join(reading.notes)


@pytest.mark.parametrize("header", ["# I=7, J=8, K=3", "# 500 7 8 3", "# 7 columns\n# 8 lines in each of 3 layers"])
def test_counts_among_words_are_a_shape_if_the_rows_bear_them_out(header):
    np.testing.assert_array_equal(read(f"{header}\n{lines(VOLUME.reshape(-1, 7))}").values, VOLUME)


@pytest.mark.parametrize("width", [1, 6])
def test_where_the_rows_do_not_tell_which_count_is_x_the_user_does(width):
    text = "# 7 x 8 x 3\n" + lines(VOLUME.reshape(-1, width))
    with pytest.raises(VariableError, match=r"7 along x.*3 along x.*initial\.variable"):
        read(text)
    np.testing.assert_array_equal(read(text, variable="table, 7 along x").values, VOLUME)


def test_a_size_that_is_no_shape_changes_nothing_and_a_shape_that_does_not_fit_is_doubted():
    table = VOLUME.reshape(-1, 7)
    for header in ("# 14 x 12 um", "# 3x3 median, on 2023-02-17", "# 7 x 24 x 1", "# at 7:08:03", "# run 4, 6 times"):
        reading = read(f"{header}\n{lines(table)}")
        assert (reading.values.shape, reading.notes) == (table.shape, ())
    assert "cut short" in read("# 7x8x3\n" + lines(table[:-2])).notes[0]


def test_blocks_of_rows_are_not_joined_in_silence():
    text = "".join(f"# layer\n{lines(layer)}" for layer in SMOOTH)
    with pytest.raises(VariableError, match="blocks stacked"):
        read(text)
    np.testing.assert_allclose(read(text, variable="blocks stacked").values, SMOOTH)
    paged = read(lines(VOLUME[0, :4]) + "\n" + lines(VOLUME[0, 4:]))
    np.testing.assert_array_equal(paged.values, VOLUME[0])
    assert "2 blocks of 4, which were joined" in paged.notes[0]


def corners(field):
    """Each cell's own copy of its corners, as rows of x, y, z and the value."""
    cells, steps = np.ndindex(*np.subtract(field.shape, 1)), list(itertools.product((0, 1), repeat=field.ndim))
    points = [tuple(np.add(cell, step)) for cell in cells for step in steps]
    return np.array([[*point[::-1], *[0] * (3 - field.ndim), field[point]] for point in points])


def mesh(rows, **arrays):
    text = f"# vtk DataFile Version 3.0\nmesh\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS {len(rows)} float\n"
    text += f"{lines(rows[:, :3])}CELLS 1 2\n1 0\nCELL_TYPES 1\n1\nPOINT_DATA {len(rows)}\n"
    return text + "".join(f"SCALARS {name} float\nLOOKUP_TABLE default\n{lines([u])}" for name, u in arrays.items())


@pytest.mark.parametrize("field", [VOLUME[0, 0], VOLUME[0], VOLUME])
def test_cells_may_repeat_their_corners_if_they_agree(field):
    rows = corners(field)
    text = mesh(rows, n=rows[:, 3], owner=np.arange(len(rows)) // 2**field.ndim)
    if field.ndim == 1:
        text = mesh(rows, n=rows[:, 3])
    else:
        with pytest.raises(InputError, match=r"both give the point .* with different values"):
            read(text, "a.vtk", variable="owner")
        np.testing.assert_array_equal(read(lines(rows[:, [*range(field.ndim), 3]])).values, field)
    np.testing.assert_allclose(read(text, "a.vtk", variable="n").values, field, rtol=1e-6)


@pytest.mark.parametrize(("kind", "more"), [("POINT_DATA 56", 0), ("CELL_DATA 56", 1)])
def test_vtk_prints_nothing_of_a_sound_file(kind, more, capfd):
    counts = (7 + more, 8 + more, 1)
    text = f"# vtk DataFile Version 2.0\ngrid\nASCII\nDATASET RECTILINEAR_GRID\nDIMENSIONS {lines([counts])}"
    text += "".join(f"{a}_COORDINATES {n} float\n{lines([range(n)])}" for a, n in zip("XYZ", counts, strict=True))
    text += f"{kind}\nSCALARS h double\nLOOKUP_TABLE default\n{lines(VOLUME[0])}"
    np.testing.assert_array_equal(read(text, "a.vtk").values, VOLUME[0])
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_the_nodes_of_exodus_are_no_line(engine, tmp_path):
    nodes = xr.Dataset(
        {"coord": (("num_dim", "num_nodes"), VOLUME[0, :2]), "vals_nod_var1": ("num_nodes", SMOOTH[0, 0])}
    )
    nodes.to_netcdf(path := tmp_path / "out.e", engine=engine)
    with pytest.raises(InputError, match=r"Exodus.*ParaView"):
        read_with_notes(path, variable="vals_nod_var1")


def test_another_mesh_is_named():
    with h5py.File(stream := io.BytesIO(), "w") as file:
        file["mesh/topology"], file["u"] = [[0, 1, 2], [1, 2, 3]], VOLUME[0, 0]
    assert "mesh, which was not used" in read(stream.getvalue(), "a.h5", variable="u").notes[0]


def test_a_dimension_of_unknown_meaning_takes_the_axis_that_is_left():
    reading = read(xr.Dataset({"h": (("x", "lev", "y"), VOLUME.transpose(2, 0, 1))}).to_netcdf(engine="scipy"), "a.nc")
    np.testing.assert_array_equal(reading.values, VOLUME)
    assert 'dimension "lev" was read as z' in reading.notes[0]


def bruker(*channels):
    """Counts of 16 bits, over 20 V at 5 nm/V."""
    header = ["*File list", "Version: 0x06120000", "*Scanner list", "@Sens. Zsens: V 5 nm/V", "@Sens. Phase: V 1"]
    for number, name in enumerate(channels):
        scale = "[Sens. Zsens] (0.0003 V/LSB) 20 V" if name == "Height" else "[Sens. Phase] (0.005 deg/LSB) 360 deg"
        header += ["*Ciao image list", f"Data offset: {2048 + 112 * number}", "Data length: 112", "Samps/line: 7"]
        header += [
            "Number of lines: 8",
            "Scan Size: 70 80 nm",
            f'@2:Image Data: S [{name}] ""',
            f"@2:Z scale: V {scale}",
        ]
    text = "".join(f"\\{line}\r\n" for line in [*header, "*File list end"])
    return text.encode().ljust(2048, b"\0") + np.round(1e4 * VOLUME[: len(channels)]).astype("<i2").tobytes()


@pytest.mark.parametrize("name", ["a.spm", "a.012", "a.1000", "a.DI", "a"])
def test_a_bruker_scan_is_known_by_any_name_and_gives_no_raw_counts(name):
    reading = read(bruker("Phase", "Height"), name)
    np.testing.assert_allclose(reading.values, 1e4 * VOLUME[1] * 20 * 5 / 2**16)
    assert (str(reading.size), reading.unit, list(reading.variables)) == ("70 × 80 nm", "nm", ["Height"])
    for content, variable in ((bruker("Phase", "Height"), "Phase"), (bruker("Phase"), None)):
        with pytest.raises(InputError, match=r"only heights.*Gwyddion"):
            read(content, name, variable=variable)


@pytest.mark.parametrize("name", ["a.jpk", "a.jpk-qi-image", "a.tif"])
def test_a_jpk_scan_is_no_plain_tiff(name):
    scan = {0x8003: "2020-01-02 03:04:05.678 CET", 0x8042: 7e-6, 0x8043: 8e-6}
    channel = {0x8051: 0, 0x8052: "Height", 0x8080: 1, 0x8081: "nominal", 0x8090: "nominal"}
    channel |= {0x80A2: "m", 0x80A3: "LinearScaling", 0x80A4: 1e-12, 0x80A5: 3e-8}
    with tifffile.TiffWriter(stream := io.BytesIO()) as file:
        for pixels, tags in ((np.zeros((4, 4), "u1"), scan), (np.round(1e4 * VOLUME[0]).astype("i4"), channel)):
            kinds = {str: ("s", 0), float: ("d", 1), int: ("I", 1)}
            file.write(pixels, metadata=None, extratags=[(code, *kinds[type(v)], v) for code, v in tags.items()])
    reading = read(stream.getvalue(), name)
    np.testing.assert_allclose(reading.values, 3e-8 + 1e-8 * VOLUME[0])
    assert (str(reading.size), reading.unit) == ("7e-06 × 8e-06 m", "m")


def test_a_stack_that_ends_early_is_not_taken_for_its_first_picture():
    tifffile.imwrite(stream := io.BytesIO(), np.tile(VOLUME, (2, 5, 5)).astype("f4"), imagej=True)
    with pytest.raises(InputError, match="cut short"):
        read(stream.getvalue()[: len(stream.getvalue()) // 2], "a.tif")
