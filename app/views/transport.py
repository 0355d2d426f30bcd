"""Play, pause, step, restart and speed."""

from app.session.experiment import Experiment
from app.session.lab import Lab
from app.session.runner import SPEEDS


class Transport:
    """Obeys the toolbar's buttons and its menu of speeds."""

    def __init__(self, lab: Lab) -> None:
        self._lab, self._runner = lab, lab.runner
        self._own_speed = "1×"  # the one that the visitor chose
        lab.channel.on("play", lambda playing: lab.ask(lambda experiment: self._play(experiment, bool(playing))))
        lab.channel.on("step", lambda _: lab.ask(self._step))
        lab.channel.on("restart", lambda _: lab.ask(lambda experiment: lab.restart(experiment, experiment.scenario)))
        lab.channel.on("speed", self._choose_speed)
        lab.channel.on("refresh", lambda _: lab.refresh())

    def _choose_speed(self, name: str) -> None:
        if name in SPEEDS:
            self._own_speed = name
            self.set_speed(name)

    def set_speed(self, name: str | None) -> None:
        """Play at one of the `SPEEDS`; with None, at the visitor's own again."""
        name = name or self._own_speed
        self._runner.speed = SPEEDS[name]
        self._lab.send(speed=name)
        self._lab.refresh()

    def _play(self, experiment: Experiment, playing: bool) -> None:
        if playing:
            _make_room(experiment)
        self._runner.playing = playing

    def _step(self, experiment: Experiment) -> None:
        _make_room(experiment)
        self._runner.step_once()


def _make_room(experiment: Experiment) -> None:
    """Going on from the end of a run doubles its length."""
    if experiment.finished:
        experiment.change({"time.end": 2 * experiment.time})
