import threading
from concurrent.futures import ThreadPoolExecutor

from app.server import compiling
from tests.serving import wait_until


def test_those_who_wait_are_told_their_place_and_nothing_is_compiled_twice(monkeypatch):
    done, go_on, places = [], threading.Semaphore(0), {}
    monkeypatch.setattr(compiling, "is_prepared", done.__contains__)
    monkeypatch.setattr(compiling._Compiler, "run", lambda _, name: go_on.acquire(timeout=20) and done.append(name))
    queue = compiling.Queue(1, warm=False)
    with ThreadPoolExecutor(4) as visitors:
        for number, formula in enumerate("abca"):
            visitors.submit(queue.prepare, formula, places.setdefault(number, []).append)
            wait_until(lambda: places[number])  # noqa: B023
        assert places == {0: [0], 1: [1], 2: [2], 3: [3]}
        go_on.release()
        wait_until(lambda: places[2][-1] == 1)
        go_on.release(2)
    assert done == ["a", "b", "c"]
    assert places[2] == [2, 1, 0] and 0 not in places[3]
