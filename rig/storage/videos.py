"""A camera's files in a session's folder: its videos, and the table of their frames' times."""

import re
from collections.abc import Iterable
from itertools import count
from pathlib import Path
from typing import NamedTuple

from hardware.camera.model import Patch
from rig.errors import BadInput, Place
from rig.files.disk import open_to_read
from rig.storage.rows import Row, damaged_line

HEADER = "time\tvideo\tframe\ttimed_by\tdropped\n"


class FrameTime(NamedTuple):
    """One frame of a video, on the session's clock."""

    time: float
    video: str  # the file's name
    frame: int  # from 0 in that file
    timed_by: str  # pulse or computer
    dropped: int  # frames that are missing just before it


def table_name(camera: str) -> str:
    """The name of a camera's table of frames."""
    return f"camera_{camera}.tsv"


def new_video(folder: Path, camera: str) -> Path:
    """Where a camera's next video goes. Each resume begins another."""
    paths = (folder / f"camera_{camera}{f'.{n}' if n > 1 else ''}.mp4" for n in count(1))
    return next(path for path in paths if not path.exists())


def format_frame(frame: FrameTime) -> str:
    """A frame as a line of the table."""
    return f"{frame.time:.6f}\t{frame.video}\t{frame.frame}\t{frame.timed_by}\t{frame.dropped}\n"


def patch_note(camera: str, patch: Patch | str) -> str:
    """The note that is logged when a camera's patch is moved."""
    return f"the patch of camera {camera} is now {patch}"


def moved_patch(rows: Iterable[Row], camera: str) -> Patch | None:
    """Where a camera's patch was last moved to, by the log. None if it never was."""
    note = re.compile(patch_note(camera, r"\[(\d+), (\d+), (\d+), (\d+)\]"))
    moves = [found for row in rows if row.kind == "note" and (found := note.fullmatch(row.name))]
    return Patch(*map(int, moves[-1].groups())) if moves else None


def read_frames(folder: Path, camera: str) -> dict[str, list[FrameTime]]:
    """The frames of each of a camera's videos, by the file's name. A simulation may have none."""
    path, number = folder / table_name(camera), 0
    videos: dict[str, list[FrameTime]] = {}
    if not path.exists():
        return videos
    try:
        with open_to_read(path) as file:
            for number, line in enumerate(file, 1):
                if number > 1 and line.endswith(b"\n") and line.strip():
                    time, video, frame, timed_by, dropped = line.decode().split("\t")
                    row = FrameTime(float(time), video, int(frame), timed_by, int(dropped))
                    videos.setdefault(video, []).append(row)
    except ValueError as error:
        raise damaged_line(path, number) from error
    except OSError as error:
        raise BadInput(f"cannot read this file: {error.strerror}.", Place(str(path))) from error
    return videos
