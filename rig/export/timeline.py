"""A session as exports want it: events with durations, on its own clock or a recorder's."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from rig.analysis.log import Log, Span, number
from rig.errors import BadInput, Place
from rig.export.clocks import Clock
from rig.export.stimulus_parameters import Parameters, Requests
from rig.storage.stored_session import StoredSession
from rig.storage.trials import Trial
from rig.units import unit_of

LASTING = ("input", "output", "screen", "sound")  # their rows are an onset and then an offset
KINDS = {
    "input": "An input was active.",
    "output": "An output was on. Its value is 1, or a light's level.",
    "screen": "A stimulus was on the screen, timed by its flips.",
    "sound": "A sound was playing, timed by the card's clock and the speaker's lag.",
    "click": "One click of a sound. The name ends in its side.",
    "play": "The board asked for a sound. The value is its delay, in seconds.",
    "stop": "The board asked for a sound to end.",
    "state": "The protocol entered a state.",
    "trial": "A trial started, was retried or ended.",
    "draw": "The computer drew a value for a trial or an attempt.",
    "variable": "The board set a variable.",
    "state_draw": "The board drew a value in a state.",
    "timer": "A named timer was started (the value is its time), was canceled or was done.",
    "water": "A valve closed. The value is what it gave, in microliters.",
    "pitch": "A tone began. The value is its pitch as really played, in hertz.",
    "distance": "An encoder's reading, in meters.",
    "reading": "An encoder's reading, in meters, which the board took for the next event.",
    "blip": "A contact ended that was shorter than its input's min_width, and so fired nothing.",
    "camera": "A camera saw a lick begin (1) or end (0), at the time of that frame.",
    "cue": "The board asked the screen for a stimulus.",
    "parameter": "The operator changed a parameter.",
    "command": "The operator gave an order by hand.",
    "wait": "The board began (1) or ended (0) a wait for the computer or the operator.",
    "note": "The operator's note.",
    "warning": "A warning.",
    "board": "The board's run ended.",
    "gap": "The session was resumed. The value is the gap's length, in seconds.",
}


class Event(NamedTuple):
    """A row of the log, or an onset and its offset taken together."""

    onset: float
    duration: float | None  # None for an instant, or where the log breaks off before the end
    kind: str
    name: str
    value: float | None
    trial: int
    parameters: Parameters = {}  # a stimulus's
    cue: float | None = None  # when the board asked the screen for it


@dataclass(frozen=True)
class Timeline:
    """A session's events and trials, all on one clock."""

    stored: StoredSession
    clock: Clock | None
    events: list[Event]
    trials: list[Trial]  # with `start` and `end` on this clock
    watched: list[Span]
    warnings: list[str]

    @property
    def started(self) -> datetime:
        """The date and time at which the session started."""
        try:
            return datetime.fromisoformat(self.stored.facts["started"])
        except (KeyError, TypeError, ValueError) as error:
            place = Place(str(self.stored.folder / "session.json"))
            raise BadInput('this file is damaged: "started" is no time.', place) from error

    @property
    def zero(self) -> datetime:
        """When this clock read 0."""
        offset = self.clock.stretches[0].to_recorder(0.0) if self.clock else 0.0
        return self.started - timedelta(seconds=offset)

    @property
    def clock_text(self) -> str:
        """A sentence that says which clock the times are on."""
        if not self.clock:
            return "Times are seconds from the session's start, by the board's corrected clock."
        worst = max(stretch.residual_rms for stretch in self.clock.stretches)
        return (
            f'Times are seconds on the clock "{self.clock.name}", aligned by sync pulses with a '
            f"residual of {worst * 1000:.3f} ms RMS. Durations in trial columns are the board's."
        )

    def end_of(self, onset: float) -> float:
        """The last moment that the log covers without a break, from this time on."""
        return next((span.end for span in self.watched if onset <= span.end), onset)

    def is_stimulus(self, event: Event) -> bool:
        """Whether an event is something that the subject could see, hear or smell."""
        output = self.stored.rig.outputs.get(event.name) if event.kind == "output" else None
        if output:
            return output.kind.nwb_intervals == "stimuli" and not output.water_calibration
        return event.kind in ("screen", "sound")

    def column_unit(self, column: str) -> str:
        """The unit of a trial column, or "" if it has none."""
        protocol = self.stored.protocol
        kind = protocol.drawn().get(column) or protocol.variables[column].type
        return "" if kind.names else unit_of(kind.dimension)


def timeline_of(stored: StoredSession, clock: Clock | None = None) -> Timeline:
    """Put a session on its own clock, or on an aligned one."""
    log = Log.of(stored)

    def moved(time: float | None) -> float | None:
        return clock.to_recorder(time) if clock and time is not None else time

    events, left_out = [], 0
    for event in _events(log):
        if (onset := moved(event.onset)) is None:
            left_out += event.kind != "gap"
            continue
        end = None if event.duration is None else moved(event.onset + event.duration)
        duration = None if end is None else round(end - onset, 6)
        events.append(event._replace(onset=onset, duration=duration, cue=moved(event.cue)))
    events.sort(key=lambda event: event.onset)
    trials = [
        trial | {"start": start, "end": moved(number(trial, "end"))}
        for trial in log.trials
        if (start := moved(number(trial, "start"))) is not None
    ]
    limits = [(moved(span.start), moved(span.end)) for span in log.watched]
    watched = [Span(start, end) for start, end in limits if start is not None and end is not None]
    warnings = []
    if left_out:
        warnings.append(
            f"unaligned: {left_out:,} events have no time on this clock, and are left out"
        )
    if stored.ended not in ("completed", "stopped"):
        warnings.append(f"unfinished: the session did not end normally ({stored.ended})")
    return Timeline(stored, clock, events, trials, watched, warnings)


def _events(log: Log) -> list[Event]:
    instants = (row for row in log.rows if row.kind not in LASTING)
    events = [Event(row.time, None, row.kind, row.name, row.value, row.trial) for row in instants]
    requests = Requests(log)
    pitches = {(row.name, row.time): row.value for row in log.rows if row.kind == "pitch"}
    for kind in LASTING:
        for name in log.names(kind):
            for start, end, level, trial, whole in log.spans(kind, name):
                event = Event(start, end - start if whole else None, kind, name, level, trial)
                if kind == "screen" and (request := requests.behind(name, start)):
                    event = event._replace(parameters=request.parameters, cue=request.cue)
                elif kind == "sound" and (request := requests.behind_sound(name, start)):
                    event = event._replace(parameters=request.parameters)
                elif kind == "output" and (pitch := pitches.get((name, start))):
                    event = event._replace(parameters={"pitch": pitch})
                events.append(event)
    return events


def parameter_names(events: Iterable[Event]) -> list[str]:
    """The parameters that any of these events has."""
    return list(dict.fromkeys(name for event in events for name in event.parameters))
