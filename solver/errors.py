"""The ways in which a run can go wrong: bad or doubtful input, a breakdown, and a disk that refuses."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Something given by the user cannot be used. The message says what, where, and what is allowed.

    `key` is the setting at fault, such as "time.step", where there is one. `reason` is the message without that.
    """

    def __init__(self, message: str, key: str | None = None, reason: str | None = None) -> None:
        super().__init__(message)
        self.key, self.reason = key, reason or message

    def at(self, key: str) -> "InputError":
        """The same error, as one of the setting `key`."""
        return InputError(f"{key}: {self}", key, str(self))


class ScenarioWarning(UserWarning):
    """A scenario can be run, but may not say what its author meant."""


class Breakdown(RuntimeError):
    """A step left the equation's domain. The simulation stays on its last good state.

    `cure` holds the settings that will probably mend it, and `advice` says the same in words.
    """

    def __init__(self, problem: str, time: float, advice: str, cure: dict[str, object]) -> None:
        super().__init__(problem, time, advice, cure)
        self.problem, self.time, self.advice, self.cure = problem, time, advice, cure

    def __str__(self) -> str:
        return f"{self.problem} {self.advice}"


class WriteFailure(OSError):
    """The disk refused a write. The message says what is safe."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or nothing when none is near."""
    by_lower = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word[:100].lower(), by_lower, n=1)
    return f' Did you mean "{by_lower[nearest[0]]}"?' if nearest else ""
