"""Find broken sensors in a session's rows, which come one at a time, in bounded memory.

The running session, the report and the curriculum all use this, so they agree. What is known of
each sensor, and the words for its faults, are in sensor_signs.py.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from rig.compiler.pins import wire_inputs
from rig.language.model import Protocol
from rig.session.crosstalk import LONGEST_LAG, Edges
from rig.session.sensor_signs import Fault, Sensor, Switch, Wheel
from rig.session.subject_inputs import subject_inputs, tap_inputs, wanted_direction
from rig.storage.rows import Row
from rig.storage.stored_session import StoredSession
from rig.units import clock_time
from rig.wiring.model import Rig

# An input is silent once the others have acted this often without it, for this many seconds.
_NEVER_MOVED = 20, 60.0
_STOPPED = 30, 120.0
_WAS_REGULAR = 10  # acts; an input with fewer, such as a start button, cannot be said to stop
_TIMES_USUAL = 5  # and the others must have acted this many times more than in any earlier lull


class SensorWatch:
    """Follows the subject's inputs through a session, and says what is wrong with them."""

    def __init__(self, protocol: Protocol, rig: Rig, facts: Mapping[str, Any]) -> None:
        self._rig, self._protocol = rig, protocol
        used, taps = subject_inputs(protocol, rig), tap_inputs(protocol)
        # The restless subject is made to act like a broken sensor.
        self._judged = bool(used) and str(facts.get("virtual")).split("(")[0].strip() != "restless"
        self.sensors: dict[str, Sensor] = {
            str(device.name): Wheel(device, wanted_direction(protocol, device.name))
            if device.kind.counts_distance
            else Switch(device, device.name in taps)
            for device in wire_inputs(protocol, rig)
            # A task that uses none of its inputs is still watched for stuck and silent ones.
            if device.is_present and device.name in (used or protocol.inputs)
            if device.kind.from_subject and (device.is_switch or device.kind.counts_distance)
        }
        self._edges: dict[tuple[str, bool], Edges] = {}
        self._prompted: dict[str, bool] = {}  # whether an input set off each output's last pulse
        self._acts = 0  # of all the sensors
        self._last_input = self._last_edge = self._start = 0.0

    def restart(self, time: float) -> None:
        """Count every silence from this time, as after a resume."""
        self._last_input = self._start = time
        for sensor in self.sensors.values():
            sensor.restart(time)

    def take(self, rows: Iterable[Row]) -> None:
        """Take the log's next rows."""
        for row in rows if self.sensors else ():
            kind = row.kind
            if kind == "output":
                self._take_edge(row)
            elif (kind == "input" or kind == "distance") and (sensor := self.sensors.get(row.name)):
                self._last_input = row.time
                if sensor.take(row):
                    self._count_act(sensor, row.time)
            elif kind == "key" and row.name in self.sensors:
                self.sensors[row.name].by_hand = True
            elif kind == "camera" and row.name in self.sensors:
                self.sensors[row.name].by_camera = True
            elif kind == "gap":
                self.restart(row.time)

    def _take_edge(self, row: Row) -> None:
        key = row.name, bool(row.value)
        edges = self._edges.get(key) or self._edges.setdefault(key, Edges(*key))
        if row.value:
            self._prompted[row.name] = row.time == self._last_input
        edges.period = math.inf if self._prompted.get(row.name) else row.time - edges.last
        edges.count += 1
        edges.last = self._last_edge = row.time

    def _count_act(self, sensor: Sensor, time: float) -> None:
        if sensor.acts:
            sensor.longest_lull = max(sensor.longest_lull, self._acts - sensor.all_acts_then)
        self._acts += 1
        sensor.acts, sensor.last_act, sensor.all_acts_then = sensor.acts + 1, time, self._acts
        if time - self._last_edge <= LONGEST_LAG and isinstance(sensor, Switch):
            recent = [edges for edges in self._edges.values() if time - edges.last <= LONGEST_LAG]
            sensor.compare_with(recent)

    def faults(self, now: float) -> Iterator[Fault]:
        """The faults that stand at this time."""
        for sensor in self.sensors.values():
            if sensor.on_since is not None and now - sensor.on_since >= self._rig.warn_stuck_after:
                yield self._stuck(sensor, now - sensor.on_since, now)
            if self._judged:
                yield from sensor.faults()
                if self._acts - sensor.all_acts_then >= _NEVER_MOVED[0]:
                    yield from self._silent(sensor, now)
        if self.sensors and now - self._last_input >= self._rig.warn_silent_after:
            yield Fault(
                "silent_subject",
                "",
                f"no input for {self._rig.warn_silent_after:g} s",
                "The subject has stopped, or a sensor has come loose. Look at the subject, and "
                f"try {' and '.join(self.sensors)} by hand",
            )

    def _stuck(self, sensor: Sensor, seconds: float, now: float) -> Fault:
        return Fault(
            "stuck_input",
            sensor.name,
            f"{sensor.name} has been active for {self._rig.warn_stuck_after:g} s",
            "The sensor may be wet or blocked, or its `active` may be the wrong way round. Clean "
            "and dry it. If the subject does stay that long, raise `warn_stuck_after`",
            broken=self._judged and not sensor.by_hand and seconds > (now - self._start) / 2,
        )

    def _silent(self, sensor: Sensor, now: float) -> Iterator[Fault]:
        """The fault of an input that has been still while the others were worked."""
        sensors, others = self.sensors.values(), self._acts - sensor.all_acts_then
        least, seconds = _STOPPED if sensor.acts else _NEVER_MOVED
        groups = self._protocol.groups.values()  # a group's members share out the subject's acts
        least *= max((len(group) for group in groups if sensor.name in group), default=1)
        if (
            others < max(least, _TIMES_USUAL * sensor.longest_lull)
            or now - sensor.last_act < seconds
            or 0 < sensor.acts < _WAS_REGULAR
            or sensor.on_since is not None
            or (not sensor.acts and self._protocol.inputs[sensor.name].optional)
            or any(other.by_hand for other in sensors)
        ):
            return
        what = f"stopped moving at {clock_time(sensor.last_act)}" if sensor.acts else "never moved"
        # It is usual for an animal to run on when it has had enough to drink, or to stop running.
        may_be_sated = sensor.acts and any(isinstance(other, Wheel) for other in sensors)
        yield Fault(
            "silent_input",
            sensor.name,
            f"{sensor.name} {what}, while other inputs went on",
            "Its wire or its power may be off, unless the subject avoids it. Check both, and "
            "try it by hand with `rig doctor`",
            broken=not may_be_sated,
        )


def sensor_faults(stored: StoredSession, rows: Iterable[Row] | None = None) -> list[Fault]:
    """The faults that stand at the end of a stored session, whatever warnings its log has."""
    watch, end = SensorWatch(stored.protocol, stored.rig, stored.facts), 0.0
    for row in stored.read_rows() if rows is None else rows:
        watch.take((row,))
        end = max(end, row.time)
    return list(watch.faults(end))
