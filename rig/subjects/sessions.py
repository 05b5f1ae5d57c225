"""The sessions that count toward a subject's record, wherever they were written."""

import math
import os
from collections.abc import Container, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

from rig.analysis import summarize
from rig.errors import BadInput, RigError
from rig.session.drinking import drinking_in
from rig.session.sensors import sensor_faults
from rig.storage.copies import fullness, log_size
from rig.storage.flushes import Flushes
from rig.storage.folders import data_folder
from rig.storage.stored_session import StoredSession, open_session
from rig.subjects.record import append
from rig.subjects.subject import Subject, editing, get_subject

_ADDED_FIELDS = {"not_drunk", "broken_sensors"}  # which the results of an earlier Rig lack


@dataclass
class PastSession:
    """A session that counts toward a subject's record.

    Its results come from the record, so that they outlast a move of the folder. If the record has
    none, as after a crash, or the log has grown since, they come from the folder. Results that
    an earlier Rig wrote are corrected from the folder, as long as its log is there and whole.
    """

    start: datetime  # which tells it from any other, and from its own copies
    day: date
    protocol: str
    path: str  # of its folder. A Path for each of a lab's sessions takes too long to make.
    stored: StoredSession | None  # None if the folder is gone, or on another computer
    stage: str | None = None  # the stage that it was run for
    line: float = 0  # where the record first has it, or would have, if it was refiled
    result: Mapping[str, Any] | None = None  # the record's result entry
    void: str | None = None  # why it is out of curricula and learning curves, if it is
    mistakes: list[BadInput] = field(default_factory=list)  # in a lab's measures, once taken

    @property
    def folder(self) -> Path:
        """Where it is, or was."""
        return Path(self.path)

    @property
    def started(self) -> str:
        """Its start, as in session.json."""
        return self.start.isoformat(timespec="milliseconds")

    @property
    def ended(self) -> str:
        """As `StoredSession.ended`, or "missing" if nothing is known of it but its start."""
        if self.stored:
            return self.stored.ended
        return str(self.result["ended"]) if self.result else "missing"

    @cached_property
    def outdated(self) -> bool:
        """Whether its results were written by an earlier Rig, and can be worked out again."""
        if not self.result or not self.stored or self.result.keys() >= _ADDED_FIELDS:
            return False
        return bool(log_size(self.stored) == self.result.get("bytes"))

    @cached_property
    def daily_not_drunk(self) -> list[float]:
        """The part of `daily_water` that no lick followed."""
        if self.stored and (self.outdated or not self.result) and self.water:
            try:
                return _by_day(self.stored, drinking_in(self.stored).not_drunk)
            except BadInput:  # the folder is damaged, so an older result stands; else, all in doubt
                return [] if self.result else self.daily_water
        return list(self.result.get("not_drunk", ())) if self.result else []

    @cached_property
    def daily_water(self) -> list[float]:
        """The uL given on its own day, and on each later one that it ran into."""
        if self.result:
            return list(self.result["water"])
        return _daily_water(self.stored) if self.stored else []

    @property
    def water(self) -> float:
        """All the water given in it, in uL."""
        return sum(self.daily_water)

    @property
    def trials(self) -> int:
        """How many trials it finished."""
        if self.stored and self.result and self.outdated:
            limit = self.stored.facts.get("parameters", {}).get("duration") or math.inf
            if (self.result["measures"].get("duration") or 0) < limit - 1:  # none was cut off
                return int(self.result["measures"].get("trials") or 0)
        return int(self.measures.get("trials") or 0)

    def water_on(self, day: date) -> float:
        """The water that it gave on one day, in uL."""
        later = (day - self.day).days
        daily = self.result["water"] if self.result else self.daily_water
        return float(daily[later]) if 0 <= later < len(daily) else 0.0

    def not_drunk_on(self, day: date) -> float:
        """How much of one day's water was not drunk, in uL."""
        later = (day - self.day).days
        return sum(self.daily_not_drunk[later : later + 1]) if self.water_on(day) else 0.0

    @property
    def measures(self) -> Mapping[str, float | None]:
        """Its figures. A lab's measure that fails has none, and is listed in `mistakes`."""
        return self.result["measures"] if self.result and not self.stored else self._measures

    @cached_property
    def _measures(self) -> Mapping[str, float | None]:
        if self.result:
            figures = dict(self.result["measures"])
            if self.stored and self.outdated:
                with suppress(RigError):
                    figures |= summarize(StoredSession(self.folder, self.stored.facts), mistakes=[])
            return figures
        return summarize(self.stored, mistakes=self.mistakes) if self.stored else {}

    @property
    def broken_sensors(self) -> list[str]:
        """What was found wrong with its sensors, if that keeps it from promoting the subject."""
        if self.result and "broken_sensors" in self.result:
            return list(self.result["broken_sensors"])
        return self._broken_sensors_in_log

    @cached_property
    def _broken_sensors_in_log(self) -> list[str]:
        try:
            faults = sensor_faults(self.stored) if self.stored else []
        except BadInput:
            if not self.result:
                raise
            return []  # an older result outlasts damage to its folder, as it does a move
        return [fault.finding for fault in faults if fault.broken]


