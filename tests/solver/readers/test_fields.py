import io
import pickle
import tracemalloc
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
import tifffile
import xarray as xr
from PIL import Image

from solver import limits
from solver.errors import InputError
from solver.readers.fields import read_field, read_with_notes

DRAWN = np.array([[c == "#" for c in row] for row in [".####", ".#...", ".###.", ".#...", ".#...", "....."]], float)
F = DRAWN[::-1]


def matlab_73(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in arrays.items():
            file.create_dataset(name, data=np.atleast_2d(values).T).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")


def hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("scan/height", data=F, compression="gzip")
        file["scan/title"] = "words"


def turned_jpeg(path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(np.uint8(255 * np.rot90(DRAWN))).save(path, exif=exif, quality=100)


def dataset(dims=("y", "x"), values=F, y=range(6)):
    return xr.Dataset({"h": (dims, values)}, {"x": range(5), "y": y})


PACKED = {"h": {"dtype": "int16", "scale_factor": 0.01, "add_offset": 2.0, "_FillValue": -999}}
WRITERS = {
    "a.npy": lambda path: np.save(path, np.asfortranarray(F, ">f4")),
    "a.npz": lambda path: np.savez_compressed(path, u=F, time=3.0, title="words"),
    "v4.mat": lambda path: scipy.io.savemat(path, {"U": F}, format="4"),
    "v5.MAT": lambda path: scipy.io.savemat(path, {"U": F, "t": 1.0, "s": "words"}, False, do_compression=True),
    "struct.mat": lambda path: scipy.io.savemat(path, {"scan": {"data": {"z": F}, "unit": "nm", "size": 5}}),
    "v73.mat": lambda path: matlab_73(path, U=F, t=1.0),
    "ascii.mat": lambda path: np.savetxt(path, F),
    "a.h5": hdf5,
    "a.nc": lambda path: dataset().to_netcdf(path, engine="h5netcdf"),
    "classic.nc": lambda path: dataset().to_netcdf(path, engine="scipy"),
    "packed.nc": lambda path: dataset().to_netcdf(path, encoding=PACKED),
    "x-first.nc": lambda path: dataset(("x", "y"), F.T).to_netcdf(path, engine="h5netcdf"),
    "north-first.nc": lambda path: dataset(values=DRAWN, y=range(6, 0, -1)).to_netcdf(path, engine="h5netcdf"),
    "grey.png": lambda path: Image.fromarray(np.uint8(255 * DRAWN)).save(path),
    "palette.png": lambda path: Image.fromarray(np.uint8(255 * DRAWN)).convert("P").save(path),
    "clear.png": lambda path: Image.fromarray(np.uint8(255 * np.dstack([0 * F, 1 - DRAWN]))).save(path),
    "16.png": lambda path: Image.fromarray(np.uint16(65535 * DRAWN)).save(path),
    "phone.JPG": turned_jpeg,
    "16.tif": lambda path: tifffile.imwrite(path, np.uint16(65535 * DRAWN), compression="zlib"),
    "double.tiff": lambda path: tifffile.imwrite(path, DRAWN),
    "rgb.tif": lambda path: tifffile.imwrite(path, np.uint8(255 * np.dstack([DRAWN] * 3))),
    "turned.tif": lambda path: tifffile.imwrite(path, np.rot90(DRAWN), extratags=[(274, "H", 1, 6)]),
    "lzw16.tif": lambda path: Image.fromarray(np.uint16(65535 * DRAWN)).save(path, compression="tiff_lzw"),
    "lzwfloat.tif": lambda path: Image.fromarray(np.float32(DRAWN)).save(path, compression="tiff_lzw"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_letter_f_comes_out_the_right_way_up(name, tmp_path):
    path = tmp_path / name
    WRITERS[name](path)
    values = read_field(path)
    assert values.dtype == np.float64
    np.testing.assert_allclose(values, F, atol=0.02 if "JPG" in name else 1e-12)
    np.testing.assert_array_equal(read_with_notes(path.read_bytes(), name=name).values, values)


@pytest.mark.parametrize("name", [name for name in WRITERS if name != "ascii.mat"])
def test_a_file_cut_short_is_an_input_error(name, tmp_path):
    WRITERS[name](tmp_path / name)
    data = (tmp_path / name).read_bytes()
    with pytest.raises(InputError, match=name):
        read_with_notes(data[: len(data) // 3], name=name)


def test_a_stack_of_pictures_is_a_volume(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.stack([DRAWN, 2 * DRAWN]), photometric="minisblack")
    np.testing.assert_array_equal(read_field(tmp_path / "a.tif"), [F, 2 * F])


def test_several_arrays_are_listed_and_one_can_be_chosen(tmp_path):
    np.savez(path := tmp_path / "a.npz", height=F, x=np.arange(5.0))
    assert read_with_notes(path, variable="x").variables == {"height": (6, 5), "x": (5,)}
    with pytest.raises(InputError, match=r'"height" \(5 × 6\), "x" \(5\)') as refusal:
        read_field(path)
    assert refusal.value.key == "initial.variable"
    with pytest.raises(InputError, match='Did you mean "height"'):
        read_field(path, variable="hieght")
    np.testing.assert_array_equal(read_field(path, variable="height"), F)


def test_a_time_series_is_not_taken_for_a_volume(tmp_path):
    dataset(("time", "y", "x"), np.stack([F, 2 * F, 3 * F])).to_netcdf(path := tmp_path / "a.nc")
    np.testing.assert_array_equal(read_field(path, variable="h[last]"), 3 * F)


def test_a_missing_value_is_named_by_its_place(tmp_path):
    holed = F.copy()
    holed[1, 3] = np.nan
    dataset(values=holed).to_netcdf(tmp_path / "a.nc", encoding=PACKED)
    with pytest.raises(InputError, match=r"row 2, column 4 .* is NaN"):
        read_field(tmp_path / "a.nc")


def test_nothing_is_unpickled(tmp_path, monkeypatch):
    np.save(tmp_path / "a.npy", np.array([{}, {}]))
    np.savez(tmp_path / "a.npz", u=np.array([{}, {}]))
    (tmp_path / "b.npy").write_bytes(pickle.dumps(F))
    for function in ("load", "loads"):
        monkeypatch.setattr(pickle, function, lambda *_, **__: pytest.fail("unpickled"))
    for name in ("a.npy", "a.npz", "b.npy"):
        with pytest.raises(InputError):
            read_field(tmp_path / name)


@pytest.mark.parametrize("way", ["link", "storage", "virtual"])
def test_a_file_cannot_reach_into_another(way, tmp_path):
    hdf5(other := tmp_path / "other.h5")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        if way == "link":
            file["u"] = h5py.ExternalLink(other, "scan/height")
        elif way == "storage":
            file.create_dataset("u", (64,), "u1", external=[(other, 0, 64)])
        else:
            layout = h5py.VirtualLayout(F.shape, "f8")
            layout[:] = h5py.VirtualSource(str(other), "scan/height", F.shape)
            file.create_virtual_dataset("u", layout)
    with pytest.raises(InputError, match="points into another file"):
        read_with_notes((tmp_path / "a.h5").read_bytes(), name="a.h5")


def test_an_oversized_array_is_refused_before_it_is_allocated(tmp_path):
    with (tmp_path / "a.npy").open("wb") as stream:
        np.lib.format.write_array_header_1_0(stream, {"descr": "<f8", "fortran_order": False, "shape": (2**15, 2**15)})
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("u", (2**15, 2**15), "f8", chunks=(64, 64))
    Image.new("1", (8000, 8000)).save(tmp_path / "a.png")
    for name in ("a.npy", "a.h5", "a.png"):
        tracemalloc.start()
        with pytest.raises(InputError, match="limit is 33,554,432"):
            read_field(tmp_path / name)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 20 * 2**20


def test_the_unpacked_size_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**16)
    scipy.io.savemat(tmp_path / "a.mat", {"u": np.zeros((128, 128))}, do_compression=True)
    np.savez_compressed(tmp_path / "a.npz", u=np.zeros((128, 128)))
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 2**17)
    for name in ("a.mat", "a.npz", "a.xlsx"):
        with pytest.raises(InputError, match="unpacks to more than"):
            read_field(tmp_path / name)


def test_a_missing_file_gets_the_nearest_name(tmp_path):
    np.save(tmp_path / "film.npy", F)
    with pytest.raises(InputError, match=r'Did you mean "film\.npy"'):
        read_field(tmp_path / "flim.npy")


def test_the_name_of_an_upload_is_never_opened(tmp_path):
    np.save(tmp_path / "film.npy", F)
    np.save(stream := io.BytesIO(), 2 * F)
    np.testing.assert_array_equal(read_with_notes(stream.getvalue(), name=str(tmp_path / "film.npy")).values, 2 * F)
