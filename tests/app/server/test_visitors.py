from types import SimpleNamespace
from unittest.mock import MagicMock, Mock

import pytest

from app.server import visitors
from app.server.hosting import Host
from solver import Scenario

SECRET = Scenario({"title": "secret", "initial.path": "secret.csv"})


@pytest.fixture
def clock(monkeypatch):
    """An empty server, and the time that it sees."""
    clock = SimpleNamespace(now=0.0)
    for name, value in {"time": SimpleNamespace(monotonic=lambda: clock.now), "memory": Mock()}.items():
        monkeypatch.setattr(visitors, name, value)
    for name in ("_present", "_kept", "_departures"):
        monkeypatch.setattr(visitors, name, [])
    return clock


def arrive(host="lab.example.org", scenario=SECRET, playing=False):
    lab = MagicMock(scenario=scenario, contrast=None, touched=0.0, runner=Mock(active=playing, cpu_seconds=2.0))
    context = SimpleNamespace(session=Mock(connection_count=1), request=Mock(remote_ip="::1", host=host))
    (visitor := visitors.admit(lab, context, None)).greet(None)
    return visitor


def drop(visitor):
    visitor.context.session.connection_count = 0
    visitors.sweep()


def test_only_an_idle_visitor_from_elsewhere_is_sent_away_and_the_log_holds_nothing_of_theirs(
    clock, monkeypatch, caplog
):
    monkeypatch.setattr(visitors, "HOST", Host())
    caplog.set_level("INFO", "spinodal")
    idle, watching, local = arrive(), arrive(playing=True), arrive("localhost:5006")
    clock.now = 30 * 60 + 1
    visitors.sweep()
    assert [each.lab.channel.hang_up.called for each in (idle, watching, local)] == [True, False, False]
    assert "after 30 minutes without use" in idle.lab.channel.hang_up.call_args.args[0]
    assert "2.0 s of solver time; idled" in caplog.text and "secret" not in caplog.text


def test_a_dropped_run_frees_its_place_and_waits_ten_minutes_for_its_key(clock, monkeypatch):
    monkeypatch.setattr(visitors, "HOST", Host(visitors=1))
    first = arrive()
    assert not visitors.has_room()
    drop(first)
    assert visitors.has_room() and first.lab.runner.suspend.called
    second, clock.now = arrive(), 599
    assert not visitors.take_back(first)
    visitors.release(second)
    assert visitors.with_key(key := first.key) is first and visitors.take_back(first)
    first.greet(None)
    assert visitors.with_key(key) is None and visitors.with_key("") is None
    drop(first)
    clock.now += 599
    visitors.sweep()
    assert not first.lab.close.called
    clock.now += 2
    visitors.sweep()
    assert first.lab.close.called and visitors.with_key(first.key) is None


def test_kept_runs_stay_within_their_memory_and_closed_pages_go_first(clock, monkeypatch):
    monkeypatch.setattr(visitors, "HOST", Host(total_mb=600, memory_mb=64))
    large = SECRET.replace({"grid.points": [512, 512]})  # 72 MB each, of 150
    crowd = [arrive(scenario=large) for _ in range(4)]
    crowd[1].closed_the_page = True
    for visitor in crowd[:3]:
        drop(visitor)
    assert [visitor.lab.close.called for visitor in crowd] == [False, True, False, False]
    drop(crowd[3])
    assert [visitor.lab.close.called for visitor in crowd] == [True, True, False, False]
