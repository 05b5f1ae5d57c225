"""What a camera's process does. One thread reads frames and finds licks, and another records."""

import base64
import math
import threading
import time
from collections import deque
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from queue import SimpleQueue

import av

from hardware.camera.frame_clock import FrameClock
from hardware.camera.licks import LickDetector, patch_level
from hardware.camera.messages import (
    Alive,
    Begin,
    Failure,
    FileEnded,
    Frame,
    Lick,
    Preview,
    Ready,
    Report,
    SendPreview,
)
from hardware.camera.model import Camera, Patch
from hardware.camera.video import VideoSource, VideoWriter, as_jpeg, reason_of
from hardware.child_process import Channel

_ALIVE_EVERY = 0.25  # seconds
_LEVELS_SHOWN = 5.0
_LONGEST_BACKLOG = 3.0  # of frames that wait to be written; any more are dropped


class Capture:
    """One camera, from its opening until the parent hangs up."""

    def __init__(self, channel: Channel, camera: Camera) -> None:
        self._channel, self._camera, self._licks = channel, camera, camera.licks
        self._sending, self._begun = threading.Lock(), threading.Event()
        self._backlog: SimpleQueue[tuple[av.VideoFrame, Frame] | None] = SimpleQueue()
        self._recorder: threading.Thread | None = None
        self._latest: av.VideoFrame | None = None
        self._detector: LickDetector | None = None
        self._levels: deque[float] = deque()
        self._reported = False  # whether the tongue is out, as the parent knows it

    def run(self) -> None:
        """Take orders until there are no more, and then finish the video."""
        threading.Thread(target=self._capture, daemon=True).start()
        while order := self._channel.receive():
            if isinstance(order, Begin):
                if order.video:
                    self._recorder = threading.Thread(target=self._record, args=[order.video])
                    self._recorder.start()
                self._begun.set()
            elif isinstance(order, Patch) and self._licks:
                self._licks = replace(self._licks, patch=order)
            elif isinstance(order, SendPreview) and self._latest:
                self._send(self._preview(self._latest))
        self._backlog.put(None)
        if self._recorder:
            self._recorder.join()

    def _send(self, report: Report) -> None:
        with self._sending:
            self._channel.send(report)

    def _capture(self) -> None:
        try:
            self._read_frames(VideoSource(self._camera))
        except Exception as error:  # whatever it is, the session must hear of it
            self._send(Failure(reason_of(error)))
        else:
            ended = isinstance(self._camera.source, Path) and self._latest
            self._send(FileEnded() if ended else Failure("it sends no frames"))

    def _read_frames(self, source: VideoSource) -> None:
        clock, dropped, next_alive = FrameClock(source.rate), 0, 0.0
        played_from, licks = None, None
        for stamp, frame in source.frames():
            if not self._latest:
                self._latest, self._ready = frame, Ready((frame.width, frame.height), source.rate)
                if self._licks:
                    self._licks.check_fits(self._ready.size)
                self._send(self._ready)
            if isinstance(self._camera.source, Path):  # it plays at its own pace, from `Begin`
                self._begun.wait()
                played_from = played_from or time.perf_counter()
                time.sleep(max(played_from + stamp - time.perf_counter(), 0))
            taken, missing = clock.take(stamp, time.perf_counter())
            self._latest = frame
            if licks is not self._licks and (licks := self._licks):  # a new patch is learned anew
                self._detector = LickDetector(licks, source.rate)
                self._levels = deque(maxlen=math.ceil(_LEVELS_SHOWN * source.rate))
            if licks:
                self._find_lick(patch_level(licks, source.gray(frame)), taken)
            if self._recorder and self._backlog.qsize() < _LONGEST_BACKLOG * source.rate:
                self._backlog.put((frame, Frame(taken, dropped + missing)))
                dropped = 0
            elif self._recorder:
                dropped += missing + 1
            if taken >= next_alive:
                next_alive = taken + _ALIVE_EVERY
                self._send(Alive())

    def _find_lick(self, level: float, taken: float) -> None:
        assert self._detector
        self._levels.append(level)
        if self._detector.take(level) != self._reported and self._begun.is_set():
            self._reported = not self._reported
            self._send(Lick(taken, self._reported))

    def _record(self, path: Path) -> None:
        try:
            with closing(VideoWriter(path, self._ready.size, self._ready.rate)) as writer:
                while waiting := self._backlog.get():
                    writer.write(waiting[0])
                    self._send(waiting[1])
        except Exception as error:  # licks go on without it
            self._send(Failure(reason_of(error), only_recording=True))

    def _preview(self, frame: av.VideoFrame) -> Preview:
        detector = self._detector
        return Preview(
            base64.b64encode(as_jpeg(frame)).decode(),
            self._ready.size,
            [round(level, 1) for level in self._levels.copy()],
            list(filter(math.isfinite, (detector.low, detector.high))) if detector else [],
            detector.count if detector else 0,
            self._licks.patch if self._licks else None,
        )
