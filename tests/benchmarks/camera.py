"""The lag of licks from a camera, for which a video file stands in, to the emulated firmware."""

import tempfile
from pathlib import Path

import numpy as np

from rig.storage.stored_session import open_session
from tests.emulator.port import EmulatedPort, on_pseudo_terminal
from tests.services.camera.clips import RATE, camera_box, write_clip
from tests.sessions import EXAMPLES, compiled_from, rig_command, times

SECONDS = 30


def measure() -> dict[str, str]:
    task, licks = EXAMPLES / "lick_for_water.yaml", range(RATE, (SECONDS - 1) * RATE, 14)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        box = camera_box(write_clip(folder / "clip.mp4", SECONDS, licks, size=(640, 480)))
        (folder / "box.yaml").write_text(box)
        with on_pseudo_terminal(EmulatedPort(compiled_from(task, box))) as port:
            options = "--rig", folder / "box.yaml", "--port", port, "--out", folder / "s"
            length = f"--set=duration={SECONDS + 1}s"
            rig_command("run", task, "--subject", "m1", length, *options, check=True)
        stored = open_session(folder / "s")
        seen, heard = times(stored, "camera", "lick", 1), times(stored, "input", "lick", 1)
    median, high, worst = 1000 * np.percentile(np.subtract(heard, seen), [50, 95, 100])
    return {
        "licks that reached the board": f"{len(heard)} of {len(licks)}",
        "from a frame's arrival to the board's input": (
            f"median {median:.1f} ms, 95th percentile {high:.1f}, worst {worst:.1f}"
        ),
        "frames dropped": f"{stored.facts['cameras']['face']['dropped']} of {SECONDS * RATE}",
    }
