"""The alarm for a session that has given far more water than its subject needs in a day."""

from collections.abc import Iterable

from rig.session.loop import Session
from rig.session.service import Service
from rig.storage.flushes import Flushes
from rig.storage.rows import Row
from rig.subjects.parsing import show_volume
from rig.subjects.species import SPECIES
from rig.subjects.subject import find_subject

TIMES_DAILY = 3


class WaterAlarm(Service):
    """Warns once a session has given three times the subject's daily water. It stops nothing."""

    def __init__(self, subject: str, daily: float) -> None:
        self._subject, self._daily = subject, daily
        self._given, self._flushes, self._raised = 0.0, Flushes(), False

    def start(self, session: Session) -> None:
        self.on_rows(session.earlier_rows())

    def on_rows(self, rows: Iterable[Row]) -> None:
        for row in rows:
            if not self._flushes.is_flush_water(row) and row.kind == "water":
                self._given += row.value or 0

    def poll(self, session: Session) -> None:
        if not self._raised and round(self._given, 3) >= TIMES_DAILY * self._daily:
            self._raised = True
            session.warn(
                f"too_much_water: this session has given {show_volume(self._given)}, at least "
                f"three times the daily water of {self._subject} ({show_volume(self._daily)}). "
                "Look for a leak, a faulty sensor or too large a drop. The session goes on: to "
                "limit its water, set a water_ceiling"
            )

    finish = poll


def water_alarms(subject: str) -> list[Service]:
    """The alarm for a registered subject: by its own daily water, or else by its species'."""
    if not (found := find_subject(subject)):
        return []
    details = found.details
    usual = SPECIES[details.species].daily_water if details.species in SPECIES else None
    daily = details.daily_water or usual
    return [WaterAlarm(found.id, daily)] if daily else []
