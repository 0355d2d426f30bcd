import numpy as np
import pyfftw
import pytest
import scipy.fft
from filelock import FileLock

from solver.engines import plans


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(plans, "cache_folder", lambda: tmp_path)


def cosine_transform(values, variant=""):
    source, target = pyfftw.empty_aligned((2, *values.shape))
    with plans.planner(values.shape, variant) as plan:
        transform = plan(source, target, ["FFTW_REDFT10"], (0,))
    source[...] = values
    transform()
    return target


def test_real_to_real_kinds_along_chosen_axes():
    values = np.random.default_rng(0).random((12, 8))
    np.testing.assert_allclose(cosine_transform(values), scipy.fft.dct(values, axis=0), atol=1e-13)


def test_each_variant_of_a_shape_is_planned_apart():
    assert not plans.is_planned((12, 8), "walls:x/y")
    cosine_transform(np.ones((12, 8)), "walls:x/y")
    assert plans.is_planned((12, 8), "walls:x/y")
    assert not plans.is_planned((12, 8))


def test_only_an_unknown_plan_takes_the_lock_between_processes(monkeypatch):
    taken, acquire = [], FileLock.acquire
    monkeypatch.setattr(FileLock, "acquire", lambda lock: taken.append(acquire(lock)))
    first = cosine_transform(np.eye(12, 8))
    again = cosine_transform(np.eye(12, 8))
    assert len(taken) == 1
    assert (first == again).all()
