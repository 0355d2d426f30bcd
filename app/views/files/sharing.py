"""The link to the present settings, and its QR code."""

import threading
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from app.session.lab import Lab
from app.views.files.card import Card
from solver import InputError, Scenario
from solver.scenario import links

_LONGEST_ADDRESS = 500


class ShareView:
    def __init__(self, lab: Lab) -> None:
        self._lab, self._address = lab, ""
        # Only the browser knows the page's address as it is outside a proxy.
        self.card = Card("share", address=self._locate)
        lab.param.watch(self._update, ["scenario", "side"])

    def _locate(self, address: str) -> None:
        self._address = address[:_LONGEST_ADDRESS]
        self._update()

    def _update(self, *_events: Any) -> None:
        if self._address and self._lab.side == "files":
            threading.Thread(target=self._encode, args=(self._lab.scenario,), name="spinodal-qr", daemon=True).start()

    def _encode(self, scenario: Scenario) -> None:
        link, code, notes = f"{self._address}?s={links.encode(scenario)}", "", []
        try:
            code = links.qr_code(link)
        except InputError as error:
            notes.append(str(error))
        if scenario.initial.kind == "file":
            notes.append("A link cannot hold the file that this run starts from. To pass that on, export the run.")
        if urlsplit(link).hostname in ("localhost", "127.0.0.1", "::1"):
            notes.append("This address works on this computer only.")
        self._lab.soon(partial(self._show, scenario, link=link, code=code, notes=notes))

    def _show(self, scenario: Scenario, **shown: Any) -> None:
        if scenario is self._lab.scenario:
            self.card.show_only(**shown)
