import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from solver.errors import InputError
from solver.readers.fields import read_with_notes

FIELD = np.array([[0.35, 0.125, -0.5, 12.5], [0.25, 1.75, 0.0625, 3.0], [2.5, 0.45, 0.001, 0.7]])


def table(delimiter=",", form="{:g}", end="\n", mark="."):
    return "".join(delimiter.join(form.format(v).replace(".", mark) for v in row) + end for row in FIELD)


def points(header="", order=range(12), delimiter=","):
    rows = [delimiter.join(map(str, (0.5 * (n % 4), 10 + 2 * (n // 4), FIELD.flat[n]))) for n in order]
    return header + "\n".join(rows)


def read_upload(content, **options):
    return read_with_notes(content, **options).values


def read(text, **options):
    return read_upload(text if isinstance(text, bytes) else text.encode(), name="FILM.CSV", **options)


SAVED = {
    "clean": table(),
    "utf-8 mark": table().encode("utf-8-sig"),
    "utf-16": table("\t", end="\r\n").encode("utf-16"),
    "utf-16 without a mark": table().encode("utf-16-be"),
    "utf-32": table().encode("utf-32"),
    "code page": ("Höhe in µm\n" + table()).encode("cp1252"),
    "shift-jis": ("膜厚\n" + table()).encode("shift-jis"),
    "old mac": table(end="\r"),
    "aligned": table(" ", "{:12.4f}"),
    "tabs and spaces": table(" \t", "{:9.4f}"),
    "comma and space": table(", "),
    "semicolons": table(";"),
    "decimal commas": table(";", mark=","),
    "decimal commas and tabs": table("\t", mark=","),
    "decimal commas and spaces": table(" ", "{:.4f}", mark=","),
    "quoted decimal commas": table(",", '"{:g}"', mark=","),
    "declared delimiter": "sep=;\n" + table(";"),
    "trailing delimiter": table(end=",\n"),
    "fortran": table(" ", "{:.6E}").replace("E", "D"),
    "unicode minus": table().replace("-", "−"),
    "titles": "Run 3\nWidth: 10 um, height: 7.5 um\n2024-01-05\n\n" + table(),
    "padded title": "Film thickness,,,\n,,,\n" + table(),
    "comments": "# 4 3\n% made by hand\n" + table(end=" # a row\n") + "! end\n",
    "empty rows": "\n\n" + table(end="\n\n,,,\n") + "\x1a",
    "footer": table() + "End of data\n",
    "remarks": table(end=",checked\n"),
    "totals": table() + "Total,1,2,3\n",
    "points with no units": points("x,y,h\n-,-,-\n"),
    "column labels": "a,b,c,d\n" + table(),
    "row labels": "".join(f"row {n},{line}\n" for n, line in enumerate(table().split())),
    "pandas": pd.DataFrame(FIELD).to_csv(),
    "pandas without index": pd.DataFrame(FIELD).to_csv(index=False),
    "pandas without header": pd.DataFrame(FIELD).to_csv(header=False),
    "pandas named columns": pd.DataFrame(FIELD, columns=list("abcd")).to_csv(),
    "axes": pd.DataFrame(FIELD, [0, 0.5, 1], [0, 2.5, 5, 7.5]).to_csv(index_label="y\\x"),
    "named row labels": pd.DataFrame(FIELD, [0, 0.5, 1], list("abcd")).to_csv(index_label="Row"),
    "falling y": pd.DataFrame(FIELD[::-1], [1, 0.5, 0], [0, 2.5, 5, 7.5]).to_csv(),
    "R": '"V1" "V2" "V3" "V4"\n' + "".join(f'"{n}" {r}\n' for n, r in enumerate(table(" ").splitlines(), 1)),
    "points": points("x,y,value\n"),
    "points without a header": points(delimiter=" "),
    "points in any order": points("X (µm),Y (µm),Z (nm)\n", np.random.default_rng(0).permutation(12)),
    "points with units": points("x,y,h\num,um,nm\n"),
    "points with y first": pd.read_csv(io.StringIO(points("x,y,h\n")))[["y", "h", "x"]].to_csv(),
    "points under a commented header": "# y x h\n" + "".join(f"{n // 4} {n % 4} {FIELD.flat[n]}\n" for n in range(12)),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(form):
    np.testing.assert_array_equal(read(SAVED[form]), FIELD)


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n0.25\n0.75\n1.5",
        "0.5,0.25,0.75,1.5",
        "height\n0,50\n0,25\n0,75\n1,50",
        "x,h\n0,0.5\n1,0.25\n2,0.75\n3,1.5",
        "0.0 0.5\n0.1 0.25\n0.2 0.75\n0.3 1.5",
    ],
)
def test_a_profile_is_one_dimensional(text):
    np.testing.assert_array_equal(read(text), [0.5, 0.25, 0.75, 1.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table().replace(",3\n", "\n"), "line 2 has 3 cells"),
        (table().replace(",12.5", ""), "line 1 has 3 cells"),
        (table().replace(",0.7", ""), "line 3 has 3 cells"),
        (table().replace("1.75", ""), "line 2, column 2 is empty"),
        (table().replace("0.35", ""), "line 1, column 1 is empty"),
        (table().replace("0.35", "oops"), 'line 1, column 1 holds "oops"'),
        (table().replace("0.35", "#N/A"), 'line 1, column 1 holds "#N/A"'),
        (table("\t").replace("1.75", ""), "line 2, column 2 is empty"),
        ("title\n" + table().replace("0.45", "NaN"), "line 4, column 2 is NaN"),
        (table().replace("0.45", "1e999"), "line 3, column 2 is infinite"),
        (table(";", mark=",").replace("1,75", "1.75"), "line 2, column 2 .* decimal mark"),
        (table() + "Second scan\n" + table(), "line 4 has text"),
        ("3,25\n4,75\n", "two whole numbers or one with a decimal comma"),
        ("1,250\t2,500\n3,125\t4,750\n", "decimals or thousands"),
        (points("x,y,h\n", [n for n in range(12) if n != 6]), "no row gives the point x = 1, y = 12"),
        (points("", [*range(12), 5]), "lines 6 and 13 both give the point x = 0.5, y = 12"),
        ("x,h\n0,1.5\n1,2.5\n2,1.5\n7,1.5\n", "x are not evenly spaced: 2 is followed by 7"),
        ("x,h,error\n0,1.5,0.1\n1,2.5,0.1\n2,1.5,0.1\n", 'several arrays: "h" .*"error"'),
        ("x,y,h\n0,0,\n1,0,\n0,1,\n1,1,\n", 'the column "h", named on line 1, has no values'),
        (points("x,y,h\n").replace("0.0,10", ",10"), "line 2, column 1 is empty"),
        pytest.param("1" * 10**6 + "x", "no numbers", id="a million digits"),
        ("only words\n", "no numbers"),
        ("", "empty"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_cause_and_the_place(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_what_was_not_read_as_data_is_reported():
    notes = read_with_notes(("A title\n" + pd.DataFrame(FIELD).to_csv(header=False)).encode()).notes
    assert notes == ("Line 1 was read as text, not data.", "The first column was read as row labels.")


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def test_a_sheet_with_a_title_and_a_margin():
    rows = [["Film"], [], [None, "a", "b", "c", "d"], *([None, *row] for row in FIELD.tolist())]
    np.testing.assert_array_equal(read_upload(workbook(scan=rows, about=[["words"]]), name="a.XLSX"), FIELD)


def test_several_sheets_need_a_choice():
    data = workbook(before=FIELD.tolist(), after=[[1, 2, 3], [4, None, 6]])
    assert list(read_with_notes(data, name="a.xlsx", variable="before").variables) == ["before", "after"]
    np.testing.assert_array_equal(read_upload(data, name="a.xlsx", variable="before"), FIELD)
    with pytest.raises(InputError, match='sheet "after", row 2, column 2 is empty'):
        read_upload(data, name="a.xlsx", variable="after")
