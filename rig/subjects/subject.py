"""A subject, as its record tells it."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from datetime import date, timedelta
from difflib import get_close_matches
from functools import cached_property
from itertools import chain
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from rig.errors import BadInput
from rig.storage.copies import copies_of
from rig.storage.folders import check_subject, data_folder
from rig.subjects.folders import find_folder, subject_folders
from rig.subjects.record import RECORD, Entry, locked, read_entries
from rig.subjects.species import HUMAN, SPECIES


@dataclass(frozen=True)
class Details:
    """A subject's species, sex, age and limits. None is for what nobody has said."""

    species: str | None = None
    sex: str | None = None  # male or female
    born: date | None = None
    baseline: float | None = None  # g
    floor: float = 0.8  # of the baseline
    restriction: str = "none"  # water, food or none
    daily_water: float | None = None  # uL
    water_per_kg: float | None = None  # mL/kg. If given, `daily_water` follows from the weight.
    implant: float = 0.0  # g
    cohort: str | None = None

    @property
    def latin_name(self) -> str | None:
        """The species' Latin name."""
        return SPECIES[self.species].latin if self.species in SPECIES else self.species

    @property
    def is_person(self) -> bool:
        """Whether the subject is human."""
        return self.species == HUMAN


class Weight(NamedTuple):
    """One weighing."""

    day: date
    grams: float  # the animal's own
    implant: float = 0.0  # what the scale showed besides


_DAY = attrgetter("day")


@dataclass(frozen=True)
class Subject:
    """A subject's folder, and its record as it stood when it was read."""

    folder: Path
    entries: tuple[Entry, ...]
    known_as: str | None = None  # its ID, which need not be its folder's name

    @property
    def id(self) -> str:
        """The subject's ID."""
        return self.known_as or self.folder.name

    @property
    def virtual(self) -> bool:
        """Whether simulated sessions count for it, in place of real ones."""
        return bool(self.entries[0].fields.get("virtual"))

    @property
    def first_day(self) -> date:
        """The day that it was added, or that of an earlier weight."""
        return min([self.entries[0].day, *(entry.day for entry in self._weighings[:1])])

    @property
    def details(self) -> Details:
        """Its details as they stand now."""
        return self.details_on(date.max)

    def details_on(self, day: date) -> Details:
        """Its details on a day. With no baseline given, the first weight is the baseline."""
        found: dict[str, Any] = {}
        for entry in self.of_kind("added", "changed"):
            if entry.kind == "added" or entry.day <= day:
                found |= entry.fields["details"]
        if found.get("born"):
            found["born"] = date.fromisoformat(found["born"])
        if not found.get("baseline") and (weights := self.of_kind("weight")):
            found["baseline"] = self.weight_of(weights[0]).grams
        if found.get("water_per_kg"):
            last = self.weight_by(day)
            grams = last.grams if last else found.get("baseline")
            found["daily_water"] = round(found["water_per_kg"] * grams, 3) if grams else None
        return Details(**{f.name: found[f.name] for f in fields(Details) if f.name in found})

    @cached_property
    def _by_kind(self) -> dict[str, list[Entry]]:
        kept: dict[str, list[Entry]] = {}
        for entry in self.entries:
            kept.setdefault(entry.kind, []).append(entry)
            if entry.kind == "undo":  # by content, since a mended file's lines may have moved
                undone = entry.fields["entry"]
                alike = kept.get(str(undone.get("kind")), [])
                if same := [earlier for earlier in alike if earlier.fields == undone]:
                    alike.remove(same[-1])
        return kept

    def of_kind(self, *kinds: str) -> list[Entry]:
        """The entries of these kinds, in the order written, without those that were undone."""
        found = chain.from_iterable(self._by_kind.get(kind, ()) for kind in kinds)
        return sorted(found, key=attrgetter("line"))

    @cached_property
    def _implant_changes(self) -> list[Entry]:
        changes = self.of_kind("added", "changed")
        return [entry for entry in changes if "implant" in entry.fields["details"]]

    def weight_of(self, weighing: Entry) -> Weight:
        """A weight entry, without the implant that the animal had then.

        A change of implant that was given no date leaves that day's earlier weights alone.
        """
        implant = 0.0
        for change in self._implant_changes:
            in_time = change.line < weighing.line or change.fields.get("whole_day")
            if change.kind == "added" or change.day < weighing.day + timedelta(bool(in_time)):
                implant = change.fields["details"]["implant"]
        grams = weighing.fields["grams"]
        return Weight(weighing.day, round(grams - implant, 9) if implant else grams, implant)

    @cached_property
    def _weighings(self) -> list[Entry]:
        return sorted(self.of_kind("weight"), key=_DAY)

    @property
    def weights(self) -> list[Weight]:
        """Every weighing, oldest first."""
        return [self.weight_of(entry) for entry in self._weighings]

    def weight_by(self, day: date = date.max) -> Weight | None:
        """The last weight taken on or before a day."""
        count = bisect_right(self._weighings, day, key=_DAY)
        return self.weight_of(self._weighings[count - 1]) if count else None

    def weights_on(self, day: date) -> list[float]:
        """A day's weights in grams, in the order taken."""
        first, end = (find(self._weighings, day, key=_DAY) for find in (bisect_left, bisect_right))
        return [self.weight_of(entry).grams for entry in self._weighings[first:end]]

    def lowest_by(self, day: date = date.max) -> Weight | None:
        """The weight that counts for the floor: the lowest of the last day with any, by then."""
        last = self.weight_by(day)
        return last and Weight(last.day, min(self.weights_on(last.day)))

    def break_on(self, day: date) -> Entry | None:
        """The pause in restriction, or else the free water, that covers a day."""
        covering: list[Entry] = []
        for entry in self.of_kind("free_water", "pause", "resume"):
            if entry.day <= day and entry.kind == "resume":
                covering = []
            elif entry.day <= day and str(day) <= (entry.fields["until"] or str(day)):
                covering.append(entry)
        return max(reversed(covering), key=lambda entry: entry.kind == "pause", default=None)

    def lacks_weight(self, day: date) -> bool:
        """Whether it had to be weighed on a day, and was not. Only a pause excuses it."""
        paused = (found := self.break_on(day)) and found.kind == "pause"
        return self.details_on(day).restriction != "none" and not (paused or self.weights_on(day))

    @property
    def needs_weighing(self) -> bool:
        """Whether it is restricted, and has no weight for today."""
        return self.lacks_weight(date.today())

    def with_entries(self, entries: Iterable[Entry]) -> "Subject":
        """The subject as it would be with these lines for its record."""
        return replace(self, entries=tuple(e._replace(line=n) for n, e in enumerate(entries, 1)))

    def under_floor(self, day: date = date.max) -> str | None:
        """If the weight that counts by then was under its floor, a sentence that says so."""
        weight, details = self.lowest_by(day), self.details_on(day)
        if not weight or not details.baseline:
            return None
        if weight.grams >= (least := round(details.floor * details.baseline, 9)):
            return None
        without = " without its implant" * bool(details.implant)
        return (
            f"{self.id} weighed {weight.grams:g} g{without} on {weight.day}, "
            f"under its floor of {least:g} g "
            f"({details.floor * 100:g}% of {details.baseline:g} g)"
            + ". The lowest of a day's weights counts"
            * (len(self.weights_on(weight.day)) > 1)
        )


