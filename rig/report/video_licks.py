"""The picture by which a person checks the licks that were found in a video."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from numpy.typing import NDArray

from hardware.camera.model import Licks
from rig.report.drawing import BLUE, INK, RED

_AROUND = 50  # pixels shown on each side of the patch
_CLOSE_UP = 2.0  # seconds


@dataclass
class LickTrace:
    """A patch's level in each frame of a video, and the licks in it."""

    licks: Licks
    rate: float
    times: list[float] = field(default_factory=list)
    levels: list[float] = field(default_factory=list)
    thresholds: list[tuple[float, float]] = field(default_factory=list)  # low and high
    runs: list[tuple[int, int]] = field(default_factory=list)  # each lick's first and last frame
    darkest: NDArray[np.uint8] = field(init=False)  # the frames with the extreme levels
    brightest: NDArray[np.uint8] = field(init=False)


def draw_frame(gray: NDArray[np.uint8], path: Path) -> None:
    """Save a frame with its pixels' numbers, to choose a patch from."""
    figure = Figure((12, 9), layout="constrained")
    axes = figure.subplots()
    _show(axes, gray, "The first frame")
    axes.minorticks_on()
    axes.grid(color=BLUE, alpha=0.5)
    figure.savefig(path)


def draw_licks(trace: LickTrace, path: Path) -> None:
    """Save the patch in its frame, at its two extremes, and its trace with the threshold."""
    figure, licks = Figure((13, 8), layout="constrained"), trace.licks
    count = f"{len(trace.runs) or 'No':} lick{'s' * (len(trace.runs) != 1)}"
    figure.suptitle(f"{count} in the patch {licks.patch}, by the rule {licks.rule}")
    panels = figure.subplot_mosaic("FDB;TTC", height_ratios=(5, 4))
    _show(panels["F"], trace.brightest, "The whole picture")
    _show(panels["D"], trace.darkest, "The patch at its darkest")
    _show(panels["B"], trace.brightest, "The patch at its brightest")
    x, y, width, height = licks.patch
    for key in "FDB":
        for patch, color in zip(licks.patches, (RED, BLUE), strict=False):
            panels[key].add_patch(Rectangle(patch[:2], *patch[2:], fill=False, color=color, lw=1.5))
    for key in "DB":
        panels[key].set_xlim(x - _AROUND, x + width + _AROUND)
        panels[key].set_ylim(y + height + _AROUND, y - _AROUND)
    _plot(panels["T"], trace, "The whole video")
    panels["T"].legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=3, frameon=False)
    _plot(panels["C"], trace, "Around the first lick" if trace.runs else "The start")
    start = max(trace.times[trace.runs[0][0] if trace.runs else 0] - _CLOSE_UP / 4, trace.times[0])
    panels["C"].set_xlim(start, start + _CLOSE_UP)
    figure.savefig(path)


def _show(axes: Any, gray: NDArray[np.uint8], title: str) -> None:
    height, width = gray.shape
    axes.imshow(gray, cmap="gray", vmin=0, vmax=255, extent=(0, width, height, 0))
    axes.set(title=title, xlabel="x (pixels)", ylabel="y (pixels)")


def _plot(axes: Any, trace: LickTrace, title: str) -> None:
    times, levels = np.array(trace.times), np.array(trace.levels)
    axes.plot(times, levels, color=INK, linewidth=0.8, label="level")
    limits = np.array(trace.thresholds).T
    reachable = [limit for limit in limits if ((limit > 0) & (limit < 255)).any()]
    for limit, label in zip(reachable, ("threshold", None), strict=False):
        axes.plot(times, limit, color=RED, linestyle="--", label=label)
    onsets = [first for first, _ in trace.runs]
    axes.plot(times[onsets], levels[onsets], "o", color=BLUE, label="a lick's first frame")
    unit = "% of the second patch" if trace.licks.rule == "yu" else "Mean gray, 0 to 255"
    axes.set(title=title, xlabel="Time (s)", ylabel=unit)
    if trace.licks.rule == "yu":  # over a nearly black second patch, the level has no bound
        axes.set_ylim(0, 200)
