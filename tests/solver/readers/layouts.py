"""Random fields, and random ways to write them as text. Each writer gives a file's name, its text and its fields."""

import numpy as np

DELIMITERS = [",", ", ", ";", "\t", " ", "   "]
TITLES = ["", "", "# made on 2024-03-01\n", "Sample 7\nOperator: A. N.\n\n", "% scan 12\n% rate: 0.5 Hz\n"]
AXIS_LABELS = ["{a}", "{A}", "{A} (µm)", "{A}[nm]", "{a}_mm", "Points:{n}", "{a}-coordinate", "{A} Pos [mm]", "pos_{a}"]


def pick(rng, options):
    return options[rng.integers(len(options))]


def random_field(rng, shape):
    """Noise, waves, a plane, stripes, two phases or counts, to four decimals."""
    index = np.indices(shape)
    phase = sum(
        2 * np.pi * rng.integers(1, 3) * along / size + rng.uniform(0, 6)
        for along, size in zip(index, shape, strict=True)
    )
    field = pick(
        rng,
        [
            rng.uniform(0.1, 1, shape),
            rng.normal(0, 30, shape),
            0.5 + 0.3 * np.sin(phase),
            0.3 + sum(rng.uniform(0.01, 0.2) * along for along in index),
            0.4 + 0.2 * np.cos(2 * np.pi * index[-1] / shape[-1] + 0.3) + 0.01 * rng.random(shape),
            rng.integers(0, 2, shape) * 1.0,
            rng.integers(0, 256, shape) * 1.0,
        ],
    )
    return field.round(4) if np.ptp(field) else random_field(rng, shape)


def random_shape(rng, ndim):
    return tuple(rng.integers(4, [60, 24, 8][ndim - 1], ndim).tolist())


def random_axis(rng, size):
    """Evenly spaced coordinates, as some format prints them."""
    values = pick(rng, [0, 0, 1, -3.5, 120]) + pick(rng, [1, 0.5, 0.1, 2 * np.pi / size, 0.156, 39.0625]) * np.arange(
        size
    )
    form, scale = pick(rng, [("{!r}", 1), ("{:.6g}", 1), ("{:.4f}", 1), ("{:.2f}", 1), ("{:.5e}", 1e-6)])
    return [form.format(value) for value in (scale * values).tolist()]


def text_of(rng, rows, names=None, above=None):
    delimiter = pick(rng, DELIMITERS)
    lines = [delimiter.join(map(str, row)) for row in rows]
    if delimiter in ";\t" and rng.random() < 0.3:
        lines = [line.replace(".", ",") for line in lines]
    if names:
        lines.insert(0, pick(rng, ["", "", "# ", "% "]) + delimiter.join(names))
    end = pick(rng, ["\n", "\r\n"])
    return (pick(rng, TITLES) if above is None else above) + end.join(lines) + pick(rng, ["", end])


def grid(rng):
    field = random_field(rng, random_shape(rng, 2))
    return "a.txt", text_of(rng, field.tolist()), [field]


def grid_with_labels(rng):
    field = random_field(rng, random_shape(rng, 2))
    rows = [[f"r{n}", *row] for n, row in enumerate(field.tolist())]
    return "a.csv", text_of(rng, [["name", *(f"c{n}" for n in range(field.shape[1]))], *rows]), [field]


def grid_with_axes(rng):
    field = random_field(rng, random_shape(rng, 2))
    y, x = (random_axis(rng, size) for size in field.shape)
    rows = [[at, *row] for at, row in zip(y, field.tolist(), strict=True)][:: pick(rng, [1, 1, -1])]
    return "a.dat", text_of(rng, [[pick(rng, [0, len(x), "y\\x", "NaN"]), *x], *rows]), [field]