def subject_ids() -> list[str]:
    """The IDs of the registered subjects."""
    return sorted((folder.id for folder in subject_folders() if folder.id), key=str.lower)


def find_subject(subject: str) -> Subject | None:
    """Read a subject, or None if it is not registered. Case counts, on any disk.

    If its folder was renamed, it is found by the ID in its record, and by the folder's name.
    """
    folder = find_folder(subject)
    return Subject(folder.path, read_entries(folder.path), folder.id) if folder else None


def get_subject(subject: str) -> Subject:
    """Read a subject. Raises BadInput if it is not registered."""
    if found := find_subject(subject):
        return found
    check_subject(subject)
    raise BadInput(f"{not_registered(subject)} To register it: rig subject add {subject}")


def not_registered(subject: str) -> str:
    """A sentence that says an ID is unknown, and suggests close ones."""
    if copies := copies_of(data_folder() / subject / RECORD):
        cure = f"Rename it to {RECORD}."
        return f'the record of "{subject}" is gone, but there is a copy, {copies[0]}. {cure}'
    if renamed := [other.id for other in subject_folders() if other.recorded_id == subject]:
        return f'the folder of "{subject}" was renamed, and has since been run as "{renamed[0]}".'
    ids = {name.casefold(): name for name in subject_ids()}
    close = [f'"{ids[name]}"' for name in get_close_matches(subject.casefold(), ids, cutoff=0.5)]
    hint = f" Did you mean {' or '.join(close)}?" if close else ""
    return f'no subject "{subject}" is registered.{hint}'


def refuse_other_case(subject: str) -> None:
    """Refuse an ID that differs from a registered one only in case.

    Windows and macOS would put the two in one folder.
    """
    for other in () if find_folder(subject) else subject_ids():
        if other != subject and other.casefold() == subject.casefold():
            raise BadInput(f'"{subject}" differs only in case from "{other}". Use "{other}".')


@contextmanager
def editing(subject: str) -> Iterator[Subject]:
    """Lock a subject's record, and give it as it stands."""
    found = get_subject(subject)
    with locked(found.folder):
        yield replace(found, entries=read_entries(found.folder))
