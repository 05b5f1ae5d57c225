"""The cameras, as a session uses them."""

import json
import math
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from hardware.camera.messages import Begin, Failure, FileEnded, Frame, Lick, Ready
from hardware.camera.model import Camera, CameraError
from rig.compiler.compile import Compiled
from rig.errors import BadInput, Place, RigError
from rig.files.document import text
from rig.services.camera.process import CameraProcess, mismatches
from rig.services.camera.pulses import PulseMatcher
from rig.session.loop import Session
from rig.session.service import OrderHandler, Service
from rig.storage import videos
from rig.storage.rows import Row
from rig.wiring.cameras import read_patch

_PULSE_WAIT = 0.3  # seconds that a frame waits for its pulse to come from the board
_LATE_LICK = 0.15  # from a frame's arrival until the session has its lick
_WARN_EVERY = 30.0
_COUNTED = {
    "camera_dropped": "frames of camera {name} are missing from its video. If it goes on, give the "
    "camera more light, or lower its resolution or rate",
    "camera_pulses": "frames of camera {name} had no pulse on {pulses}, so the computer timed "
    "them. Check that wire",
    "camera_late": "licks from camera {name} reached the board over {late:g} s late. Close other "
    "programs, or lower the camera's resolution or rate",
}


def camera_services(compiled: Compiled, simulated: bool) -> list[Service]:
    """Make a service for each camera. A simulation plays video files, and opens no device."""
    return [
        CameraService(camera, compiled)
        for camera in compiled.rig.cameras.values()
        if not simulated or isinstance(camera.source, Path)
    ]


