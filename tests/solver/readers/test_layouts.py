"""Text files of instruments and other solvers: each is read right, or refused with the cause."""

import numpy as np
import pytest

from solver import InputError
from solver.readers import VariableError, read_with_notes
from tests.solver.readers import layouts

# A plane is the hardest field to tell from its coordinates.
PLANE = 2 + 0.03 * np.arange(7) + 0.2 * np.arange(4)[:, None]
X, Y = 0.25 * np.arange(7), 0.5 * np.arange(4)
POINTS = [(X[i], Y[j], round(value, 2)) for (j, i), value in np.ndenumerate(PLANE)]
PROFILE = 1 + 0.02 * np.arange(40)


def lines(rows, delimiter=" "):
    return "".join(delimiter.join(v if isinstance(v, str) else f"{v:.10g}" for v in row) + "\n" for row in rows)


def read(text, name="a.txt", **options):
    return read_with_notes(text.encode(), name=name, **options)


@pytest.mark.parametrize("write", layouts.WRITERS)
def test_a_random_field_in_a_random_layout_is_right_or_refused(write):
    refused = 0
    for seed in range(40):
        name, text, fields = write(np.random.default_rng(seed))
        try:
            found = [read(text, name).values]
        except InputError as error:
            if error.key != "initial.variable":
                assert fields or "regular grid" in str(error), seed
                refused += bool(fields)
                continue
            found = [read(text, name, variable=variable).values for variable in error.variables]
        else:
            assert len(fields) == 1, seed
        for field in fields:
            assert any(np.array_equal(values, field) for values in found), seed
    assert refused <= 1


COMSOL = "% Model: a.mph\n% Dimension: 2\n% Nodes: 28\n% Expressions: 1\n% Length unit: mm\n"
ESRI = "ncols 7\nnrows 4\nxllcenter 0\nyllcenter 0\ncellsize 0.25\nNODATA_value -1\n"
ZYGO = 'Zygo XYZ Data File - Format 1\n1 8 3 5 ""\n0 0 0 0\n3 9 7 4\n""\n""\n""\n0 0.5 6e-07 0 1 0 2e-06 1\n0 ""\n#\n'
OCTAVE = "# Created by Octave\n# name: dt\n# type: scalar\n0.1\n\n\n# name: u\n# type: {}matrix\n"
PIXELS = [(3 + i, 9 + j, value) for (j, i), value in np.ndenumerate(PLANE)]
SAVED = {
    "COMSOL points": (COMSOL + "% X  Y  u (1) @ t=0\n" + lines(POINTS), "1.75 × 2 mm"),
    "COMSOL cut": (COMSOL + "% x,y,z,u (1)\n" + lines([(x, 3, z, u) for x, z, u in POINTS], ","), "1.75 × 2 mm"),
    "COMSOL grid": (COMSOL + "% Grid\n" + lines([X, Y]) + "% Data\n% u (1)\n" + lines(PLANE), "1.75 × 2 mm"),
    "COMSOL sections": (
        f"{COMSOL}% Coordinates\n{lines(p[:2] for p in POINTS)}% Elements (triangles)\n1 2 8\n% Data (u)\n"
        + lines(p[2:] for p in POINTS),
        "1.75 × 2 mm",
    ),
    "ParaView": (
        '"c","Points:0","Points:1","Points:2"\n' + lines([(u, x, y, 0) for x, y, u in POINTS], ","),
        "1.75 × 2",
    ),
    "numbered points": (lines([(n + 1, *point) for n, point in enumerate(POINTS)]), "1.75 × 2"),
    "rows and columns": ("row,col,value\n" + lines([(j, i, u) for i, j, u in PIXELS], ","), "7 × 4"),
    "points on their side": (lines(zip(*POINTS, strict=True)), "1.75 × 2"),
    "rounding noise": ("x y u\n" + "".join(f"{x * (1 + y * 1e-15)} {y} {u}\n" for x, y, u in POINTS), "1.75 × 2"),
    "few digits": ("x y u\n" + lines([(f"{x:.1f}", y, u) for x, y, u in POINTS]), "1.75 × 2"),
    "WSxM": ("WSxM ASCII XYZ file\nX[nm]\t\tY[nm]\t\tZ[nm]\n\n" + lines(POINTS, "\t"), "1.75 × 2 nm"),
    "gnuplot": (lines([[7, *X], *np.column_stack([Y, PLANE])]), "1.75 × 2"),
    "ESRI": (ESRI + lines(PLANE[::-1]), "1.75 × 1"),
    "GRASS": ("north: 4\nsouth: 0\neast: 7\nwest: 0\nrows: 4\ncols: 7\n" + lines(PLANE[::-1]), "None"),
    "Surfer": ("DSAA\n7 4\n0 1.5\n0 1.5\n2 2.78\n" + lines(PLANE.reshape(-1, 2)), "1.75 × 2"),
    "Zygo": (ZYGO + lines(PIXELS) + "#\n", "14 × 8 µm"),
    "Gwyddion": ("# Width: 3.5 µm\n# Height: 2000 nm\n# Value units: m\n" + lines(PLANE), "3.5 × 2 µm"),
    "Nanoscope": (
        '"\\Samps/line: 7"\n"\\Number of lines: 4"\n"\\Scan Size: 7 4 ~m"\nHeight(nm)\n' + lines(PLANE.reshape(-1, 1)),
        "7 × 4 µm",
    ),
    "Octave by rows": (OCTAVE.format("") + "# rows: 4\n# columns: 7\n" + lines(PLANE), "None"),
    "Octave by columns": (OCTAVE.format("float ") + "# ndims: 2\n 4 7\n" + lines(PLANE.T.reshape(-1, 1)), "None"),
}


