from types import SimpleNamespace
from unittest.mock import Mock

from app.server import visitors
from app.server.hosting import Host
from solver import Scenario


def test_an_idle_visitor_is_told_and_freed_and_the_log_holds_nothing_of_theirs(monkeypatch, caplog):
    monkeypatch.setattr(visitors, "HOST", Host(idle_minutes=1))
    caplog.set_level("INFO", "spinodal")
    labs = []
    for watching in (False, True):
        scenario = Scenario({"title": "secret", "initial.path": "secret.csv"})
        lab = Mock(
            scenario=scenario, touched=-1e9, soon=lambda act: act(), runner=Mock(active=watching, cpu_seconds=2.0)
        )
        visitors.admit(lab, SimpleNamespace(session=Mock(connection_count=1), request=Mock(remote_ip="::1")), None)
        labs.append(lab)
    visitors.sweep()
    assert [lab.close.called for lab in labs] == [True, False]
    assert "after 1 minute without use" in labs[0].channel.send.call_args.kwargs["ended"]
    assert "2.0 s of solver time; idled" in caplog.text and "secret" not in caplog.text
    visitors.release_all()
