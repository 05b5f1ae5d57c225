"""The closed loop: `run_to_reward` with its corridor, on the emulated Uno and in a real window.

A step's time is that of the chip's pin. The picture's is when a pixel of the X screen changed,
which is read about every millisecond. Neither comes from the log.
"""

import math
import tempfile
import time
from pathlib import Path
from random import Random

import numpy as np

from rig.storage.stored_session import open_session
from tests.emulator.port import EmulatedPort, on_pseudo_terminal
from tests.services.screen.desktop import MOUSE_SCREEN, Run, desktop, pixel_of
from tests.sessions import compiled_from, recorded_world

BOX = f"""
name: treadmill
board: uno
inputs:
  wheel: {{pin: A3, second_pin: A4, kind: encoder, step: STEP m}}
outputs:
  water: {{pin: D8, kind: pump, rate: 50 uL/s}}
screens:
  main: {{{MOUSE_SCREEN}, refresh_rate: 60 Hz}}
"""
FRAME = 1 / 60
_HALF_A_PERIOD = 0.05  # meters, so that each step swaps the bright bars and the dark
_IN_A_BAR = 44, 240  # a pixel that is in the middle of one


def run_corridor(folder, display, step, times, watch=False):
    """Step at these times. Gives the session, and when the steps came and the pixel changed."""
    box = BOX.replace("STEP", str(step))
    (folder / "rig.yaml").write_text(box)
    compiled = compiled_from("run_to_reward", box, corridor="yes")
    steps = [(when, "wheel", n * step) for n, when in enumerate(times, 1)]
    port = EmulatedPort(compiled, recorded_world(compiled, steps))
    args = [
        "--rig",
        folder / "rig.yaml",
        "--set=corridor=yes",
        f"--set=duration={times[-1] + 0.5} s",
    ]
    changes, origin, before = [], math.inf, None
    with (
        on_pseudo_terminal(port) as device,
        pixel_of(display, *_IN_A_BAR) as level,
        Run(folder, display, "run_to_reward", "--port", device, *args) as run,
    ):
        while watch and run.process.poll() is None:
            if (now := level()) != before:
                changes.append(time.perf_counter())
            before = now
            origin = min(origin, -port.now() + time.perf_counter())  # the chip is never ahead
            time.sleep(0.001)
        assert run.process.wait() == 0, run.printed
    return open_session(run.folder), np.add(times, origin + port.origin / port.chip.hz), changes


def step_lags(folder, display, count):
    """The session, and the seconds from each of some steps, at random times, to changed pixels."""
    random = Random(1)
    times = 1 + np.cumsum([random.uniform(0.15, 0.25) for _ in range(count)])
    stored, steps, changes = run_corridor(folder, display, _HALF_A_PERIOD, times, watch=True)
    return stored, np.take(changes, np.searchsorted(changes, steps)) - steps


def measure() -> dict[str, str]:
    with tempfile.TemporaryDirectory() as scratch, desktop("800x480") as display:
        for name in ("steps", "running"):
            Path(scratch, name).mkdir()
        _, lags = step_lags(Path(scratch, "steps"), display, 300)
        running = np.arange(0.002, 119.5, 0.002)  # at 0.5 m/s
        stored, _, _ = run_corridor(Path(scratch, "running"), display, 0.001, running)
        dropped = sum(row.value for row in stored.rows if row.name.startswith("dropped_frames"))
        new = len((stored.folder / "frames.tsv").read_text().splitlines()) - 2  # after the first
    median, high, most = np.percentile(lags / FRAME, [50, 95, 100])
    return {
        "from a step to changed pixels, in 300 steps": (
            f"median {median:.2f} frames, 95th percentile {high:.2f}, longest {most:.2f}"
        ),
        "dropped frames in 2 min of running": f"{dropped:.0f} of 7,200 ({dropped / 7200:.2%})",
        "frames that showed a new position": f"{new:,} of {119.5 / FRAME:,.0f} while it ran",
    }


if __name__ == "__main__":
    for figure, value in measure().items():
        print(f"{figure}: {value}")
