"""Live markers over Lab Streaming Layer, for a rig file with `lsl: true`."""

import platform
import time
from collections.abc import Sequence
from typing import Any

from rig.errors import BadInput, RigError
from rig.session.loop import Session
from rig.session.service import Service
from rig.storage.rows import Row, show_number

SENT = frozenset(
    {"input", "output", "screen", "sound", "state", "trial", "draw", "water", "pitch", "board"}
)
_LINGER = 0.5  # seconds; liblsl drops what it has not sent when an outlet closes


def marker(row: Row) -> str:
    """A row as a marker, such as `input/lick/1`, `state/waiting/1` or `draw/eye=left_eye`."""
    return "/".join(filter(None, [row.kind, row.name, show_number(row.value)]))


class LslMarkers(Service):
    """Sends a session's events to a Lab Streaming Layer stream.

    Each marker is stamped with when its event happened, not with when the host heard of it.
    """

    def __init__(self, rig_name: str) -> None:
        self._name = f"rig-{rig_name}"
        self._outlet: Any = None
        self._session: Session | None = None

    def prepare(self) -> None:
        try:
            import pylsl
        except (ImportError, RuntimeError) as error:  # the latter when liblsl itself is missing
            raise BadInput(
                f"the rig file has `lsl: true`, but pylsl cannot be loaded ({error}). "
                'In the clone, run: pip install ".[lsl]"'
            ) from error
        # With the same source ID in every session, a recorder finds the stream again by itself.
        source = f"{self._name}@{platform.node()}"
        info = pylsl.StreamInfo(self._name, "LslMarkers", 1, pylsl.IRREGULAR_RATE, "string", source)
        try:
            self._outlet, self._now = pylsl.StreamOutlet(info), pylsl.local_clock
        except RuntimeError as error:
            raise RigError(f"cannot open the LSL stream {self._name}: {error}") from error

    def start(self, session: Session) -> None:
        self._session = session

    def on_rows(self, rows: Sequence[Row]) -> None:
        if not (session := self._session):
            return
        ahead = self._now() - session.link.port.now()
        for row in rows:
            if row.kind in SENT:
                self._outlet.push_sample([marker(row)], session.host_time_at(row.ticks) + ahead)

    def close(self) -> None:
        if self._outlet and self._outlet.have_consumers():
            time.sleep(_LINGER)
        self._outlet = self._session = None