def _daily_water(stored: StoredSession) -> list[float]:
    """The water in a session's log, day by day. A flush is left out."""
    flushes = Flushes()
    rows = (row for row in stored.read_rows() if not flushes.is_flush_water(row))
    return _by_day(stored, ((row.time, row.value or 0) for row in rows if row.kind == "water"))


def _by_day(stored: StoredSession, drops: Iterable[tuple[float, float]]) -> list[float]:
    """Add up a session's drops, each a time and a volume, for each day from its first."""
    started, days = start_of(stored.facts), [0.0]
    for time, volume in drops:
        passed = timedelta(seconds=0 if stored.facts.get("simulated") else time)
        later = ((started + passed).date() - started.date()).days
        days += [0.0] * (later + 1 - len(days))
        days[later] += volume
    return [round(volume, 3) for volume in days]


def past_sessions(subject: Subject, quick: bool = False) -> list[PastSession]:
    """A subject's sessions, oldest first: those in its record, and any others in its folder.

    If `quick`, a folder is not opened, and `stored` is None, where the record tells all.
    """
    home = str(subject.folder)
    links = [
        (start_of(entry.fields), entry, os.path.join(home, entry.fields["folder"]))
        for entry in subject.of_kind("session")
    ]
    linked = {start: (entry, path) for start, entry, path in reversed(links)}
    # Of two computers' results, the one from the longer log counts, whichever was written last.
    written = sorted(subject.of_kind("result"), key=lambda entry: entry.fields.get("bytes", 0))
    results = {start_of(entry.fields): entry.fields for entry in written}
    refiled = {start_of(e.fields): e.kind for e in subject.of_kind("refiled_out", "refiled_in")}
    voided = {start_of(entry.fields): entry for entry in subject.of_kind("void", "unvoid")}
    starts = {path: start for start, _, path in links}
    at_hand = _open_folders(subject, starts, results if quick else {})
    found = []
    for start in sorted({*linked, *at_hand}):
        if refiled.get(start) == "refiled_out":
            continue
        stored, result = at_hand.get(start), results.get(start)
        if stored and result and log_size(stored) > result.get("bytes", 0):
            result = None
        if start in linked:
            link, path = linked[start]
            folder = str(stored.folder) if stored else path
            protocol, stage = link.fields["protocol"], link.fields.get("stage")
            line = line_at(subject, start, stage) if link.fields.get("refiled") else link.line
            past = PastSession(start, link.day, protocol, folder, stored, stage, line, result)
        else:
            assert stored
            day, protocol = start.date(), stored.facts["protocol"]
            past = PastSession(start, day, protocol, str(stored.folder), stored, result=result)
        if last := voided.get(start):
            past.void = last.fields["reason"] if last.kind == "void" else None
        elif stored:
            past.void = stored.facts.get("void")
        found.append(past)
    return sorted(found, key=lambda past: past.day)


def start_of(fields: Mapping[str, Any]) -> datetime:
    """A session's start, from its session.json or from an entry about it."""
    start = datetime.fromisoformat(fields["started"])
    return start if start.tzinfo else start.astimezone()


