"""The arguments that several commands share."""

import argparse
import tomllib
from typing import Any

from solver.errors import InputError


def add_scenario(parser: argparse.ArgumentParser) -> None:
    """Add the argument SCENARIO, and --set."""
    parser.add_argument("scenario", metavar="SCENARIO", help="a scenario file, or a preset's name")
    add_changes(parser)


def add_changes(parser: argparse.ArgumentParser) -> None:
    """Add --set, which `changes` reads."""
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a setting, as in time.end=5; the value is TOML",
    )


def changes(options: argparse.Namespace) -> dict[str, Any]:
    """What --set asked for. A value that is not TOML is taken as text, since a shell strips the quotes."""
    settings = {}
    for item in options.set:
        key, equals, text = (part.strip() for part in item.partition("="))
        if not (key and equals and text):
            raise InputError(f"--set {item}: write it as KEY=VALUE, such as time.end=5.")
        try:
            settings[key] = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            is_list = text.startswith("[") and text.endswith("]")
            settings[key] = [part.strip(" \"'") for part in text[1:-1].split(",")] if is_list else text
    return settings
