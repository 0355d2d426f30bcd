"""Play, pause, step, restart and speed."""

from app.session.experiment import Experiment
from app.session.lab import Lab
from app.session.runner import SPEEDS


class Transport:
    def __init__(self, lab: Lab) -> None:
        self._lab, self._runner = lab, lab.runner
        lab.channel.on("play", lambda playing: lab.ask(lambda experiment: self._play(experiment, bool(playing))))
        lab.channel.on("step", lambda _: lab.ask(self._step))
        lab.channel.on("restart", lambda _: lab.ask(lambda experiment: lab.restart(experiment, experiment.scenario)))
        lab.channel.on("speed", self.set_speed)
        lab.channel.on("refresh", lambda _: lab.refresh())

    def set_speed(self, name: str) -> None:
        self._runner.speed = SPEEDS[name]
        self._lab.send(speed=name)
        self._lab.refresh()

    def _play(self, experiment: Experiment, playing: bool) -> None:
        if playing:
            _make_room(experiment)
        self._runner.playing = playing

    def _step(self, experiment: Experiment) -> None:
        self._runner.playing = False
        _make_room(experiment)
        experiment.advance()


def _make_room(experiment: Experiment) -> None:
    """Going on from the end of a run doubles its length."""
    if experiment.finished:
        experiment.change({"time.end": 2 * experiment.time})
