"""The spinodal command.

Each module here has `register(commands)`, which adds its subcommands with `set_defaults(action=...)`. An action takes
the parsed arguments and imports what it needs itself, so that `spinodal --help` answers at once.
"""

import argparse
import sys
from collections.abc import Sequence

from app.cli import gallery, media, presets, run, serve, studies
from solver.errors import Breakdown, InputError

BAD_INPUT, BROKE_DOWN, INTERRUPTED = 2, 3, 130


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="spinodal", description="Thin-film and Cahn-Hilliard equations, live or in batch."
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (serve, presets, run, media, studies, gallery):
        module.register(commands)
    options, unknown = parser.parse_known_args(arguments)
    options.passed_on = unknown
    if options.passed_on and not getattr(options, "passes_on", False):
        parser.error(f"unrecognized arguments: {' '.join(options.passed_on)}")
    try:
        return options.action(options) or 0
    except (InputError, Breakdown) as error:
        print(f"spinodal: {error}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else BROKE_DOWN
    except KeyboardInterrupt:
        print("spinodal: interrupted.", file=sys.stderr)
        return INTERRUPTED
