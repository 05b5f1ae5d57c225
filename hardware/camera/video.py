"""Reading frames from a device or a file, and writing them to a video, with PyAV."""

import os
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from fractions import Fraction
from pathlib import Path
from typing import cast

import av
import numpy as np
from av.video.frame import PictureType
from av.video.reformatter import ColorRange, VideoReformatter
from numpy.typing import NDArray

from hardware.camera.model import Camera, CameraError

_DRIVER = {"win32": "dshow", "darwin": "avfoundation"}.get(sys.platform, "v4l2")
_USUAL_RATE = 30
_KEPT_FREE = 300_000_000  # bytes of the disk that a video leaves alone
_PREVIEW_SIDE = 800  # pixels, so that a picture fits in one answer to the console


def reason_of(error: Exception) -> str:
    """An error of the system, of FFmpeg or of a camera, in its own words."""
    while isinstance(error, av.error.PyAVCallbackError) and isinstance(
        error.__context__, Exception
    ):
        error = error.__context__  # what went wrong with the file itself
    return getattr(error, "strerror", None) or str(error)


def _device_address(source: int | str) -> str:
    """What the system's driver calls a device that is given by its number or its name."""
    if _DRIVER == "v4l2" and os.path.exists(path := f"/dev/video{source}"):
        return path
    if _DRIVER == "v4l2" and isinstance(source, str) and os.path.exists(source):
        return source
    try:
        devices = av.enumerate_input_devices(_DRIVER)
    except av.FFmpegError:  # which is how some drivers say that they have none
        devices = []
    devices = [device for device in devices if "audio" not in device.media_types[:1]]
    known = []
    for index, device in enumerate(devices):
        number = device.name.removeprefix("/dev/video") if _DRIVER == "v4l2" else str(index)
        if str(source) in (number, device.description):
            return f"video={device.name}" if _DRIVER == "dshow" else device.name
        known.append(f"{number} ({device.description})")
    raise CameraError(
        f'there is no device "{source}". This computer has {", ".join(known) or "none"}'
    )


class VideoSource:
    """An open camera or video file. It raises CameraError, OSError or an FFmpegError."""

    def __init__(self, camera: Camera) -> None:
        with ExitStack() as stack:
            if isinstance(camera.source, Path):
                file = stack.enter_context(camera.source.open("rb"))
                self._container = stack.enter_context(av.open(file, "r"))
            else:
                # macOS refuses a rate that the camera lacks, as many lack FFmpeg's usual 29.97.
                rate = camera.rate or (_USUAL_RATE if _DRIVER == "avfoundation" else None)
                options = {"framerate": f"{rate:g}"} if rate else {}
                if camera.resolution:
                    options["video_size"] = "{}x{}".format(*camera.resolution)
                address = _device_address(camera.source)
                self._container = stack.enter_context(av.open(address, "r", _DRIVER, options))
            if not self._container.streams.video:
                raise CameraError("it has no pictures")
            self._stream = self._container.streams.video[0]
            self.close = stack.pop_all().close
        rates = self._stream.guessed_rate, self._stream.average_rate, camera.rate, _USUAL_RATE
        self.rate = float(next(rate for rate in rates if rate and rate <= 2000))
        self.length = (self._container.duration or 0) / av.time_base  # seconds, or 0 if unknown
        self.damaged = 0  # frames that could not be read, and so left a gap in the stamps
        self._to_gray = VideoReformatter()

    def frames(self) -> Iterator[tuple[float, av.VideoFrame]]:
        """Yield each frame, with the source's own stamp in seconds from the first."""
        first, number = None, 0
        while True:
            try:
                for frame in self._decode():
                    stamp = number / self.rate if frame.pts is None else frame.time
                    first, number = stamp if first is None else first, number + 1
                    yield stamp - first, frame
                return
            except av.error.BlockingIOError:  # on macOS, when the next frame is not ready yet
                time.sleep(0.001)

    def _decode(self) -> Iterator[av.VideoFrame]:
        for packet in self._container.demux(self._stream):
            try:
                yield from packet.decode()
            except av.error.InvalidDataError:  # webcams send one now and then
                self.damaged += 1

    def gray(self, frame: av.VideoFrame) -> NDArray[np.uint8]:
        """A frame's pixels, from 0 for black to 255 for white."""
        gray = self._to_gray.reformat(frame, format="gray", dst_color_range=ColorRange.JPEG)
        return cast(NDArray[np.uint8], gray.to_ndarray())


class VideoWriter:
    """Writes H.264 to an MP4 file, in pieces of a second that each play without what follows.

    Closing it adds the index that makes it an ordinary MP4 file.
    """

    def __init__(self, path: Path, size: tuple[int, int], rate: float) -> None:
        self._file, self._folder = path.open("xb", buffering=0), path.parent
        flags = "frag_keyframe+empty_moov+default_base_moof+hybrid_fragmented"
        options = {"movflags": flags, "flush_packets": "1"}
        self._container = av.open(self._file, "w", "mp4", container_options=options)
        self._rate = Fraction(rate).limit_denominator(1001)
        self._piece, self._count = max(round(rate), 1), 0
        options = {"preset": "superfast", "tune": "zerolatency", "g": str(self._piece)}
        self._stream = self._container.add_stream("libx264", self._rate, options)
        self._stream.width, self._stream.height = size
        self._stream.pix_fmt = "yuv444p" if size[0] % 2 or size[1] % 2 else "yuv420p"
        self._reformatter = VideoReformatter()

    def write(self, frame: av.VideoFrame) -> None:
        """Add a frame, one period after the last."""
        layout, usual = self._stream.pix_fmt, ColorRange.MPEG
        frame = self._reformatter.reformat(frame, format=layout, dst_color_range=usual)
        frame.pts, frame.time_base = self._count, 1 / self._rate
        frame.pict_type = PictureType.NONE  # or each frame of a webcam would be a key frame
        self._container.mux(self._stream.encode(frame))
        if self._count % self._piece == 0:
            os.fsync(self._file.fileno())
            self._check_room()
        self._count += 1

    def _check_room(self) -> None:
        with suppress(FileNotFoundError):  # the folder was renamed, and the file is still open
            if shutil.disk_usage(self._folder).free < _KEPT_FREE:
                raise CameraError("the disk is nearly full, and the rest is kept for the log")

    def close(self) -> None:
        """Write what is left, and the index."""
        with self._file, self._container:
            self._container.mux(self._stream.encode())


def as_jpeg(frame: av.VideoFrame) -> bytes:
    """A frame as a small picture."""
    scale = min(_PREVIEW_SIDE / max(frame.width, frame.height), 1)
    width, height = round(frame.width * scale), round(frame.height * scale)
    codec = av.CodecContext.create("mjpeg", "w")
    codec.width, codec.height, codec.pix_fmt = width, height, "yuvj420p"
    codec.time_base, codec.qmin, codec.qmax = Fraction(1), 8, 8
    small = VideoReformatter().reformat(
        frame, width, height, "yuvj420p", dst_color_range=ColorRange.JPEG
    )
    return b"".join(map(bytes, [*codec.encode(small), *codec.encode()]))
