from app.messaging.broadcast import Broadcast
from tests.protocol import unpacked


def test_each_page_gets_what_it_has_missed_and_nothing_twice():
    stream = Broadcast()
    stream.add({"frame": 1, "html": {"lessons": "a"}, "equation": ["u"], "models": {"x": {"start": 0, "end": 1}}})
    first = stream.version
    stream.add({"frame": 2, "html": {"lessons": "a"}, "equation": ["u"], "text": {"status": "two"}, "scene": {}})
    stream.add({"frame": 3, "models": {"x": {"end": 3}}})
    stream.forget("scene")
    news = {"frame": 3, "text": {"status": "two"}, "models": {"x": {"start": 0, "end": 3}}, "answer": "painted"}
    assert unpacked(stream.since(first)) == news
    assert unpacked(stream.since(0)) == news | {"html": {"lessons": "a"}, "equation": ["u"]}
    assert stream.since(first) is stream.since(first)
