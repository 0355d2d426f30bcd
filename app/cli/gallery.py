"""spinodal gallery"""

import argparse
import io
from functools import partial
from pathlib import Path
from typing import Any

from app.cli import output

_PIXELS = 160
_MOMENT = 0.6  # of the run: its pattern has formed, and has not yet coarsened away


def register(commands: Any) -> None:
    parser = commands.add_parser("gallery", help="make the thumbnails of presets by running them")
    parser.add_argument("scenarios", nargs="*", metavar="SCENARIO", help="default: every built-in preset")
    parser.add_argument("--out", required=True, type=Path, metavar="FOLDER", help="where each NAME.png goes")
    parser.add_argument("--force", action="store_true", help="replace pictures that exist")
    parser.set_defaults(action=make_gallery)


def make_gallery(options: argparse.Namespace) -> None:
    from PIL import Image

    from solver import Scenario, Simulation
    from solver.analysis import thumbnail
    from solver.results import check_destination

    names = options.scenarios or Scenario.presets()
    jobs = {options.out / f"{Path(name).stem}.png": Scenario.load(name) for name in names}
    for path in jobs:
        check_destination(path, options.force)
    for path, scenario in jobs.items():
        u = Simulation(scenario).run(until=_MOMENT * scenario["time.end"]).u
        picture = Image.open(io.BytesIO(thumbnail(u, scenario.equation.is_film, (_PIXELS, _PIXELS))))
        # With a palette the whole gallery is small enough to send to a phone at once.
        small = picture if u.ndim == 1 else picture.convert("RGB").quantize(96)
        output.write(path, options.force, partial(small.save, format="PNG", optimize=True))
