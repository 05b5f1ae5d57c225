"""The base of the subjects that time the screen's cues with a clock of their own."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from rig.errors import BadInput
from rig.virtual.subject import LICK_LENGTH, LICK_PERIOD, Pending, VirtualSubject


@dataclass(eq=False)
class Alarm:
    """Something that a subject will do when its own clock reaches a time."""

    due: float  # by the subject's own clock
    action: Callable[[], object]
    pending: Pending | None = None


class ClockedSubject(VirtualSubject):
    """A subject with a clock of its own, which a laser speeds up or slows down.

    While a laser is on, the clock runs at `laser_speed` times its usual speed. If the laser's name
    has "inhibit" in it, the clock runs at the inverse of that.
    """

    laser_speed = 1.0
    stimuli: Mapping[str, str] = {}  # name -> kind, as anyone can tell by looking
    sounds: Collection[str] = ()  # those that it may hear

    def start(self) -> None:
        if self.laser_speed <= 0:
            raise BadInput('"laser_speed" must be above 0.')
        self.speed, self._clock_at_change, self._changed_at = 1.0, 0.0, 0.0
        self._lasers: set[str] = set()
        self._alarms: list[Alarm] = []
        self._licking_until = 0.0

    def sense(self, output: str, level: float) -> None:
        if self.outputs[output] != "laser":
            return
        self._clock_at_change, self._changed_at = self.clock, self.now
        self._lasers = self._lasers | {output} if level else self._lasers - {output}
        self.speed = self.laser_speed ** sum(
            -1 if "inhibit" in name else 1 for name in self._lasers
        )
        for alarm in self._alarms:
            self._schedule(alarm)

    @property
    def clock(self) -> float:
        """The time by the subject's own clock."""
        return self._clock_at_change + (self.now - self._changed_at) * self.speed

    def set_alarm(self, due: float, action: Callable[[], object]) -> None:
        """Do something when the subject's own clock reaches this time."""
        self._alarms.append(Alarm(due, action))
        self._schedule(self._alarms[-1])

    def cancel_alarms(self) -> None:
        """Cancel every alarm that has not yet rung."""
        for alarm in self._alarms:
            if alarm.pending:
                alarm.pending.cancel()
        self._alarms = []

    def lick_for(self, seconds: float) -> None:
        """Start a bout, or carry on the one that it is in."""
        licking = self._licking_until > 0
        self._licking_until = max(self._licking_until, self.now + seconds, 1e-9)
        if not licking:
            self._lick()

    def _lick(self) -> None:
        if self.now > self._licking_until:
            self._licking_until = 0.0
            return
        self.touch("lick", LICK_LENGTH)
        self.after(LICK_LENGTH + self.lognormal(LICK_PERIOD - LICK_LENGTH, 0.1), self._lick)

    def _schedule(self, alarm: Alarm) -> None:
        def ring() -> None:
            self._alarms.remove(alarm)
            alarm.action()

        if alarm.pending:
            alarm.pending.cancel()
        alarm.pending = self.after(max(alarm.due - self.clock, 0) / self.speed, ring)