@pytest.mark.parametrize("program", SAVED)
def test_a_plane_is_told_from_its_coordinates_and_has_the_size_that_is_stated(program):
    text, size = SAVED[program]
    reading = read(text)
    np.testing.assert_allclose(reading.values, PLANE)
    assert str(reading.size) == size


@pytest.mark.parametrize("program", ["COMSOL points", "COMSOL grid", "ESRI", "Surfer", "Zygo", "Nanoscope"])
def test_data_that_falls_short_of_its_header_is_refused(program):
    kept = SAVED[program][0].rstrip("#\n").splitlines()[: -1 if program in ("COMSOL grid", "ESRI") else -7]
    with pytest.raises(InputError, match="header"):
        read("\n".join(kept), fill=True)


@pytest.mark.parametrize("step", [0.156, 0.0625, 0.033])
@pytest.mark.parametrize("heading", ["", "Scan Type,Standard\nID,0\nLength,15.0 um\n\nLateral um,Raw Micrometer,\n"])
def test_the_coordinates_of_a_profile_are_as_exact_as_they_were_printed(heading, step):
    text = heading + lines([(f"{n * step:.1f}", value) for n, value in enumerate(PROFILE)], ",")
    np.testing.assert_allclose(read(text).values, PROFILE)
    if step > 0.1:
        with pytest.raises(InputError, match="not evenly spaced"):
            read(heading + lines([(f"{round(n * step, 1):.3f}", value) for n, value in enumerate(PROFILE)], ","))


def test_times_in_a_column_become_frames():
    text = "t,x,y,h\n" + lines([(t, x, y, u + t) for t in (0, 0.5, 2) for x, y, u in POINTS], ",")
    assert list(read_with_notes(text.encode(), variable="h[last]").variables) == ["h[first]", "h[last]", "h[t=0.5]"]
    np.testing.assert_allclose(read(text, variable="h[t=0.5]").values, PLANE + 0.5)


def test_a_column_still_answers_to_its_number():
    text = "% X  Y  u (1)  mu (J/m^3)\n" + lines([(*point, point[2] + 1) for point in POINTS])
    np.testing.assert_array_equal(read(text, variable="column 4").values, read(text, variable="mu (J/m^3)").values)


