"""The speakers, as a session uses them.

On each pass, the plays that the board has asked for and those that it is sure to ask for are held
against the orders that the cards have, and the difference is sent.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace

from hardware.codes import End, Ev
from hardware.sound.model import (
    SAME_TIME,
    Change,
    Click,
    Clipped,
    Done,
    Order,
    Setup,
    Sound,
    Timed,
    Underrun,
)
from hardware.twin.ports import VirtualPort
from rig.codegen.sounds import STOP
from rig.compiler.compile import Compiled
from rig.errors import BadInput
from rig.services.sound.card import BoardTime, Card, SimulatedCard
from rig.services.sound.levels import amplitude_of
from rig.services.sound.playlist import KINDS, WAIT, Key, Play, Playlist
from rig.services.sound.repertoire import Repertoire
from rig.session.forecast import FINISH, Cue, Forecaster, first_registers
from rig.session.loop import Session
from rig.session.service import Service
from rig.storage.rows import Row
from rig.virtual.worlds import SubjectWorld
from rig.wiring.default_wiring import MADE_UP

_LOOKAHEAD = 0.6  # seconds; more than the longest buffer and lag together
_ON_TIME = 0.001  # for a sound whose time was known
_PROMPT = 0.02  # for any other, beyond the card's buffer and lag
_CONFIRMED_WITHIN = 0.25  # the board's cue for a sound that was sent ahead may take this long


@dataclass
class _Sent:
    order: Order
    card: Card | SimulatedCard
    allowed_late: float
    confirmed: bool = False  # by the board's own cue
    canceled: bool = False
    done: bool = False


class Sounds(Service):
    """Plays a session's sounds, and logs when each really began and ended."""

    def __init__(self, compiled: Compiled, real: bool, simulated: bool, person: bool) -> None:
        self.compiled, self.real = compiled, real
        protocol = compiled.protocol
        # Only a person reads instructions, or has a key for an input.
        person |= any(need.key for need in protocol.inputs.values())
        person |= any(device.key for device in compiled.inputs)
        person |= any(stimulus.kind == "instructions" for stimulus in protocol.stimuli.values())
        has_rig = not simulated and compiled.rig.name != MADE_UP
        self.repertoire = Repertoire(compiled, has_rig, person and has_rig)
        self.playlist = Playlist(protocol, compiled.rig.rate, self.repertoire.sound)
        self.cards: dict[str, Card | SimulatedCard] = {}  # by device
        self._warnings: list[str] = []
        self._numbers: dict[Key, int] = {}
        self._sent: dict[int, _Sent] = {}
        self._count = 0
        self._reports: deque[Timed] = deque()  # not yet logged
        self._sounding: dict[str, int] = {}  # the order, by the sound's name
        self._cues: list[Cue] = []
        self._world: SubjectWorld | None = None
        self._started = False

    def prepare(self) -> None:
        sounds, speakers = self.repertoire.possible(), self.repertoire.speakers
        if not self.real:
            self.cards = {speaker.device: SimulatedCard() for speaker in speakers.values()}
            return
        for device in dict.fromkeys(speakers[sound.name].device for sound in sounds):
            own = tuple(sound for sound in sounds if speakers[sound.name].device == device)
            on_it = tuple(speaker for speaker in speakers.values() if speaker.device == device)
            card = self.cards[device] = Card(Setup(on_it, own))
            self.repertoire.rates[device] = card.ready.rate
            highest = max(sound.highest_pitch for sound in own)
            if highest >= card.ready.usual_rate / 2:
                self._warnings.append(
                    f"resampled: the system runs {card.ready.device} at {card.ready.usual_rate} "
                    f"samples a second, and may filter out {highest:g} Hz. Check with a microphone"
                )
        self.repertoire.possible()  # again, now that the cards' rates are known

    def start(self, session: Session) -> None:
        self.session, port = session, session.link.port
        self.clock = BoardTime(session.link, self.compiled.rig.rate)
        registers = first_registers(session, list(session.earlier_rows()))
        self.forecaster = Forecaster(self.compiled, registers, KINDS)
        if isinstance(port, VirtualPort):
            holds = any(state.sound_holds for state in self.compiled.protocol.states.values())
            stops = STOP in self.compiled.sound_registers.values()
            port.host_reacts_to |= {
                Ev.SHOW,
                Ev.TRIAL_END,
                *[Ev.STATE] * holds,
                *[Ev.VARIABLE] * stops,
            }
            if isinstance(port.world, SubjectWorld):
                self._world, port.world.has_speakers = port.world, True
        for device, card in self.cards.items():
            if isinstance(card, Card):
                card.wake = session.wake
                facts = asdict(card.ready) | {"pid": card.process.pid}
                session.facts.setdefault("sound_cards", {})[device] = facts
        session.recorder.write_facts()
        self._started = True
        for text in self._warnings:
            session.warn(text)

    def check_change(self, changed: Compiled) -> None:
        now = self.repertoire
        then = Repertoire(changed, now.needs_calibration, now.person)
        then.rates = now.rates
        for sound in then.possible():
            if then.speakers[sound.name].device not in self.cards:
                cure = "Stop it, and start one with this setting."
                raise BadInput(f'this session opened no speaker for "{sound.name}". {cure}')
            levels = [
                each.sounds[sound.name].fields.get("level") for each in (now.compiled, changed)
            ]
            if len({level and level.type for level in levels}) > 1:
                raise BadInput("a level cannot change between dB and dBFS during a session.")

    def on_rows(self, rows: Sequence[Row]) -> None:
        if not self._started:
            return
        in_step = self.forecaster.in_step
        for row in rows:
            if cue := self.forecaster.follow(row, self.session.compiled):
                self._cues.append(cue)
            elif row.kind == "board" or (row.kind == WAIT and row.value):
                self._cues.append(Cue(row.ticks, "", {}, WAIT if row.kind == WAIT else FINISH))
        if in_step and not self.forecaster.in_step:
            self.session.warn("no_forecast: events were lost, so sounds now start when they can")

    def poll(self, session: Session) -> None:
        running = session.board_end is None  # after that, the board's count stands still
        if running and (line := self.clock.update()):
            for card in self.cards.values():
                card.send(line)
        now = self.clock.now()
        while self._cues:
            self.playlist.take(self._cues.pop(0))
        self.playlist.forget_old(now)
        for key, play in self.playlist.plays.items():  # first, since a forecast takes a moment
            self._sent[self._numbers.get(key) or self._send(key, play, now)].confirmed = True
        until = round((now + _LOOKAHEAD) * self.clock.rate) if running and self.real else 0
        forecast = self.forecaster.forecast(until, session.trial_queue, session.paused)
        self._send_changes(self.playlist.with_cues(forecast.cues), now)
        for card in self.cards.values():
            self._reports += card.reports(now)
        while self._reports and self._can_log(self._reports[0], now):
            self._log(self._reports.popleft())
        if self._world:
            self._world.speakers_busy = self._next_change() < math.inf

    def max_wait(self) -> float:
        usual = _LOOKAHEAD / 6 if self.real and self.cards else math.inf
        wait = self._next_change() - self.clock.now()
        return min(max(wait, 0.001 if self.real else 1e-6), usual)

    def busy(self) -> bool:
        playing = any(not sent.done for sent in self._sent.values())
        return playing and self.session.board_end is End.FINISHED

    def finish(self, session: Session) -> None:
        if not self._started:
            return
        self._started, self._world, now = False, None, self.clock.now()
        for card in self.cards.values():
            self._reports += card.silence(now)
        while self._reports:
            self._log(self._reports.popleft())
        for name in self._sounding:  # its card was lost
            session.log("sound", name, 0, round(now * self.clock.rate))

    def close(self) -> None:
        for card in self.cards.values():
            card.close()

    def _next_change(self) -> float:
        times = [card.next_change() for card in self.cards.values()]
        return min([*times, self._reports[0].time if self._reports else math.inf])

    def _send(self, key: Key, play: Play, now: float) -> int:
        name, speaker = play.sound.name, self.repertoire.speakers[play.sound.name]
        card = self.cards[speaker.device]
        self._count = self._numbers[key] = self._count + 1
        seed = f"{self.session.facts['seed']}:{name}:{self.session.translator.offset + play.start}"
        amplitude = amplitude_of(play.sound, speaker)
        order = Order(self._count, play.sound, speaker, amplitude, play.start, play.end, seed)
        allowed = _ON_TIME
        if isinstance(card, Card) and play.start <= now + _ON_TIME:
            allowed = 1.5 * card.ready.buffer + speaker.lag + _PROMPT
        self._sent[self._count] = _Sent(order, card, allowed)
        card.send(order)
        return self._count

    def _send_changes(self, plays: Mapping[Key, Play], now: float) -> None:
        for key, play in plays.items():
            self._set_end(self._numbers.get(key) or self._send(key, play, now), play.end)
        for key in self._numbers.keys() - plays.keys():
            sent = self._sent[number := self._numbers[key]]
            # For a moment at a trial's start, a cue is in neither the log nor the forecast.
            if sent.confirmed or not now - _CONFIRMED_WITHIN < sent.order.start <= now + _ON_TIME:
                del self._numbers[key]
                if not sent.confirmed:
                    sent.canceled = True
                    self._set_end(number, -math.inf)
        wanted = set(self._numbers.values())
        self._sent = {n: sent for n, sent in self._sent.items() if n in wanted or not sent.done}

    def _set_end(self, number: int, end: float) -> None:
        sent = self._sent[number]
        if end != sent.order.end and not sent.done:
            sent.order = replace(sent.order, end=end)
            sent.card.send(sent.order)

    def _can_log(self, report: Timed, now: float) -> bool:
        """A card mixes ahead. A row waits for its time and its cue, to get the cue's trial."""
        if isinstance(report, Underrun | Clipped):
            return True
        sent = self._sent.get(report.order)
        return not sent or ((sent.confirmed or sent.canceled) and report.time <= now + SAME_TIME)

    def _log(self, report: Timed) -> None:
        session = self.session
        if isinstance(report, Underrun):
            text = "underrun: the sound card ran out of samples. Give the speaker a longer buffer"
            session.log("warning", text, 1, self._ticks(max(report.time, 0)))
        elif isinstance(report, Clipped):
            text = "clipped: sounds that played together passed full scale, and were distorted"
            session.log("warning", text, 1, self._ticks(report.time))
        elif not (sent := self._sent.get(report.order)):
            return  # the end of a finished order was moved
        elif isinstance(report, Done):
            sent.done = True
        elif isinstance(report, Click):
            name = f"{sent.order.sound.name}={report.side}"
            session.log("click", name, 1, self._ticks(report.time))
        else:
            self._log_change(report, sent)

    def _log_change(self, change: Change, sent: _Sent) -> None:
        name, session = sent.order.sound.name, self.session
        # A sound that starts again may still be fading. Its rows take turns all the same.
        if name in self._sounding and (change.playing or self._sounding[name] == change.order):
            del self._sounding[name]
            self._log_sound(sent.order.sound, False, change.time)
        if not change.playing:
            return
        self._sounding[name] = change.order
        self._log_sound(sent.order.sound, True, change.time)
        if sent.canceled:
            session.warn(f"stray_sound: {name} began before it could be called off")
        elif change.late > sent.allowed_late:
            text = f"late_sound: {name} began this many seconds after it was due"
            session.log("warning", text, round(change.late, 6), self._ticks(change.time))
        sent.allowed_late = _ON_TIME  # a repeat's time is known

    def _log_sound(self, sound: Sound, playing: bool, time: float) -> None:
        self.session.log("sound", sound.name, int(playing), self._ticks(time))
        if self._world:
            self._world.hear(sound, playing, time)

    def _ticks(self, time: float) -> int:
        return round(time * self.clock.rate)
