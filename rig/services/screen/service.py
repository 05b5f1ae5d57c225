"""The screens and the keyboard, as a session uses them."""

import math
import sys
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, replace

from hardware.codes import End
from hardware.screen.messages import Dropped, Flip, FocusLost, Key, Timed
from hardware.screen.model import KEYS, Picture, Screen
from hardware.twin.timers import NEVER
from rig.compiler.compile import Compiled
from rig.errors import BadInput, did_you_mean
from rig.language.model import Stimulus
from rig.language.stimuli import samples
from rig.services.screen.display import BoardClock, Display, Windowless
from rig.services.screen.following import Following
from rig.services.screen.photodiode import Photodiode
from rig.services.screen.scheduler import CueScheduler
from rig.session.forecast import Cue, Forecast, Forecaster, first_registers
from rig.session.loop import Session
from rig.session.service import Service
from rig.storage.rows import Row
from rig.virtual.worlds import SubjectWorld

_ASSUMED = (
    "no rig file describes the screen, so it is taken to be a 13-inch laptop's: "
    "{:g} mm wide, {:g} cm from the eye, with gamma {:g}"
)


def screen_services(compiled: Compiled, window: bool, screen: int | None) -> list[Service]:
    """Make the service for a protocol's screens and keys, with or without a window."""
    for device in compiled.inputs:
        if device.key and device.key not in KEYS:
            raise BadInput(f'no key "{device.key}". {did_you_mean(device.key, KEYS)}', device.place)
    screens = screens_of(compiled, screen)
    if not window:
        displays = [Windowless(described) for described in screens]
        return [Screens(compiled, displays)] if compiled.protocol.stimuli else []
    from rig.services.screen.window import Window

    return [Screens(compiled, [Window(described) for described in screens])]


def screens_of(compiled: Compiled, display: int | None = None) -> list[Screen]:
    """The screens that a session uses. Raises BadInput if a stimulus cannot be shown on them."""
    screens = list(compiled.rig.screens.values()) or [Screen()]
    known = [screen.name for screen in screens]
    for stimulus in compiled.protocol.stimuli.values():
        _check_image(stimulus)
        for name in stimulus.screens:
            if name not in known:
                cure = did_you_mean(name, compiled.rig.screens)
                raise BadInput(f'the rig has no screen "{name}". {cure}', name.place)
    if display is None:
        return screens
    if len(screens) > 1:
        raise BadInput('this rig has several screens. Give each its "display" in the rig file.')
    return [replace(screens[0], display=display)]


def _check_image(stimulus: Stimulus) -> None:
    try:
        if stimulus.file:
            from hardware.screen.images import read_image

            read_image(str(stimulus.file))
    except OSError as error:
        reason = str(error.strerror or error).partition(" '")[0]
        message = f'cannot read the image "{stimulus.file}": {reason}.'
        raise BadInput(message, stimulus.name.place) from error


