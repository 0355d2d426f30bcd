from concurrent.futures import ThreadPoolExecutor

import pytest

from solver import Scenario


@pytest.fixture(scope="module")
def thread():
    """A standard executor. It spares each test the start of a process."""
    with ThreadPoolExecutor(1) as executor:
        yield executor


@pytest.fixture(scope="module")
def holes():
    return Scenario.preset("five-holes").replace({"grid.points": [64, 64]})
