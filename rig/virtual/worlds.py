"""What stands at the simulated board's pins: a virtual subject, a recording or a hand."""

import heapq
import inspect
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from hardware.boards import FULL_SCALE
from hardware.codes import Ev
from hardware.events import Event
from hardware.screen.model import Picture
from hardware.sound.model import Sound
from hardware.twin.ports import World
from hardware.twin.timers import NEVER
from rig.compiler.compile import Compiled
from rig.errors import RigError, did_you_mean
from rig.files.inputs_table import RecordedInputs
from rig.files.python_file import locate_error
from rig.session.event_translator import EventTranslator
from rig.virtual.clocked_subject import ClockedSubject
from rig.virtual.subject import VirtualSubject
from rig.wiring.analog import reading_of, volts_for

_PERCEIVED = frozenset({Ev.OUTPUT_ON.value, Ev.OUTPUT_OFF.value, Ev.LEVEL.value, Ev.SHOW.value})
_MAX_AT_ONCE = 100_000
HAND_SPEED = 0.5  # m/s, a mouse's run
_HAND_STRIDE = 0.02  # seconds


def _board_input(
    compiled: Compiled, name: str, value: float, in_volts: bool = False
) -> tuple[int, int]:
    """An input's number, and its level, count or reading, as the board takes them."""
    numbers = compiled.input_numbers
    if name not in numbers:
        raise RigError(f'the virtual subject used an input "{name}". {did_you_mean(name, numbers)}')
    index = numbers[name]
    sensor = compiled.inputs[index]
    if not sensor.kind.sampled:
        return index, round(value / sensor.step) if sensor.kind.counts_distance else bool(value)
    volts = value if in_volts else volts_for(sensor, bool(value))
    if not 0 <= volts <= FULL_SCALE:
        raise RigError(f'"{name}" can be from 0 to {FULL_SCALE:g} V, not {volts:g} V.')
    return index, reading_of(volts)


class SubjectWorld(World):
    """Lets a virtual subject work the inputs, and shows it the outputs, stimuli and sounds."""

    def __init__(self, subject: VirtualSubject, compiled: Compiled) -> None:
        self.subject, self.compiled, self.rate = subject, compiled, compiled.rig.rate
        self._translator = EventTranslator(compiled)
        self._acts_at_once = 0
        self.has_screen = False  # without one, it sees each stimulus at its cue, and none go
        self.screen_busy = False  # more is about to appear or go, so the subject may yet act
        self.has_speakers = self.speakers_busy = False  # likewise
        if isinstance(subject, ClockedSubject):
            subject.stimuli = {
                name: stimulus.kind for name, stimulus in compiled.protocol.stimuli.items()
            }
            subject.sounds = list(compiled.sounds)
        subject.after(0, subject.start)

    def soonest(self) -> int:
        agenda = self.subject.agenda
        while agenda:
            time, _, pending = agenda[0]
            if pending.action is not None:
                return round(time * self.rate)
            heapq.heappop(agenda)
        # Anything short of NEVER keeps the port from ending the run as stuck.
        return NEVER - (self.screen_busy or self.speakers_busy)

    def act(self) -> tuple[int, int] | None:
        subject = self.subject
        time, _, pending = heapq.heappop(subject.agenda)
        if time > subject.now:
            subject.now, self._acts_at_once = time, 0
        else:
            self._acts_at_once += 1
            if self._acts_at_once > _MAX_AT_ONCE:
                raise RigError("the virtual subject keeps acting with no time passing")
        action = pending.action
        if isinstance(action, tuple):
            return _board_input(self.compiled, *action)
        if action:
            self._call(action)
        return None

    def on_events(self, events: Sequence[Event]) -> None:
        subject = self.subject
        for event in events:
            if event[1] in _PERCEIVED:
                for row in self._translator.rows(event):
                    subject.now = max(row.time, subject.now)
                    if row.kind == "output" and row.name in subject.outputs:
                        subject.after(0, lambda row=row: subject.sense(row.name, row.value))  # type: ignore[misc]
                    elif row.kind == "cue" and self.has_screen:
                        self.screen_busy = True
                    elif row.kind == "cue":
                        self.see(row.name, True, row.time)
                    elif row.kind == "play" and not self.has_speakers:
                        sound = Sound(row.name, self.compiled.sounds[row.name].kind)
                        self.hear(sound, True, row.time + (row.value or 0))

    def see(self, stimulus: str, shown: bool, time: float) -> None:
        """Show the subject that a stimulus appears or goes, at this time in seconds."""
        subject = self.subject
        subject.after(max(time - subject.now, 0), lambda: subject.see(stimulus, shown))

    def hear(self, sound: Sound, playing: bool, time: float) -> None:
        """Let the subject hear a sound begin or end, at this time in seconds."""
        subject = self.subject
        subject.heard[sound.name] = sound
        subject.after(max(time - subject.now, 0), lambda: subject.hear(sound.name, playing))

    def see_frame(self, picture: Picture, time: float) -> None:
        """Show the subject a new frame of a stimulus that follows the board."""
        subject = self.subject
        subject.after(max(time - subject.now, 0), lambda: subject.see_frame(picture.name, picture))

    def _call(self, action: Callable[[], Any]) -> None:
        try:
            if self.subject.with_seeded_globals is nullcontext:  # a shipped one, which needs none
                action()
            else:
                with self.subject.with_seeded_globals():
                    action()
        except Exception as error:
            module = inspect.getmodule(type(self.subject))
            raise RigError(*locate_error(error, Path(getattr(module, "__file__", "")))) from error


class RecordedWorld(World):
    """Plays a table of recorded inputs to the board."""

    def __init__(self, recorded: RecordedInputs, compiled: Compiled) -> None:
        self.at_start = [_board_input(compiled, name, 1)[0] for name in recorded.at_start]
        in_volts = not recorded.from_log  # a log has only an analog input's edges
        times = (round(change.time * compiled.rig.rate) for change in recorded.changes)
        inputs = (
            _board_input(compiled, change.input, change.value, in_volts)
            for change in recorded.changes
        )
        self._changes = deque(zip(times, inputs, strict=True))

    def soonest(self) -> int:
        return self._changes[0][0] if self._changes else NEVER

    def act(self) -> tuple[int, int] | None:
        return self._changes.popleft()[1]


class HandWorld(World):
    """Turns a simulated wheel for an operator, at HAND_SPEED.

    An operator's switches go to the board as commands, but there is no such command for a wheel.
    """

    def __init__(self, compiled: Compiled) -> None:
        self.compiled, self._stride = compiled, round(_HAND_STRIDE * compiled.rig.rate)
        self._wheel, self._meters, self._next = "", 0.0, NEVER

    def turn(self, wheel: str, turning: bool, ticks: int) -> None:
        """Start or stop turning the wheel, at this tick."""
        self._wheel, self._next = wheel, min(self._next, ticks + self._stride) if turning else NEVER

    def soonest(self) -> int:
        return self._next

    def act(self) -> tuple[int, int] | None:
        self._next += self._stride
        self._meters += HAND_SPEED * _HAND_STRIDE
        return _board_input(self.compiled, self._wheel, self._meters)
