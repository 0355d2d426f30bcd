"""The presets, by their pictures."""

import base64
from functools import cache
from html import escape

from app import content
from app.session.lab import Lab


@cache
def _cards() -> str:
    cards = []
    for name, scenario in content.presets().items():
        path = content.thumbnail(name)
        source = f"data:image/png;base64,{base64.b64encode(path.read_bytes()).decode()}" if path else ""
        picture = f'<img alt="" src="{source}">' if path else '<span class="blank"></span>'
        words = f"<span><b>{escape(scenario.title)}</b><small>{escape(scenario.description)}</small></span>"
        cards.append(f'<button class="card" data-do="preset" value="{escape(name)}">{picture}{words}</button>')
    return "".join(cards)


def attach(lab: Lab) -> None:
    lab.channel.on("gallery", lambda _: lab.channel.send(html={"cards": _cards()}))
    lab.channel.on("preset", lambda name: lab.load(content.presets()[name]))
