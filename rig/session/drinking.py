"""Which of a session's drops were not drunk: those that no lick followed."""

import math
import re
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from rig.compiler.compile import Compiled
from rig.files.document import Table
from rig.language.measures import measure_entries
from rig.session.crosstalk import LONGEST_LAG
from rig.session.sensors import sensor_faults
from rig.storage.flushes import Flushes
from rig.storage.rows import Row
from rig.storage.stored_session import StoredSession

TIME_TO_DRINK = 5.0  # s: a drop that the log follows for less than this is in doubt
_SHORTEST_LICK = 0.002  # s
_BLIP_WINDOW = 0.003  # s: a contact this soon after an output's edge may be that output's doing
_NOISY = ("crosstalk", "short_contacts", "chatter")  # the faults that pass for licks


class Drop(NamedTuple):
    """One opening of a valve."""

    time: float
    volume: float


class Drinking:
    """Follows a log, and keeps the drops that no lick has followed.

    In doubt, a drop was not drunk, so that the animal is still owed it. So the lick that earns a
    drop does not drink it, nor does a lick after a resume, nor a contact that may be electrical.
    On an input that is known to be noisy, more contacts may be: all that come soon after an
    output's edge, and all that its debounce has stretched. With no lick input, Rig cannot tell,
    and every drop counts as drunk.
    """

    def __init__(self, compiled: Compiled, rows: Iterable[Row] = ()) -> None:
        self.noisy: set[str] = set()
        self._licks = _licks_by_valve(compiled)
        self.can_tell = bool(self._licks)
        self._debounce = {
            str(device.name): device.debounce
            for device in compiled.inputs
            if any(device.name in licks for licks in self._licks.values())
        }
        self._left = {valve: deque[Drop]() for valve in self._licks}
        self._before_resume: list[Drop] = []
        self._opened: dict[str, float] = {}
        self._contacts: dict[
            str, tuple[float, float]
        ] = {}  # not ended: onset, and lag from an edge
        # Each input's last lick, and the last that was one even if the input is noisy.
        self._last = dict.fromkeys(self._debounce, -math.inf)
        self._last_sure = dict(self._last)
        self._edge, self._flushes = -math.inf, Flushes()
        for row in rows if self.can_tell else ():
            self.add(row)

    def add(self, row: Row) -> None:
        """Take in the next row."""
        kind, name = row.kind, row.name
        if kind == "input":
            if name in self._last and row.value:
                self._contacts[name] = row.time, row.time - self._edge
            elif name in self._contacts:
                self._end_contact(name, row.time)
        elif kind == "output":
            self._edge = row.time
            if row.value:
                self._opened[name] = row.time
        elif kind == "water" or kind == "command":
            if not self._flushes.is_flush_water(row) and name in self._left and row.value:
                left, sure = self._left[name], max(self._last_sure[n] for n in self._licks[name])
                while left and left[0].time < sure:
                    left.popleft()
                left.append(Drop(self._opened.get(name, row.time), row.value))
        elif kind == "warning" and name.startswith(_NOISY):
            self.noisy.update(name.split()[1:2])
        elif kind == "gap":
            self._before_resume = self.not_drunk
            self._left = {valve: deque() for valve in self._left}
            self._contacts.clear()

    def _end_contact(self, lick: str, end: float) -> None:
        onset, lag = self._contacts.pop(lick)
        if lag > _BLIP_WINDOW and end - onset >= _SHORTEST_LICK:
            self._last[lick] = onset
            if lag > LONGEST_LAG and end - onset >= self._debounce[lick] + _SHORTEST_LICK:
                self._last_sure[lick] = onset

    def _last_lick(self, lick: str) -> float:
        if lick in self.noisy:
            return self._last_sure[lick]
        onset, lag = self._contacts.get(lick, (0.0, 0.0))
        return onset if lag > _BLIP_WINDOW else self._last[lick]

    @property
    def not_drunk(self) -> list[Drop]:
        """The drops that no lick has followed, oldest first."""
        drops = list(self._before_resume)
        for valve, left in self._left.items():
            last = max(map(self._last_lick, self._licks[valve]))
            drops += (drop for drop in left if drop.time >= last)
        return sorted(drops)

    def describe(self, end: float, unit: str = "uL") -> str:
        """The water not drunk in a log that ends at this time, in words; or "" if there is none."""
        if not (drops := self.not_drunk):
            return ""
        count = f"{len(drops):,} drop{'s' * (len(drops) > 1)}"
        words = (
            f"{sum(drop.volume for drop in drops):,.1f} {unit} not drunk: no lick followed {count}"
        )
        if end - drops[-1].time < TIME_TO_DRINK:
            words += ". The last came too near the end to tell, so it counts as not drunk"
        return words


def drinking_in(stored: StoredSession) -> Drinking:
    """Follow a stored session. Its sensors are judged anew, since an older log has no warnings."""
    drinking = Drinking(stored.compiled, stored.read_rows())
    if drinking.can_tell:
        drinking.noisy |= {fault.input for fault in sensor_faults(stored) if fault.code in _NOISY}
    return drinking


def _licks_by_valve(compiled: Compiled) -> dict[str, list[str]]:
    """Each water valve, and the wired lick inputs at its spout. Empty if there are none.

    A lick input has "lick" in its name, or is a measure's `lick`. Of several, a valve goes with
    those that share a word with it, as `water_left` and `left_lick` do, or else with all.
    """
    options = (node for _, node in measure_entries(compiled.protocol.document))
    named = [node.find("lick") for node in options if isinstance(node, Table)]
    wired = (str(device.name) for device in compiled.inputs if device.is_present)
    licks = [name for name in wired if name in named or re.search("(?<![cfs])lick|Lick", name)]
    valves = [str(output.name) for output in compiled.outputs if output.water_calibration]
    return {
        valve: [lick for lick in licks if _words(lick) & _words(valve)] or licks
        for valve in (valves if licks else ())
    }


def _words(name: str) -> set[str]:
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]|\d+", name)}
