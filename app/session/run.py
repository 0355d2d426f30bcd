"""One simulation on the page, with its history and a watch on its energy."""

from collections.abc import Iterable

from app.session.trace import Trace
from solver import Simulation
from solver.simulation import QUIET_STEPS, Sample

_UNSEEN_STEPS = 20  # an instability can spoil one spot for some steps while the whole energy still falls


class Run:
    """A simulation and its trace. It also follows the latest spell of steps that raised the energy."""

    def __init__(self, simulation: Simulation, earlier: Iterable[Sample] = ()) -> None:
        self.simulation, self.trace = simulation, Trace([*earlier, simulation.sample])
        self.largest_rise = 0.0  # in that spell, as a share of the gradient energy
        self._first_rise, self._last_rise = 0, -QUIET_STEPS

    @property
    def rising_since(self) -> int | None:
        """The step at which the energy began to rise, or None if the run is not within a spell of rises."""
        return self._first_rise if self._first_rise <= self.simulation.steps < self._last_rise + QUIET_STEPS else None

    @property
    def just_rose(self) -> bool:
        """Whether the latest step raised the energy."""
        return self._last_rise == self.simulation.steps

    def step(self) -> None:
        """Take one step, and record it."""
        before = self.simulation.sample
        sample = self.simulation.step()
        self.trace.add(sample)
        if sample.rises > before.rises:
            if self.rising_since is None:
                self._first_rise, self.largest_rise = sample.steps, 0.0
            self._last_rise = sample.steps
            self.largest_rise = max(self.largest_rise, self.simulation.last_rise)

    def forget_later(self) -> None:
        """Forget all that was recorded after the present step, once the simulation has been rewound."""
        steps = self.simulation.steps
        self.trace.cut_back(self.simulation.sample)
        self._last_rise = min(self._last_rise, steps) if self._first_rise <= steps else -QUIET_STEPS

    def last_sound_step(self) -> int:
        """The last step before the trouble of a run that is failing.

        That is a few steps before its energy began to rise, or with no rise to go by a good many steps back. It is
        not before the latest change ahead of the trouble, which is the likely cause.
        """
        if self.rising_since is not None:
            return max(self.rising_since - _UNSEEN_STEPS, self.trace.last_edit(before=self.rising_since))
        return max(self.simulation.steps - QUIET_STEPS, self.trace.last_edit())
