import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image

from app.cli import main
from solver import Scenario, Simulation
from solver.results.recording import record


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A result whose film is thick in the corner of small x and large y."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "")
    corner = np.full((32, 32), 0.4)
    corner[18:30, 2:14] = 0.5
    settings = {"title": r"$\nonsense{$ 膜", "grid.points": [32, 32], "time": {"step": 1e-3, "end": 5e-3, "frames": 5}}
    record(Simulation(Scenario(settings).with_field(corner)), "a.nc")
    return tmp_path


def assert_upright(pixels):
    plot = np.asarray(pixels)[:, : int(0.8 * np.shape(pixels)[1]), :3].astype(int)
    rows, columns = np.nonzero((plot[..., 0] > 200) & (plot[..., 1] > 200) & (plot[..., 2] < 100))
    assert len(rows) > 0.05 * plot[..., 0].size
    assert rows.max() < plot.shape[0] / 2
    assert columns.mean() < plot.shape[1] / 2


def test_a_picture_has_y_upwards():
    assert main(["picture", "a.nc", "--time", "0.002", "--out", "a.png"]) == 0
    assert_upright(Image.open("a.png"))


def test_an_mp4_holds_every_frame():
    assert main(["movie", "a.nc", "--out", "a.mp4"]) == 0
    about, *frames = imageio_ffmpeg.read_frames("a.mp4")
    assert len(frames) == 6
    assert_upright(np.frombuffer(frames[-1], np.uint8).reshape(*about["size"][::-1], 3))


def test_a_gif_holds_every_frame():
    assert main(["movie", "a.nc", "--out", "a.GIF", "--fps", "5"]) == 0
    with Image.open("a.GIF") as movie:
        assert (movie.n_frames, movie.info["duration"]) == (6, 200)
        assert_upright(movie.convert("RGB"))


@pytest.mark.parametrize("points", [[32], [8, 6, 4]])
def test_other_dimensions_are_drawn(points):
    record(Simulation(Scenario({"grid.points": points, "time": {"end": 0.2, "frames": 2}})), "b.nc")
    assert main(["movie", "b.nc", "--out", "b.gif"]) == 0
    with Image.open("b.gif") as movie:
        assert movie.n_frames == 3


@pytest.mark.parametrize("points", [[16], [8, 6]])
def test_each_field_has_a_panel_unless_one_is_chosen(points):
    grid = {"grid.points": points, "grid.lengths": [5] * len(points), "time": {"end": 0.002, "frames": 2}}
    record(Simulation(Scenario.preset("three-liquids").replace(grid)), "b.nc")
    pictures = []
    for name, choice in (("all.png", []), ("a.png", ["--field", "a"]), ("b.png", ["--field", "b"])):
        assert main(["picture", "b.nc", "--out", name, *choice]) == 0
        pictures.append(np.asarray(Image.open(name)))
    assert pictures[0].shape != pictures[1].shape == pictures[2].shape
    assert (pictures[1] != pictures[2]).mean() > 0.005


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("picture a.nc --out old.png", "already exists"),
        ("picture a.nc --time 7 --out a.png", "from t = 0 to 0.005"),
        ("picture old.png --out a.png", "not a result"),
        ("movie a.nc --field c --out a.gif", 'no field "c", only u'),
        ("movie a.nc --out a.avi", ".mp4 or .gif"),
        ("movie a.nc --fps 0 --out a.mp4", "from 1 to 50"),
    ],
)
def test_bad_input_writes_nothing(line, message, folder, capsys):
    (folder / "old.png").write_text("old")
    assert main(line.split()) == 2
    assert message in capsys.readouterr().err
    assert {path.name for path in folder.iterdir()} == {"a.nc", "old.png"}
    assert (folder / "old.png").read_text() == "old"
