"""Setting up a camera with no session: looking through it, and saving its lick patch."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from hardware.camera.messages import Begin, Failure, FileEnded, Preview
from hardware.camera.model import Camera, CameraError, Patch
from rig.box.rig_edit import save_values
from rig.errors import BadInput, RigError
from rig.services.camera.process import CameraProcess
from rig.wiring.model import Rig
from rig.wiring.rig_file import load_rig

_PICTURE_EVERY = 0.1  # seconds


def _camera(wiring: Rig, name: str) -> Camera:
    if name not in wiring.cameras:
        raise BadInput(f'the rig file no longer has a camera "{name}". Reload it.')
    return wiring.cameras[name]


def watch_camera(
    wiring: Rig, name: str, new_patch: Callable[[], Patch | None]
) -> Iterator[Preview]:
    """Yield a camera's pictures, until its video file ends. `new_patch` may give one to try."""
    with closing(CameraProcess(_camera(wiring, name))) as process:
        process.open()
        process.send(Begin(None))
        patch = None
        while True:
            if (wanted := new_patch()) and wanted != patch:
                process.send(patch := wanted)
            time.sleep(_PICTURE_EVERY)
            for report in process.reports():
                if isinstance(report, Failure):
                    raise RigError(f'camera "{name}" failed: {report.reason}.')
                if isinstance(report, FileEnded):
                    return
            if (preview := process.preview()) and patch in (None, preview.patch):
                yield preview


def save_patch(path: Path, name: str, patch: Patch, size: tuple[int, int]) -> None:
    """Write a camera's patch into the rig file, if it fits a picture of this size."""
    if not (licks := _camera(load_rig(path), name).licks):
        raise BadInput(f'camera "{name}" no longer has "licks" in the rig file. Reload it.')
    try:
        replace(licks, patch=patch).check_fits(size)
    except CameraError as error:
        raise BadInput(f"{error}.") from error
    save_values(path, ("cameras", name, "licks"), {"patch": str(patch)})