class Screens(Service):
    """Shows a session's stimuli, and passes key presses to the board."""

    def __init__(self, compiled: Compiled, displays: Sequence[Display]) -> None:
        self.compiled, self.displays = compiled, displays
        self.real = not isinstance(displays[0], Windowless)
        self._has_keys = any(device.key for device in compiled.inputs)
        self._assumed = ""
        self._warnings: list[str] = []
        self._rows: deque[tuple[Row, Cue | None]] = deque()  # for the next poll
        self._forecast = Forecast((), 0)
        self._photodiodes: dict[Display, Photodiode] = {}
        self._virtual_world: SubjectWorld | None = None
        self._started = False

    def prepare(self) -> None:
        protocol = self.compiled.protocol
        known = samples(protocol.stimuli, protocol.values)
        for display in self.displays:
            self._warnings += display.open(known)
        if self.real and not self.compiled.rig.screens:
            screen = self.displays[0].screen
            self._assumed = _ASSUMED.format(screen.width * 1e3, screen.distance * 100, screen.gamma)
            print(f"Note: {self._assumed}.", file=sys.stderr, flush=True)
        if self.real:
            self._instruct([picture for picture in known if picture.kind == "instructions"])

    def start(self, session: Session) -> None:
        self.session, self.clock = session, BoardClock(session)
        self.scheduler = CueScheduler(session, self.displays, self.clock)
        earlier = list(session.earlier_rows())
        self.forecaster = Forecaster(self.compiled, first_registers(session, earlier))
        self.following = Following(self.scheduler, earlier)
        wired = [device.name for device in self.compiled.inputs]
        for display in self.displays:
            display.start(self.clock)
            if self.real and (name := display.screen.photodiode) and name in wired:
                self._photodiodes[display] = Photodiode(name, session)
        world = getattr(session.link.port, "world", None)
        if isinstance(world, SubjectWorld):
            self._virtual_world, world.has_screen = world, True
        session.facts["screens"] = {
            display.screen.name: asdict(display.screen) | display.facts()
            for display in self.displays
        }
        session.recorder.write_facts()
        self._started = True
        for text in self._warnings:
            session.warn(text)
        if self._assumed and self.compiled.rig.board.physical and not self._virtual_world:
            session.warn(f"assumed_screen: {self._assumed}")
        elif self._assumed:
            session.note(self._assumed)

    def on_rows(self, rows: Sequence[Row]) -> None:
        if not self._started:
            return
        in_step = self.forecaster.in_step
        for row in rows:
            self._rows.append((row, self.forecaster.follow(row, self.session.compiled)))
            for photodiode in self._photodiodes.values():
                photodiode.on_row(row)
        if in_step and not self.forecaster.in_step:
            self.session.warn("no_forecast: events were lost, so stimuli now take the next frame")

    def poll(self, session: Session) -> None:
        while self._rows:
            self.following.take(*self._rows.popleft())
        self.following.poll()
        self._forecast = Forecast()
        if session.board_end is None and self.compiled.protocol.stimuli:
            until = self.clock.ticks(self.clock.now() + self.displays[0].lookahead)
            self._forecast = self.forecaster.forecast(until, session.trial_queue, session.paused)
        self.scheduler.expect(self._forecast.cues)
        for display in self.displays:
            self._take(display, display.reports())
        self.scheduler.log_flips()
        if session.board_end is None:  # after that, the board reports no edges
            for photodiode in self._photodiodes.values():
                photodiode.pair(self.clock.now())
        if self._virtual_world:
            self._virtual_world.screen_busy = self.scheduler.busy

    def max_wait(self) -> float:
        ticks = self._forecast.unforeseen_from
        unforeseen = math.inf if ticks == NEVER else ticks / self.clock.rate
        cue = self.scheduler.next_cue() - self.clock.now()
        waits = (display.max_wait(unforeseen) for display in self.displays)
        return min(*waits, self.following.max_wait(), cue + 1e-6 if cue > 0 else math.inf)

    def busy(self) -> bool:
        return self.real and self.scheduler.busy and self.session.board_end is End.FINISHED

    def finish(self, session: Session) -> None:
        if not self._started:
            return
        self._started, self._virtual_world = False, None
        self.scheduler.expect(())
        completed = session.board_end is End.FINISHED
        for display in self.displays:
            self._take(display, display.finish_showing(completed))
        self.scheduler.log_flips()

    def close(self) -> None:
        for display in self.displays:
            display.close()

    def _instruct(self, pages: Sequence[Picture]) -> None:
        from rig.services.screen.window import Window, instruct

        stimuli = self.compiled.protocol.stimuli
        windows = [display for display in self.displays if isinstance(display, Window)]
        for page in pages:
            instruct(windows, page, stimuli[page.name].screens)

    def _take(self, display: Display, reports: Sequence[Timed]) -> None:
        for report in reports:
            ticks = self.clock.ticks(report.time)
            if isinstance(report, Flip):
                self._flip(display, report)
            elif isinstance(report, Dropped) and ticks >= 0:
                text = f"dropped_frames: screen {display.screen.name} missed frames of a stimulus"
                self.session.log("warning", text, report.frames, ticks)
            elif isinstance(report, Key) and report.name == "escape":
                self.session.stop()
            elif isinstance(report, Key) and ticks >= 0:
                self._key(report, ticks)
            elif isinstance(report, FocusLost) and self._has_keys and ticks >= 0:
                self.session.warn("focus: another window took the keyboard, so keys may be missed")

    def _flip(self, display: Display, flip: Flip) -> None:
        self.scheduler.take(display, flip)
        for change in flip.changes:
            if self._virtual_world and self.scheduler.is_first(display, change.order):
                self._virtual_world.see(change.name, change.shown, flip.time)
        for picture in flip.followed:
            if self._virtual_world and self.scheduler.displays_for(picture.name)[0] is display:
                self._virtual_world.see_frame(picture, flip.time)
        if flip.patch is not None and display in self._photodiodes:
            change = flip.changes[-1]
            name = self.scheduler.row_name(display, change.order, change.name)
            self._photodiodes[display].expect(flip.time, flip.patch, name, change.shown)

    def _key(self, key: Key, ticks: int) -> None:
        for device in self.compiled.inputs:
            if device.key == key.name:
                self.session.log("key", device.name, int(key.down), ticks)
                with suppress(BadInput):  # the board has just ended, and the key's row is all
                    self.session.set_input(device.name, key.down)
