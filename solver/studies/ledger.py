"""Finished tasks on disk, so that an interrupted sweep goes on from them."""

import io
import sqlite3
from pathlib import Path

import numpy as np

from solver.errors import InputError
from solver.studies.tasks import Outcome, Task


class Ledger:
    """Outcomes are filed under their task's fingerprint, so one made with other settings is never mistaken for it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._database = sqlite3.connect(path, isolation_level=None)
            self._database.execute("CREATE TABLE IF NOT EXISTS outcomes (task TEXT PRIMARY KEY, outcome BLOB)")
            # A killed process loses nothing even so, and waiting for the disk would take longer than many a task.
            self._database.execute("PRAGMA synchronous = OFF")
        except sqlite3.Error as error:
            raise InputError(f"Cannot keep finished runs in {path}: {error}. Remove it, or write elsewhere.") from None

    def __len__(self) -> int:
        return self._database.execute("SELECT count(*) FROM outcomes").fetchone()[0]

    def find(self, task: Task) -> Outcome | None:
        row = self._database.execute("SELECT outcome FROM outcomes WHERE task = ?", [task.fingerprint()]).fetchone()
        if row is None:
            return None
        with np.load(io.BytesIO(row[0])) as stored:
            first_rise, breakdown, rises, evaluations = stored["counts"].tolist()
            return Outcome(first_rise, breakdown, rises, evaluations, list(stored["fields"]), list(stored["trace"]))

    def add(self, task: Task, outcome: Outcome) -> None:
        counts, packed = (outcome.first_rise, outcome.breakdown, outcome.rises, outcome.evaluations), io.BytesIO()
        np.savez(packed, counts=counts, fields=outcome.fields, trace=outcome.trace)
        self._database.execute("REPLACE INTO outcomes VALUES (?, ?)", [task.fingerprint(), packed.getvalue()])

    def close(self, *, keep: bool) -> None:
        keep = keep and len(self) > 0
        self._database.close()
        if not keep:
            self.path.unlink(missing_ok=True)
