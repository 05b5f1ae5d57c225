"""Read one channel of a recording whole, at a rate that is low enough to keep in memory."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import resample_poly

from rig.errors import BadInput, Place
from rig.recordings.sources import Array, Signal, Source, is_named, listed

LOWEST_RATE = 1000  # to which a faster signal is brought down
_MARGIN = 10  # slow samples: how far the filter of resample_poly reaches


def find_channel(sources: Sequence[Source], name: str | None, path: Path) -> tuple[Signal, int]:
    """The channel of this name, or else the first that is not named as a sync line."""
    signals = [source for source in sources if isinstance(source, Signal) and not source.digital]
    every = [(signal, n, own) for signal in signals for n, own in enumerate(signal.names)]
    if not every:
        raise BadInput("found no evenly sampled signal here.", Place(str(path)))
    if name:
        found = [each for each in every if each[2] == name]
        found = found or [each for each in every if is_named(each[2], name)]
    else:
        found = [each for each in every if not re.search("(?i)sync|ttl|digital", each[2])][:1]
    if len(found) != 1:
        choices = listed([own for _, _, own in found or every])
        raise BadInput(f"choose one --channel, from: {choices}.", Place(str(path)))
    return found[0][:2]


def read_channel(
    signal: Signal, channel: int, track: Callable[[Sequence[Any], str], Iterable[Any]]
) -> tuple[Array, Array, float]:
    """A channel's times, its values and their rate. A fast one is low-passed and thinned."""
    step = max(int(signal.rate // LOWEST_RATE), 1)
    size = step * max(min(32_000_000 // signal.sample_bytes, 1_000_000) // step, 1)
    pieces = []
    for start in track(range(0, signal.length, size), "Reading the trace"):
        first, end = max(start - _MARGIN * step, 0), min(start + size, signal.length)
        piece = signal.read(first, min(end + _MARGIN * step, signal.length), [channel])[:, 0]
        piece = resample_poly(piece.astype(float), 1, step, padtype="edge")
        pieces.append(piece[(start - first) // step :][: math.ceil((end - start) / step)])
    values = np.concatenate(pieces)
    return signal.times(np.arange(len(values)) * step), values, signal.rate / step
