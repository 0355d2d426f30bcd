"""spinodal picture, and spinodal movie"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from app.cli import output
from solver.errors import InputError


def register(commands: Any) -> None:
    still = commands.add_parser("picture", help="draw one frame of a result as a labelled PNG")
    still.add_argument("--time", type=float, metavar="T", help="draw the frame nearest this time (default: the last)")
    still.set_defaults(action=picture)
    moving = commands.add_parser("movie", help="make an MP4 or a GIF of a result")
    moving.add_argument("--fps", type=float, default=10, metavar="N", help="frames per second (default: 10)")
    moving.set_defaults(action=movie)
    for parser, example in ((still, "FILE.png"), (moving, "FILE.mp4|FILE.gif")):
        parser.add_argument("result", metavar="RUN.nc", type=Path, help="a result file")
        parser.add_argument("--out", required=True, type=Path, metavar=example, help="the file to write")
        parser.add_argument(
            "--field",
            type=lambda text: text.replace(",", " ").split(),
            action="extend",
            default=[],
            metavar="NAME",
            help="draw only this field or component of the velocity; may be repeated (default: every field)",
        )
        parser.add_argument("--force", action="store_true", help="replace the file if it exists")


def picture(options: argparse.Namespace) -> None:
    from solver.results import Result, arrays_to_draw, write_picture

    with Result(options.result) as result:
        first, last = result.times[[0, -1]]
        time = last if options.time is None else options.time
        if not first - 1e-5 * last <= time <= last * (1 + 1e-5):
            raise InputError(f"--time {time:g}: the result runs from t = {first:g} to {last:g}.")
        index = int(abs(result.times - time).argmin())
        arrays, time = arrays_to_draw(result, index, options.field), result.times[index]
        _write(options, (".png",), lambda draft: write_picture(result.scenario, arrays, time, draft, options.field))


def movie(options: argparse.Namespace) -> None:
    from tqdm import tqdm

    from solver.results import MOVIE_SUFFIXES, Result, write_movie

    if not 1 <= options.fps <= 50:
        raise InputError(f"--fps {options.fps:g}: must be from 1 to 50.")
    with Result(options.result) as result:

        def write(draft: Path) -> None:
            with tqdm(total=len(result.times), unit="frame", disable=None) as bar:
                write_movie(result, draft, options.fps, bar.update, options.field)

        _write(options, MOVIE_SUFFIXES, write)


def _write(options: argparse.Namespace, suffixes: tuple[str, ...], write: Callable[[Path], None]) -> None:
    if options.out.suffix.lower() not in suffixes:
        raise InputError(f'--out "{options.out}": the name must end in {" or ".join(suffixes)}.')
    output.write(options.out, options.force, write)
