"""How time and memory grow with the job, for reading data and for writing results.

    python -m tests.benchmarks.files

Each job is done at a usual size and at ten times that. Time is processor time, ffmpeg's included.
Memory is the peak that tracemalloc sees, in a further pass.
"""

import os
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import scipy.io
import tifffile
import xarray as xr
from PIL import Image

from solver import InputError, Scenario, Simulation
from solver.grids.resampling import resample
from solver.readers.fields import read_field
from solver.results.pictures import write_movie
from solver.results.recording import record
from solver.results.result import Result

SIDES = (256, 810)


def workbook(path, u):
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in u.tolist():
        sheet.append(row)
    book.save(path)


def points(path, u):
    y, x = np.indices(u.shape)
    np.savetxt(path, np.column_stack([x.ravel(), y.ravel(), u.ravel()]), "%.6g")


WRITERS = {
    "grid.csv": lambda path, u: np.savetxt(path, u, "%.6g", ","),
    "points.txt": points,
    "a.xlsx": workbook,
    "a.npy": np.save,
    "a.mat": lambda path, u: scipy.io.savemat(path, {"u": u}, do_compression=True),
    "a.nc": lambda path, u: xr.Dataset({"u": (("y", "x"), u)}).to_netcdf(path),
    "a.png": lambda path, u: Image.fromarray(np.uint8(255 * u)).save(path),
    "a.tif": tifffile.imwrite,
}


def processor_time():
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def seconds(job):
    began = processor_time()
    job()
    return processor_time() - began


def cost(job):
    taken = min(seconds(job) for _ in range(2))
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return taken, peak / 2**20


def compare(label, usual, tenfold):
    (t1, m1), (t2, m2) = cost(usual), cost(tenfold)
    print(
        f"{label:22} {t1:7.3f} s {t2:7.3f} s {t2 / t1:5.1f} x  {m1:6.1f} MiB {m2:6.1f} MiB {m2 / m1:5.1f} x", flush=True
    )


def refuse(path):
    try:
        read_field(path)
    except InputError:
        return
    raise AssertionError("it was read")


def main():
    fields = [np.random.default_rng(0).random((side, side)) for side in SIDES]
    print(f"{'':22} {'usual':>9} {'tenfold':>9}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for label, write in WRITERS.items():
            paths = [folder / f"{side}{label}" for side in SIDES]
            for path, u in zip(paths, fields, strict=True):
                write(path, u)
            compare(f"read {label}", *(partial(read_field, path) for path in paths))
        compare("resample", *(partial(resample, u, (len(u) * 2,) * 2) for u in fields))

        def run(frames, stored=True):
            simulation = Simulation(Scenario.preset("dewetting").replace({"time.end": frames, "time.frames": frames}))
            return record(simulation, folder / f"{frames}.nc", overwrite=True) if stored else simulation.run()

        def movie(frames):
            with Result(folder / f"{frames}.nc") as result:
                write_movie(result, folder / "a.mp4")

        compare("run, 200 frames", partial(run, 200), partial(run, 2000))
        run(20)
        compare("movie, 20 frames", partial(movie, 20), partial(movie, 200))
        stored, bare = (min(seconds(partial(run, 200, flag)) for _ in range(3)) for flag in (True, False))
        print(f"A run that stores every tenth step takes {stored / bare:.2f} x one that stores nothing.")

        with (folder / "huge.npy").open("wb") as file:
            np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (2**16,) * 2})
        print("Refusing an array of 32 GiB takes {:.4f} s and {:.2f} MiB.".format(*cost(partial(refuse, file.name))))


if __name__ == "__main__":
    main()
