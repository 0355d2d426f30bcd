import numpy as np
import pytest

from solver.errors import InputError
from solver.grids.resampling import mirror, resample, seam_warning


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
    assert "does not wrap around in x:" in seam_warning(tilted)
    assert seam_warning(mirror(tilted)) is None
    np.testing.assert_array_equal(mirror(tilted)[:32, :48], tilted)
    assert mirror(tilted).shape == (64, 96)


def test_periodic_data_has_no_seam():
    noise = np.random.default_rng(0).random((32, 32))
    assert [seam_warning(values) for values in (smooth(32, 48), noise, np.ones(16))] == [None] * 3