class CameraService(Service):
    """Records one camera, logs its frames' times, and passes its licks to the board."""

    def __init__(self, camera: Camera, compiled: Compiled) -> None:
        self.camera, self.process = camera, CameraProcess(camera)
        self.logs = {videos.table_name(camera.name): videos.HEADER}
        need = compiled.protocol.inputs.get(camera.licks.input) if camera.licks else None
        self._needed = bool(need and not need.optional)
        self._ready: Ready | None = None
        self._warnings: list[str] = []
        self._video: Path | None = None  # once the board has started
        self._waiting: deque[tuple[float, int]] = deque()  # frames' times, and drops before each
        self._counts: Counter[str] = Counter()  # by a warning's code, since it was last logged
        self._written, self._next_warning = 0, 0.0
        self._licking = self._lost = False

    def prepare(self) -> None:
        try:
            self._ready = self.process.open()
        except RigError as error:
            if self._needed:
                raise
            self.process.ask_to_end()
            self._warnings = [f"camera_lost: {error}. The session goes on without it"]
            return
        self._matcher = PulseMatcher(self._ready.rate)
        found = mismatches(self.camera, self._ready)
        self._warnings = [f"camera_mode: camera {self.camera.name} {words}" for words in found]

    def start(self, session: Session) -> None:
        self.session, self.process.on_lick = session, session.wake
        for warning in self._warnings:
            session.warn(warning)
        if not self._ready:
            return
        cameras = session.facts.setdefault("cameras", {})
        self._facts = cameras.setdefault(self.camera.name, {"frames": 0, "dropped": 0})
        self._facts |= {"resolution": self._ready.size, "rate": round(self._ready.rate, 3)}
        if patch := videos.moved_patch(session.earlier_rows(), self.camera.name):
            self.process.send(patch)
        session.recorder.write_facts()
        self._next_video = videos.new_video(session.folder.absolute(), self.camera.name)

    def on_rows(self, rows: Sequence[Row]) -> None:
        if self._ready and (name := self.camera.pulses):
            onsets = (row for row in rows if row.kind == "input" and row.value)
            self._matcher.pulses += (row.time for row in onsets if row.name == name)

    def max_wait(self) -> float:
        return 0.1

    def poll(self, session: Session) -> None:
        if not self._ready or session.link.started_at is None:
            return
        if not self._video:
            self._video, self._zero = self._next_video, session.link.started_at
            self.process.send(Begin(self._video))
        self._take_reports()
        self._write_frames(until=session.time - _PULSE_WAIT if self.camera.pulses else math.inf)
        if session.time >= self._next_warning:
            self._warn_of_counts()

    def finish(self, session: Session) -> None:
        if self._video:
            self._needed = False  # the task is over
            self.process.close()
            self._take_reports()
            self._write_frames(until=math.inf)
            self._warn_of_counts()

    def close(self) -> None:
        self.process.close()

    def orders(self) -> Mapping[str, OrderHandler]:
        name = self.camera.name
        return {f"picture {name}": self._picture, f"patch {name}": self._move_patch}

    def _ticks(self, host_time: float) -> int:
        """When a frame was exposed. The board's count stops with its run, so the last tie holds."""
        session, rate = self.session, self.session.compiled.rig.rate
        if session.board_end is None:
            self._zero = host_time - session.ticks_at(host_time) / rate
        return round((host_time - self.camera.lag - self._zero) * rate)

    def _take_reports(self) -> None:
        session, name = self.session, self.camera.name
        for report in self.process.reports():
            if isinstance(report, Frame):
                seconds = self._ticks(report.time) / session.translator.rate
                self._waiting.append((session.translator.offset + seconds, report.dropped))
            elif isinstance(report, Lick):
                late = session.link.port.now() - report.time > _LATE_LICK
                self._counts["camera_late"] += late and report.active and session.board_end is None
                self._set_input(report.active, max(self._ticks(report.time), 0))
            elif isinstance(report, FileEnded):
                self._set_input(False, session.ticks)
                session.note(f"camera {name} has played its video file to the end")
            elif isinstance(report, Failure) and report.only_recording:
                session.warn(f"camera_lost: camera {name} cannot write its video: {report.reason}")
            elif isinstance(report, Failure) and not self._lost:
                self._lose(f'camera "{name}" failed: {report.reason}')

    def _lose(self, why: str) -> None:
        self._lost = True
        self.process.ask_to_end()
        self._set_input(False, self.session.ticks)
        if self._needed:
            raise RigError(f"{why}. The task needs its licks")
        self.session.warn(f"camera_lost: {why}. The session goes on without it")

    def _set_input(self, active: bool, ticks: int) -> None:
        if self.camera.licks and active != self._licking and self.session.board_end is None:
            self._licking = active
            self.session.log("camera", self.camera.licks.input, int(active), ticks)
            with suppress(BadInput):  # the session is stopping, and the row above is all
                self.session.set_input(self.camera.licks.input, active)

    def _write_frames(self, until: float) -> None:
        assert self._video
        session, lines = self.session, []
        while self._waiting and self._waiting[0][0] <= until:
            time, dropped = self._waiting.popleft()
            if paired := self._matcher.match(time):
                time, dropped = paired
            else:
                time -= self._matcher.delay or 0.0
                in_run = session.translator.offset + _PULSE_WAIT < time < session.time
                self._counts["camera_pulses"] += bool(self.camera.pulses and in_run)
            timed_by = "pulse" if paired else "computer"
            frame = videos.FrameTime(time, self._video.name, self._written, timed_by, dropped)
            lines.append(videos.format_frame(frame))
            self._written += 1
            self._counts["camera_dropped"] += dropped
            self._facts["frames"] += 1
            self._facts["dropped"] += dropped
        session.side_logs.add(videos.table_name(self.camera.name), lines)

    def _warn_of_counts(self) -> None:
        names = {"name": self.camera.name, "pulses": self.camera.pulses, "late": _LATE_LICK}
        for code, count in (+self._counts).items():
            self.session.warn(f"{code}: {_COUNTED[code].format_map(names)}", count)
            self._next_warning = self.session.time + _WARN_EVERY
        self._counts.clear()

    def _require_running(self) -> Ready:
        if not self._ready or self._lost:
            raise BadInput(f'camera "{self.camera.name}" is not running.')
        return self._ready

    def _picture(self, _: Mapping[str, Any]) -> str:
        self._require_running()
        preview = self.process.preview()
        return json.dumps(preview and asdict(preview))

    def _move_patch(self, fields: Mapping[str, Any]) -> str:
        size, place = self._require_running().size, Place("patch")
        if not self.camera.licks:
            raise BadInput(f'camera "{self.camera.name}" has no "licks" in the rig file.')
        patch = read_patch(text(str(fields.get("patch")), place), place)
        try:
            replace(self.camera.licks, patch=patch).check_fits(size)
        except CameraError as error:
            raise BadInput(f"{error}.") from error
        self.process.send(patch)
        self.session.note(done := videos.patch_note(self.camera.name, patch))
        return done
