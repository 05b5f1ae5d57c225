"""Find the licks in a video, and write them as a table of inputs, with a picture to check."""

import re
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hardware.camera.licks import LickDetector, patch_level
from hardware.camera.model import Camera, CameraError, Licks
from rig.errors import BadInput, Place, RigError
from rig.files.document import table, text
from rig.files.text import replace_text
from rig.report.video_licks import LickTrace, draw_frame, draw_licks
from rig.services.camera.process import NEEDS_PYAV
from rig.storage.folders import writing
from rig.storage.stored_session import open_session
from rig.storage.videos import moved_patch, read_frames
from rig.wiring.cameras import read_licks

_LOOK_AHEAD = 60.0  # seconds from which the first threshold is found
_FASTEST_LICKING = 0.07  # seconds between onsets; a mouse needs about twice that


@dataclass(frozen=True)
class FoundLicks:
    """How many licks a video has, and where they were written."""

    count: int
    frames: int
    on_session_clock: bool  # if not, times count from the first frame
    table: Path | None  # None if there are no licks
    picture: Path
    warnings: list[str]


def find_licks(
    video: Path,
    options: Mapping[str, str],
    out: Path | None,
    force: bool = False,
    progress: Callable[[float], object] = lambda _: None,
) -> FoundLicks:
    """Read a video. `options` are the keys of a camera's `licks`, and `progress` gets the share."""
    if find_spec("av") is None:
        raise RigError(NEEDS_PYAV)
    out = out or video.with_name(f"{video.stem}_licks.tsv")
    if out.suffix.lower() not in (".tsv", ".csv"):
        raise BadInput(f"the table's name must end in .tsv or .csv, and {out} does not.")
    if out.exists() and not force:
        raise BadInput(f"{out} exists. Give a new --out, or replace it with --force.")
    picture = out.with_suffix(".png")
    saved, logged = _from_session(video)
    licks = _with_options(saved, options)
    trace, warnings = _read_video(video, licks, picture, progress)
    if logged:
        if untimed := max(len(trace.times) - len(logged), 0):
            warnings.append(f"untimed: the last {untimed:,} frames have no times, and are left out")
        trace.times = logged[: len(trace.times)]
        del trace.levels[len(trace.times) :]
    _detect(trace)
    onsets = [trace.times[first] for first, _ in trace.runs]
    if sum(b - a < _FASTEST_LICKING for a, b in pairwise(onsets)) > len(onsets) / 4:
        warnings.append(
            "too_fast: many of these come faster than a tongue can move, so they are likely to be "
            "whiskers or noise. Look at the picture, and try another patch or rule"
        )
    with writing(out):
        out.parent.mkdir(parents=True, exist_ok=True)
        draw_licks(trace, picture)
        if onsets:
            replace_text(out, _as_table(trace, "," if out.suffix.lower() == ".csv" else "\t"))
        else:
            out.unlink(missing_ok=True)  # an earlier table would not be this picture's
    written = out if onsets else None
    return FoundLicks(len(onsets), len(trace.times), bool(logged), written, picture, warnings)


def _from_session(video: Path) -> tuple[Licks | None, list[float]]:
    """For a session's own video: the camera's last patch and rule, and the frames' times."""
    named = re.fullmatch(r"camera_(\w+)(\.\d+)?\.mp4", video.name)
    if not named or not (video.parent / "session.json").is_file():
        return None, []
    stored, name = open_session(video.parent), named[1]
    licks = stored.rig.cameras[name].licks if name in stored.rig.cameras else None
    if licks and (moved := moved_patch(stored.read_rows(), name)):
        licks = replace(licks, patch=moved)
    return licks, [frame.time for frame in read_frames(stored.folder, name).get(video.name, ())]


def _with_options(saved: Licks | None, options: Mapping[str, str]) -> Licks | None:
    """Lay the options over a session's own settings. None if there is no patch."""
    known = {"input": saved.input, "patch": str(saved.patch)} if saved else {"input": "lick"}
    if saved and "rule" not in options:
        known["rule"] = saved.rule
        known |= {"level": str(saved.level)} if saved.level else {}
        known |= (
            {"ratio": str(saved.ratio), "below": str(saved.below)} if saved.rule == "yu" else {}
        )
    if "patch" not in (known := known | dict(options)):
        return None
    places = {key: Place(f"--{key}") for key in known}
    pairs = ((text(key, places[key]), text(known[key], places[key])) for key in known)
    return read_licks(table(pairs, Place("rig licks")))


def _read_video(
    video: Path, licks: Licks | None, picture: Path, progress: Callable[[float], object]
) -> tuple[LickTrace, list[str]]:
    """The patch's level in each frame. With no patch, it draws a frame to choose one from."""
    from av import FFmpegError

    from hardware.camera.video import VideoSource, reason_of

    trace: LickTrace | None = None
    extremes: dict[int, tuple[float, NDArray[np.uint8]]] = {}  # by sign: darkest and brightest
    warnings = []
    try:
        with closing(VideoSource(Camera(video.stem, video))) as source:
            for time, frame in source.frames():
                gray = source.gray(frame)
                if not licks:
                    with writing(picture):
                        picture.parent.mkdir(parents=True, exist_ok=True)
                        draw_frame(gray, picture)
                    raise BadInput(
                        "say where the tongue shows, with --patch X,Y,W,H. To read the numbers "
                        f"off the first frame, see {picture}"
                    )
                if not trace:
                    licks.check_fits((frame.width, frame.height))
                    trace = LickTrace(licks, source.rate)
                trace.times.append(time)
                trace.levels.append(level := patch_level(licks, gray))
                for sign in (-1, 1):
                    if sign not in extremes or sign * level > sign * extremes[sign][0]:
                        extremes[sign] = level, gray.copy()
                progress(time / source.length if source.length else 0.0)
        if source.damaged:
            warnings.append(f"damaged_video: {source.damaged:,} of its frames could not be read")
    except (OSError, FFmpegError, CameraError) as error:
        if not trace or isinstance(error, OSError):
            raise BadInput(
                f"cannot use this video: {reason_of(error)}.", Place(str(video))
            ) from error
        warnings.append(f"cut_video: it can be read only up to {trace.times[-1]:.2f} s")
    if not trace:
        raise BadInput("this video has no frames.", Place(str(video)))
    trace.darkest, trace.brightest = extremes[-1][1], extremes[1][1]
    return trace, warnings


def _detect(trace: LickTrace) -> None:
    """Fill in the thresholds and the licks, as a live session would find them."""
    ahead = trace.levels[: round(_LOOK_AHEAD * trace.rate)]
    detector = LickDetector(
        trace.licks, trace.rate, ahead[:: len(ahead) // round(10 * trace.rate) + 1]
    )
    for number, level in enumerate(trace.levels):
        trace.thresholds.append((detector.low, detector.high))
        was_active = detector.active
        if detector.take(level):
            first = trace.runs.pop()[0] if was_active else number
            trace.runs.append((first, number))


def _as_table(trace: LickTrace, separator: str) -> str:
    """A row at each lick's first frame, and one at the frame after its last."""
    times = [*trace.times, trace.times[-1] + 1 / trace.rate]
    rows: list[tuple[object, ...]] = [("time", "input", "value", "frame")]
    for first, last in trace.runs:
        for number, value in ((first, 1), (last + 1, 0)):
            rows.append((f"{times[number]:.6f}", trace.licks.input, value, number))
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)