def line_at(subject: Subject, start: datetime, stage: str | None = None) -> float:
    """Where in the record a session would have been noted, had it begun under this subject.

    An earned move is written late, when the next session starts. So a session of any other stage
    goes before such a move.
    """
    move, line = None, subject.entries[-1].line + 1
    for entry in subject.of_kind("session", "stage", "enrolled"):
        if entry.fields.get("earned"):
            move = entry if entry.fields["stage"] != stage else None
        elif not entry.fields.get("refiled"):
            if (start_of(entry.fields) if entry.kind == "session" else entry.written) > start:
                line = entry.line
                break
            move = None
    return (move.line if move else line) - 0.5


def _open_folders(
    subject: Subject,
    starts: Mapping[str, datetime],
    results: Mapping[datetime, Mapping[str, Any]],
) -> dict[datetime, StoredSession]:
    """Open the fullest copy of each session, unless one of these results is up to date.

    `starts` has the start of each session that the record names, by its folder.
    """
    folders = list(starts)
    for parent in dict.fromkeys((str(subject.folder), str(data_folder() / subject.id))):
        with suppress(OSError):
            folders += sorted(entry.path for entry in os.scandir(parent) if entry.is_dir())
    linked, opened = set(starts.values()), list[StoredSession]()
    for folder in dict.fromkeys(folders):
        if folder not in starts or not _is_up_to_date(results.get(starts[folder]), folder):
            opened += filter(None, [_open(Path(folder), subject, linked)])
    return {start_of(stored.facts): stored for stored in sorted(opened, key=fullness)}


def _is_up_to_date(result: Mapping[str, Any] | None, folder: str) -> bool:
    if not result or not result.keys() >= _ADDED_FIELDS:
        return False
    try:
        return bool(os.stat(f"{folder}/events.tsv").st_size == result.get("bytes"))
    except OSError:
        return False


def _open(folder: Path, subject: Subject, linked: Container[datetime]) -> StoredSession | None:
    """Open a session if it can be read and counts for the subject.

    A folder that cannot be opened must not keep the animal from its next session. If the record
    names it and has no results for it, it shows as missing.
    """
    with suppress(BadInput, OSError, KeyError, ValueError, TypeError):
        stored = open_session(folder)
        own = start_of(stored.facts) in linked  # even if it ran while the folder had another name
        facts = stored.facts | {"subject": subject.id} if own else stored.facts
        return stored if counts_for(subject, facts) else None
    return None


def counts_for(subject: Subject, facts: Mapping[str, Any]) -> bool:
    """Whether a session with this session.json is the subject's, and as real or virtual as it."""
    own = str(facts["subject"]).casefold() in (
        subject.id.casefold(),
        subject.folder.name.casefold(),
    )
    return own and bool(facts.get("simulated")) == subject.virtual


def link_session(
    subject: Subject,
    folder: Path,
    facts: Mapping[str, Any],
    stage: str | None,
    day: date | None = None,
    **more: object,
) -> None:
    """Note a session in the record.

    As a session starts, so that even one that is killed can be found. Call it while editing.
    """
    folder, home = folder.resolve(), subject.folder.resolve()
    where = folder.relative_to(home).as_posix() if folder.is_relative_to(home) else str(folder)
    named = {"started": facts["started"], "protocol": facts["protocol"], "stage": stage}
    day = day or start_of(facts).date()
    append(subject.folder, "session", day, **named, folder=where, **more)


def store_results(subject: str) -> list[RigError]:
    """Write down the results of each session that is over, if the record lacks them.

    Returns what went wrong with any, so that one damaged log does not hold up the rest. If a lab's
    measure fails, the water and the other figures are written all the same.
    """
    errors: list[RigError] = []
    for past in past_sessions(get_subject(subject), quick=True):
        if past.stored and (past.outdated or not past.result) and past.ended != "running":
            size = log_size(past.stored)  # first, so that rows added meanwhile make the entry stale
            try:
                results: dict[str, Any] = {"started": past.started, "ended": past.ended}
                results |= {"water": past.daily_water, "measures": past.measures}
                results["broken_sensors"] = past.broken_sensors
                results["not_drunk"] = past.daily_not_drunk
                with editing(subject) as found:
                    append(found.folder, "result", past.day, **results, bytes=size)
                errors += past.mistakes
            except RigError as error:
                errors.append(error)
    return errors
