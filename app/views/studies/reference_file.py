"""The upload of a field that stands for the true solution."""

import base64
import threading
from collections.abc import Callable
from functools import partial

import numpy as np

from app import form
from app.hosting import HOST
from app.lab import Lab
from app.views.files.card import Card
from app.views.files.errands import Errands
from solver import Scenario, limits
from solver.files.fields import SUFFIXES
from solver.files.resample import describe_shape
from solver.files.uploads import Upload, examine
from solver.studies.references import KnownSolution

_PLACES = threading.Semaphore(1)
_LONGEST_SECONDS = 120


class ReferenceFile:
    """`solution` is None until a field has been read. `time` is that of its last frame, if the file is a result."""

    def __init__(self, lab: Lab, on_change: Callable[[], None]) -> None:
        self._lab, self._on_change = lab, on_change
        self._errands = Errands(lab, _PLACES, lambda _: None, self._refused, _LONGEST_SECONDS)
        self.card = Card("open", begin=self._begin, part=self._receive, end=lambda _: self.read())
        self.card.stylesheets = ["h2 { display: none; } .drop { margin-top: .6em; }"]
        self._begin("")

    def _begin(self, name: str) -> None:
        self._errands.clear()
        self._name, self._received = "".join(filter(str.isprintable, name[-100:])), 0
        self._variables: list[str] = []
        self._variable = ""
        self.solution: KnownSolution | None = None
        self.time: float | None = None
        self._show()

    def _receive(self, part: str) -> None:
        data = base64.b64decode(part)
        self._received += len(data)
        if self._received <= limits.UPLOAD_BYTES:
            with (self._errands.folder / "upload").open("ab") as file:
                file.write(data)
        self.card.send(received=self._received)

    def read(self, variable: str = "") -> None:
        self.solution, self._variable = None, variable
        if self._received > limits.UPLOAD_BYTES:
            self._refused(f"This file is larger than the limit of {limits.UPLOAD_BYTES // 2**20} MiB.")
            return
        path, scenario = self._errands.folder / "upload", Scenario(self._lab.scenario.settings())
        self._show(status=f"Reading {self._name}…")
        self._errands.start(
            partial(examine, path, self._name, scenario, HOST.grid_points, variable or None), self._examined
        )

    def _examined(self, upload: Upload) -> None:
        values, self._variables = upload.values, list(upload.variables)
        if end := upload.checkpoint:
            shape, self.time = end.scenario.grid.shape, end.sample.time
            values = np.fft.irfftn(end.spectrum, shape, range(len(shape)), norm="forward")
        if values is None:
            unchosen = "This file holds several arrays. Choose one." if self._variables else "This is not a field."
            self._refused(upload.problem or unchosen)
            return
        self.solution = KnownSolution(values, self._name)
        self._show(title=self._name, notes=[f"{describe_shape(values.shape)} points", *upload.notes])
        self._on_change()

    def _refused(self, message: str) -> None:
        self._show(error=message)
        self._on_change()

    def _show(self, **shown: object) -> None:
        usual = {"title": "The true field at the end time", "notes": ["A result, an array or a table."]}
        self.card.show_only(accept=",".join(SUFFIXES), limit=limits.UPLOAD_BYTES, **(usual | shown))

    def fields(self) -> list[form.Field]:
        if len(self._variables) < 2:
            return []
        options = {"": "Choose…"} | {name: name for name in self._variables}
        return [form.choice("variable", "Array", options, self._variable, kind="select")]
