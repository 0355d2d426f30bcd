"""A single long run, and pictures of its field."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Affine2D

from solver.scenario import Scenario
from solver.studies.study import Study
from solver.studies.tasks import TRACED, Outcome, Task


class Snapshots(Study):
    """The field at some times, and the traces at every frame."""

    size = 1

    def __init__(self, scenario: Scenario, times: tuple[float, ...] = ()) -> None:
        self.scenario, self.times, self.outcome = scenario, times, Outcome()

    def task(self, index: int) -> Task:
        return Task(self.scenario, fields_at=self.times, traced=True)

    def keep(self, index: int, outcome: Outcome) -> None:
        self.outcome = outcome

    def trace(self, name: str) -> np.ndarray:
        """One of the quantities in TRACED, by frame."""
        return np.array(self.outcome.trace)[:, TRACED.index(name)]

    def fields(self) -> dict[float, np.ndarray]:
        """By time. Those after a breakdown are missing."""
        return dict(zip(self.times, self.outcome.fields, strict=False))

    def method(self) -> str:
        """The run's settings, in words."""
        grid, scheme = self.scenario.grid, self.scenario.scheme
        box = f"{grid.points[0]}{'²³'[grid.ndim - 2]} points on a box of side {grid.lengths[0] / np.pi:g}π"
        return f"{scheme.name.upper()} with M₂ = {scheme.m2:g} and h = {self.scenario.time.step:g}, {box}."


def draw_film(plot: Axes, scenario: Scenario, u: np.ndarray, title: str) -> None:
    """A map of a film's thickness."""
    width, height = scenario.grid.lengths
    image = plot.imshow(u, origin="lower", extent=(0, width, 0, height), cmap="viridis", interpolation="bicubic")
    plot.set(title=title, xlabel="x", ylabel="y")
    plot.figure.colorbar(image, ax=plot, shrink=0.8, label="u")


def draw_cube(plot: Axes, u: np.ndarray, title: str) -> None:
    """Three faces of the box, seen from a corner."""
    across = np.sqrt(3) / 2
    # Each face, with where its two axes point and where its origin lies.
    faces = (
        (u[:, 0, :], (across, 0.5, 0, 1, 0, 0)),
        (u[:, :, 0], (-across, 0.5, 0, 1, 0, 0)),
        (u[-1], (across, 0.5, -across, 0.5, 0, 1)),
    )
    for face, placement in faces:
        onto = Affine2D.from_values(*placement) + plot.transData
        image = plot.imshow(face, "RdBu_r", vmin=-1, vmax=1, origin="lower", extent=(0, 1, 0, 1), transform=onto)
        image.set_interpolation("bicubic")
        plot.plot([0, 1, 1, 0, 0], [0, 0, 1, 1, 0], color="black", linewidth=0.8, transform=onto)
    plot.set(xlim=(-0.9, 0.9), ylim=(-0.03, 2.03), title=f"{title}\nu from {u.min():.2f} to {u.max():.2f}")
    plot.set_axis_off()
