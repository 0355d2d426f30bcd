"""The geometry of the two views that can be turned, thinned so that a phone can draw it."""

import math
from typing import Any

import numpy as np

from solver.grids import Grid

_MOST_POINTS = {2: 96, 3: 40}  # along one side


def _thinned(grid: Grid, u: np.ndarray) -> tuple[np.ndarray, list[float]]:
    """With the first point repeated at the far edge, to fill the box."""
    strides = [math.ceil(count / _MOST_POINTS[grid.ndim]) for count in grid.points]
    values = np.pad(u[tuple(slice(None, None, stride) for stride in reversed(strides))], (0, 1), "wrap")
    return values.clip(-1e30, 1e30).astype(np.float32), [d * n for d, n in zip(grid.spacings, strides, strict=True)]


def surface(grid: Grid, u: np.ndarray, _limits: tuple[float, float]) -> dict[str, Any]:
    heights, spacings = _thinned(grid, u)
    return {"heights": heights, "spacings": spacings}


def isosurface(grid: Grid, u: np.ndarray, limits: tuple[float, float]) -> dict[str, Any]:
    """The surface halfway up the colour bar, in the colour of the minority phase."""
    from skimage.measure import marching_cubes

    (values, spacings), level = _thinned(grid, u), sum(limits) / 2
    points, faces = np.zeros((0, 3)), np.zeros((0, 3))
    if values.min() < level < values.max():
        points, faces = marching_cubes(values, level, spacing=spacings[::-1])[:2]
    mesh = dict(zip("zyx", points.T.astype(np.float32), strict=True)) | dict(
        zip("ijk", faces.T.astype(np.uint32), strict=True)
    )
    return mesh | {"shade": 215 if u.mean() < level else 50}
