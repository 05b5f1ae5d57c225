"""The board's requests for sounds, read from the events that rig.codegen.sounds makes it send."""

from dataclasses import dataclass
from typing import NamedTuple

from hardware.codes import Ev
from hardware.twin.timers import ticks_of
from rig.codegen.sounds import DELAY
from rig.compiler.compile import Compiled

PLAY, STOP = "play", "stop"  # as kinds of rows


class SoundCue(NamedTuple):
    """A request to play a sound after a delay in seconds, or to stop it."""

    kind: str
    name: str
    delay: float = 0.0


@dataclass
class SoundCueReader:
    """Reads the events in order, since a delay comes in an event of its own."""

    compiled: Compiled
    delay: tuple[int, int] = (0, 0)  # when it was reported, and its ticks

    def concerns(self, code: int, detail: int) -> bool:
        """Whether an event is about a sound."""
        if code == Ev.SHOW:
            return (
                not detail or self.compiled.encoding.names[detail] in self.compiled.protocol.sounds
            )
        return code == Ev.VARIABLE and detail in self.compiled.sound_registers

    def read(self, ticks: int, code: int, detail: int, value: int) -> SoundCue | None:
        """Take an event that is about a sound, and return the request if it completes one."""
        compiled, names = self.compiled, self.compiled.encoding.names
        if code == Ev.SHOW:
            (reported, delay), self.delay = self.delay, (0, 0)
            seconds = round(delay / compiled.rig.rate, 6) if reported == ticks else 0.0
            cue = SoundCue(PLAY, names[detail], seconds)
        elif compiled.sound_registers[detail] == DELAY:
            self.delay = ticks, ticks_of(value)
            return None
        else:
            cue = SoundCue(STOP, names[value])
        return cue if cue.name in compiled.sounds else None
