"""The small commands: presets, gallery, and the refusals of serve."""

import pytest
from PIL import Image

from app.cli import main
from solver import Scenario


def test_presets_are_listed_one_to_a_line_with_the_name_first(capsys):
    assert main(["presets"]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == Scenario.presets()


def test_a_thumbnail_is_made_from_the_run_and_replaces_nothing_unasked(tmp_path, capsys):
    (tmp_path / "band.toml").write_text('[initial]\nformula = "0.9 + 0.1*sin(y/6)"\n[time]\nend = 1')
    command = ["gallery", str(tmp_path / "band.toml"), "--out", str(tmp_path)]
    assert main(command) == 0
    grey = Image.open(tmp_path / "band.png").convert("L")
    assert grey.getpixel((80, 120)) > 200 and grey.getpixel((80, 40)) < 50
    assert main(command) == 2 and "--force" in capsys.readouterr().err


def test_only_serve_takes_options_that_it_does_not_know(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["presets", "--prefix", "x"])
    assert main(["serve", "--port", "70000", "--prefix", "x"]) == 2
    assert "--port 70000: must be from 0 to 65535" in capsys.readouterr().err
