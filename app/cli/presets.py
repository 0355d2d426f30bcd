"""spinodal presets"""

import argparse
from typing import Any


def register(commands: Any) -> None:
    commands.add_parser("presets", help="list the built-in scenarios").set_defaults(action=list_presets)


def list_presets(_options: argparse.Namespace) -> None:
    from solver.scenario import Scenario

    names = Scenario.presets()
    for name in names:
        print(f"{name:{max(map(len, names))}}  {Scenario.preset(name).description}")
