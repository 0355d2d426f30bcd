"""The upload of a field that stands for the true solution."""

from collections.abc import Callable

from app.forms import form
from app.session.lab import Lab
from app.views.files.receiving import Receiver
from solver.grids import describe_shape
from solver.results import Upload
from solver.studies import KnownSolution, Past


class ReferenceFile:
    """`solution` is None until a field has been read. `time` is that of its last frame, if the file is a result."""

    def __init__(self, lab: Lab, on_change: Callable[[], None]) -> None:
        self._lab, self._on_change = lab, on_change
        self._file = Receiver(lab, on_begin=self._forget, on_arrival=self.read, say=self._show)
        self.card = self._file.card
        self.card.stylesheets = ["h2 { display: none; } .drop { margin-top: .6em; }"]
        self._forget()

    def _forget(self) -> None:
        self._variables: list[str] = []
        self._variable = ""
        self.solution: KnownSolution | None = None
        self.time: float | None = None
        self._show()

    def read(self, variable: str = "") -> None:
        """Read one array of the uploaded file."""
        self.solution, self._variable = None, variable
        self._file.examine(self._lab.scenario, variable or None, False, self._examined)

    def _examined(self, upload: Upload) -> None:
        values, self._variables, past = upload.values, list(upload.variables), None
        if end := upload.checkpoint:
            values, self.time = end.field(), end.sample.time
            past = Past(end.origin, end.changes, self.time)
        if values is None:
            unchosen = "This file holds several arrays. Choose one." if self._variables else "This is not a field."
            self._show(error=upload.problem or unchosen)
        else:
            self.solution = KnownSolution(values, self._file.name, past)
            self._show(title=self._file.name, notes=[f"{describe_shape(values.shape)} points", *upload.notes])
        self._on_change()

    def _show(self, **shown: object) -> None:
        usual = {"title": "The true field at the end time", "notes": ["A result, an array or a table."]}
        self._file.show(**(usual | shown))

    def fields(self) -> list[form.Field]:
        """A menu of the file's arrays, if it has several."""
        if len(self._variables) < 2:
            return []
        options = {"": "Choose…"} | {name: name for name in self._variables}
        return [form.choice("variable", "Array", options, self._variable, kind="select")]
