import io
import shlex
import sys

import pytest

from app.cli import main, output


@pytest.mark.parametrize(("encoding", "more"), [("cp1252", "64² × 10^-6"), ("ascii", "64^2 x 10^-6")])
def test_commands_spell_out_what_the_encoding_lacks(monkeypatch, encoding, more):
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), encoding, write_through=True))
    assert main(["presets"]) == 0
    for stream in (sys.stdout, sys.stderr):
        print("α ≥ 0.8, M₁ ≈ 1, 64² × 10⁻⁶, 膜", file=stream)
        assert stream.buffer.getvalue().decode(encoding).endswith(f"alpha >= 0.8, M1 ~ 1, {more}, \\u819c\n")


def test_a_printed_command_has_the_quotes_of_its_shell(monkeypatch):
    words = ["spinodal", "resume", r"C:\My runs\a&b.nc", "--set", "grid.points=[64,64]", "--out", r"D:\more.nc"]
    assert shlex.split(output.command_line(words)) == words
    monkeypatch.setattr(sys, "platform", "win32")
    expected = r'spinodal resume "C:\My runs\a&b.nc" --set "grid.points=[64,64]" --out D:\more.nc'
    assert output.command_line(words) == expected
