import numpy as np
import pytest

from solver.errors import InputError
from solver.grids.resampling import level, mirror, resample, rise, seams, tilted_axes


def smooth(ny, nx):
    y, x = np.meshgrid(*(2 * np.pi * np.arange(n) / n for n in (ny, nx)), indexing="ij")
    return 0.4 + 0.2 * np.cos(x + 0.3) * np.sin(2 * y + 0.1) + 0.05 * np.cos(3 * x - 1)


@pytest.mark.parametrize("old", [(32, 24), (33, 25)])
@pytest.mark.parametrize("new", [(64, 96), (16, 12), (17, 51), (32, 25)])
def test_smooth_data_is_interpolated_to_rounding(old, new):
    np.testing.assert_allclose(resample(smooth(*old), new), smooth(*new), atol=1e-14)


def test_the_same_shape_is_untouched():
    values = smooth(8, 8)
    assert resample(values, (8, 8)) is values


@pytest.mark.parametrize("floor", [0.0, 0.001])
@pytest.mark.parametrize("new", [(128, 128), (45, 77), (16, 12), (7, 200)])
def test_a_sharp_edge_does_not_ring_below_zero_and_keeps_its_mean(new, floor):
    film = np.full((40, 40), floor)
    film[10:25, 5:17] = 1.0
    result = resample(film, new)
    assert result.min() >= floor / 2
    assert result.max() <= 1.05
    assert result.mean() == pytest.approx(film.mean(), rel=1e-12)
    assert result[int(0.43 * new[0]), int(0.27 * new[1])] > 0.9


def test_dimensions_must_agree():
    with pytest.raises(InputError, match=r"2D \(8 × 6 points\) but the grid is 3D"):
        resample(smooth(6, 8), (8, 8, 8))


def test_a_seam_is_found_and_mirroring_removes_it():
    tilted = smooth(32, 48) + np.linspace(0, 1, 48)
    assert list(seams(tilted)) == ["x"]
    assert seams(mirror(tilted)) == {}
    np.testing.assert_array_equal(mirror(tilted)[:32, :48], tilted)
    assert mirror(tilted).shape == (64, 96)


def test_periodic_data_has_no_seam():
    noise = np.random.default_rng(0).random((32, 32))
    assert [seams(values) for values in (smooth(32, 48), noise, np.ones(16))] == [{}] * 3


@pytest.mark.parametrize("shape", [(9,), (7, 12), (4, 5, 6)])
def test_levelling_removes_the_plane_of_least_squares(shape):
    places = np.column_stack([np.ones(np.prod(shape)), *np.indices(shape).reshape(len(shape), -1)])
    values = np.random.default_rng(1).random(len(places)) + places @ [30, 2, -5, 1][: len(shape) + 1]
    plane = places @ np.linalg.lstsq(places, values)[0]
    np.testing.assert_allclose(level(values.reshape(shape)).ravel(), values - plane, atol=1e-12)
    assert rise(values.reshape(shape)) == pytest.approx(np.ptp(plane))
    assert not level(plane.reshape(shape)).any()


def test_a_tilt_is_told_from_a_wave_a_front_and_a_drop():
    y, x = (np.mgrid[:48, :64] + 0.5) / [[[48]], [[64]]]
    rough = np.random.default_rng(2).normal(size=x.shape)
    drop, front = np.exp(-60 * ((x - 0.8) ** 2 + (y - 0.5) ** 2)), np.tanh(20 * (x - 0.5))
    for values in (rough, np.sin(2 * np.pi * x), np.cos(np.pi * x), front, front + 0.05 * rough, drop, 0 * x + 0.1):
        assert tilted_axes(values) == []
    assert tilted_axes(25 + rough + 40 * x - 15 * y) == ["x", "y"]
    assert tilted_axes(1e-9 * (rough - 4 * y)) == ["y"]
    assert tilted_axes(drop + x) == tilted_axes(x + 0.5 * x**2) == ["x"]
