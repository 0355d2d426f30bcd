"""The lessons, beside the live plots: predict, run, and read why."""

from functools import cache
from typing import Any

import jinja2

from app import content
from app.resources import asset_text
from app.session.lab import Lab
from app.views.transport import Transport


@cache
def _template() -> jinja2.Template:
    return jinja2.Environment(autoescape=True).from_string(asset_text("page/lessons.html"))


class LessonsView:
    def __init__(self, lab: Lab, transport: Transport) -> None:
        self._lab, self._transport, self._drawn = lab, transport, False
        self._paced = False  # whether a lesson has set the speed, which it should not leave behind
        lab.param.watch(lambda event: event.new == "lessons" and not self._drawn and self.open(""), "side")
        lab.channel.on("lesson", self.open)
        lab.channel.on("experiment", lambda value: self._run(*value))

    def open(self, place: str, **outcome: Any) -> bool:
        """Show "name" or "name/step", with steps counted from 1. For anything else, show the list and return False."""
        name, _, number = place.partition("/")
        lesson, self._drawn = content.lessons().get(name), True
        index = min(max(int(number[:6]), 1), len(lesson.steps)) if lesson and number.isdecimal() else 1
        if self._paced and not lesson:
            self._paced = False
            self._transport.set_speed("1×")
        html = _template().render(lessons=content.lessons(), name=name, lesson=lesson, index=index, **outcome)
        self._lab.send(html={"lessons": html}, address={"lesson": f"{name}/{index}" if lesson else None})
        return lesson is not None

    def _run(self, place: str, prediction: int) -> None:
        name, _, number = place.partition("/")
        if trial := content.lessons()[name].steps[int(number) - 1].trial:
            self._paced = True
            self._transport.set_speed(trial.speed)
            self._lab.load(trial.scenario, contrast=trial.contrast)
            self._lab.show(**trial.show)
            self.open(place, ran=True, prediction=prediction)
