"""What should sound and when, worked out from the board's cues. Times are in seconds."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TypeAlias

from hardware.sound.model import Sound
from rig.expressions.evaluate import evaluate
from rig.expressions.model import Values
from rig.language.model import Protocol
from rig.session.forecast import FINISH, STATE, Cue
from rig.session.sound_cues import PLAY, STOP

WAIT = "wait"  # as a cue's kind: the board waits between trials, and holds nothing
KINDS = (PLAY, STOP, STATE, FINISH)
Key: TypeAlias = tuple[str, float]  # a sound's name and its start
_KEPT_FOR = 5.0  # after its end


@dataclass(frozen=True)
class Play:
    """One playing of a sound, with all its repeats."""

    sound: Sound
    start: float
    end: float = math.inf  # when it is cut off
    held: bool = False

    @property
    def last(self) -> float:
        """When it is over, by itself or cut off."""
        sound = self.sound
        return min(self.start + (sound.count - 1) * sound.every + sound.duration, self.end)


class Playlist:
    """The plays that are coming, under way or lately over. A sound never plays over itself."""

    def __init__(
        self, protocol: Protocol, rate: float, sound_of: Callable[[str, Values], Sound | None]
    ) -> None:
        self.protocol, self.rate, self.sound_of = protocol, rate, sound_of
        self.plays: dict[Key, Play] = {}

    def with_cues(self, cues: Iterable[Cue]) -> dict[Key, Play]:
        """The plays as they would be after these cues."""
        ahead = Playlist(self.protocol, self.rate, self.sound_of)
        ahead.plays = dict(self.plays)
        for cue in cues:
            ahead.take(cue)
        return ahead.plays

    def take(self, cue: Cue) -> None:
        """Take the next cue."""
        time = cue.ticks / self.rate
        if cue.kind == PLAY:
            self._play(cue.name, cue.values, time + cue.delay, held=False)
        elif cue.kind == STOP:
            self._cut(time, lambda play: play.sound.name == cue.name)
        elif cue.kind == FINISH:
            self._cut(time, lambda play: play.held or play.last == math.inf)
        else:
            self._cut(time, lambda play: play.held)
        for held in self.protocol.states[cue.name].held_sounds if cue.kind == STATE else ():
            self._play(str(evaluate(held, cue.values)), cue.values, time, held=True)

    def forget_old(self, now: float) -> None:
        """Drop the plays that are long over. One that is still held stays, or it would restart."""
        self.plays = {
            key: play
            for key, play in self.plays.items()
            if (play.end if play.held else play.last) > now - _KEPT_FOR
        }

    def _cut(self, time: float, concerns: Callable[[Play], bool]) -> None:
        for key, play in self.plays.items():
            if concerns(play) and time < (play.end if play.held else play.last):
                self.plays[key] = replace(play, end=time)

    def _play(self, name: str, values: Values, start: float, held: bool) -> None:
        if not (sound := self.sound_of(name, values)):
            return
        for key, play in self.plays.items():
            goes_on = sound.duration == math.inf or (held and play.held)
            if goes_on and play.sound == sound and play.start <= start <= play.end:
                self.plays[key] = replace(play, end=math.inf, held=held)
                return
        self._cut(start, lambda play: play.sound.name == name and play.start < start)
        later = (
            play.start
            for play in self.plays.values()
            if play.sound.name == name and start < play.start < play.end
        )
        self.plays[name, start] = Play(sound, start, min(later, default=math.inf), held)