def points(rng, scattered=False):
    """Coordinates and fields in any columns and any order of rows, named or not, perhaps with a constant z."""
    ndim = pick(rng, [2, 2, 3] if scattered else [1, 2, 2, 2, 3])
    shape = random_shape(rng, ndim)
    fields = [random_field(rng, shape) for _ in range(pick(rng, [1, 1, 2, 4]))]
    index = np.indices(shape).reshape(ndim, -1)
    columns = [np.array(random_axis(rng, size))[along] for size, along in zip(shape, index, strict=True)][::-1]
    if scattered:
        columns = [(along + rng.uniform(-0.4, 0.4, along.shape)).round(4) for along in index[::-1]]
    if ndim == 2 and rng.random() < 0.3:
        columns.append(np.full(index.shape[1], pick(rng, ["0", "2.5"])))
    label = pick(rng, AXIS_LABELS)
    names = [label.format(a=axis, A=axis.upper(), n=n) for n, axis in enumerate("xyz"[: len(columns)])]
    names += ["h", "c", "mu", "phi"][: len(fields)]
    order = list(range(len(names)))
    if named := rng.random() < 0.6:
        order = rng.permutation(order).tolist()
    elif ndim > 1 and rng.random() < 0.3:
        order = order[len(columns) :] + order[: len(columns)]
    columns += [field.ravel().tolist() for field in fields]
    count = index.shape[1]
    rows = np.arange(count).reshape(shape)
    rows = pick(rng, [rows, rows, rows.T, rows[::-1], rng.permutation(count) if ndim > 1 or named else rows]).ravel()
    table = [[columns[column][row] for column in order] for row in rows]
    return pick(rng, ["a.csv", "a.dat"]), text_of(rng, table, named and [names[n] for n in order]), fields


def scattered_points(rng):
    name, text, _ = points(rng, scattered=True)
    return name, text, []


def stated_shape(rng):
    field = random_field(rng, random_shape(rng, 2))
    ny, nx = field.shape
    above = pick(
        rng,
        [
            f"# nx = {nx}, ny = {ny}\n",
            f"Columns: {nx}\nRows: {ny}\nGain: 1.5\nData\n",
            f"x-pixels = {nx}\ny-pixels = {ny}\nStart of Data:\n",
            f'"\\Samps/line: {nx}"\n"\\Number of lines: {ny}"\n',
        ],
    )
    return "a.txt", text_of(rng, field.reshape(-1, pick(rng, [1, nx])).tolist(), above=above), [field]


def header_with_numbers(rng):
    field = random_field(rng, random_shape(rng, 2))
    above = pick(
        rng, ["Scan 3\n1 8 3\n0 0.5\nData\n", f"{len(field)} {field.shape[1]}\n", "Run\n7\n2024 3 1\n[Data]\n"]
    )
    return "a.txt", above + "\n".join(" ".join(map(str, row)) for row in field.tolist()), [field]


def map_grid(rng):
    field = random_field(rng, random_shape(rng, 2))
    heading = (
        f"ncols {field.shape[1]}\nnrows {len(field)}\nxllcorner 4.5\nyllcorner 0\ncellsize 2\nNODATA_value -9999\n"
    )
    values = field[::-1].ravel().tolist()
    each = pick(rng, [field.shape[1], field.size, 1])
    lines = [" ".join(map(str, values[start : start + each])) for start in range(0, field.size, each)]
    return "a.asc", pick(rng, [heading, heading.upper()]) + "\n".join(lines), [field]


def tecplot(rng):
    shape = random_shape(rng, 2)
    fields = [random_field(rng, shape) for _ in range(2)]
    columns = np.reshape([*np.indices(shape)[::-1] * 0.25, *fields], (4, -1))
    packing, rows = pick(rng, [("F=POINT", columns.T), ("DATAPACKING=BLOCK", columns.reshape(-1, shape[1]))])
    heading = f'TITLE = "t"\nVARIABLES = "X", "Y"\n"C" "MU"\nZONE T="a", I={shape[1]}, J={shape[0]}\n {packing}\n'
    return "a.dat", heading + "\n".join(" ".join(map(str, row)) for row in rows.tolist()), fields


WRITERS = [grid, grid_with_labels, grid_with_axes, points, scattered_points, stated_shape, header_with_numbers]
WRITERS += [map_grid, tecplot]