def test_what_may_be_labels_or_data_is_left_to_the_user():
    noise = np.random.default_rng(1).random((7, 6)).round(3)
    text = lines(np.column_stack([X, noise]))
    with pytest.raises(VariableError, match="table without its first column"):
        read(text)
    np.testing.assert_array_equal(read(text, variable="table without its first column").values, noise)
    assert read(text, variable="table").values.shape == (7, 7)


@pytest.mark.parametrize("columns", [[0, 1, 2], [2, 0, 1], [0, 1, 2, 2]])
def test_points_at_random_places_are_no_narrow_grid(columns):
    x, y = np.random.default_rng(2).random((2, 200))
    with pytest.raises(InputError, match="scattered"):
        read(lines(np.column_stack([x, y, np.sin(3 * x + y) / 2 + 0.5])[:, columns]))


def holed(rows, row, column, mark):
    rows = [list(cells) for cells in rows]
    rows[row][column] = mark
    return rows


GAPS = {
    "line 3, column 4 is empty": lines(holed(PLANE, 2, 3, ""), ","),
    'line 3, column 4 holds "Bad"': lines(holed(PLANE, 2, 3, "Bad")),
    "line 3, column 4 is -9999": lines(holed(PLANE, 2, 3, -9999)),
    "line 3, column 4 is 1e\\+37": lines(holed(PLANE, 2, 3, 1e37)),
    "line 4, column 4 is 0": "# NoData value = 0\n" + lines(holed(PLANE, 2, 3, 0)),
    "row 2, column 4 is -1": ESRI + lines(holed(PLANE, 2, 3, -1)[::-1]),
    "line 18, column 3 is empty": lines(holed(POINTS, 17, 2, ""), ","),
    "line 28, column 3 is NaN": ZYGO + lines(holed(PIXELS, 17, 2, "No Data")) + "#\n",
    "no row gives the point x = 0.75, y = 1": lines(POINTS[:17] + POINTS[18:]),
}


@pytest.mark.parametrize("place", GAPS)
def test_a_missing_value_is_refused_with_its_place_or_filled_in(place):
    with pytest.raises(InputError, match=f"{place}.*ix = 3, iy = 2.* 1 of its 28 values.*initial.fill") as refusal:
        read(GAPS[place])
    assert refusal.value.key == "initial.fill"
    reading = read(GAPS[place], fill=True)
    np.testing.assert_allclose(reading.values, PLANE)
    assert reading.filled == 1


def test_a_round_aperture_keeps_its_rows_and_columns():
    y, x = np.mgrid[-1:1:101j, -1:1:91j]
    inside, height = x**2 + y**2 < 1.0001, np.sin(3 * x) + y
    cells = np.where(inside, height.round(3).astype(str), "")
    reading = read(lines(cells.tolist(), ","), fill=True)
    assert reading.filled == np.count_nonzero(~inside)
    np.testing.assert_array_equal(reading.values[inside], height.round(3)[inside])


def test_positions_without_values_are_no_profile():
    with pytest.raises(InputError, match="holds positions and no values"):
        read_with_notes(b"Distance (mm),\n0,\n0.5,\n1,\n1.5,\n2,\n")


def test_endless_comments_are_refused():
    with pytest.raises(InputError, match="lines of comment"):
        read_with_notes(b"#\n" * 1_100_000 + b"1 2\n3 4\n")


def test_a_skipped_scan_line_is_a_gap():
    y, x = np.mgrid[:12, :5]
    text = "x y h\n" + lines(np.column_stack([x.ravel(), y.ravel(), 0.1 * y.ravel()])[y.ravel() != 4])
    with pytest.raises(InputError, match="5 of its 60 values"):
        read(text)
    np.testing.assert_allclose(read(text, fill=True).values, 0.1 * y)


def test_a_long_table_is_read_in_blocks_that_keep_their_line_numbers():
    values = np.random.default_rng(3).random((3000, 20)).round(6)
    np.testing.assert_array_equal(read("Title\n" + lines(values, ",")).values, values)
    with pytest.raises(InputError, match="line 2501, column 8 is NaN"):
        read(lines(holed(values, 2499, 7, "nan"), ",").replace("\n", "\n\n", 1))
