"""The samples of each kind of sound, made a block at a time.

A tone's peak is 1. Noise and files have the same RMS as that tone, and clicks the same peak.
"""

import math
import warnings
import zlib
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import scipy  # its parts load when they are first used, which a simulation may never do
from numpy.typing import NDArray

from hardware.sound.model import BOTH, LEFT, RIGHT, Sound

Samples: TypeAlias = NDArray[np.float64]  # a row for each frame; one column, or left and right
Wave: TypeAlias = Callable[[int, int], Samples]  # from a first frame and a count, called in order

_RMS = math.sqrt(0.5)
_BAND_PEAK = 4 * _RMS  # filtered noise is limited to 4 SD, which touches 1 sample in 16,000
_FILTER_ORDER = 8
_SETTLING = 0.05  # seconds of noise that go through a filter before the first is played
_COLUMNS = {LEFT: slice(0, 1), RIGHT: slice(1, 2), BOTH: slice(None)}


def make_wave(sound: Sound, rate: int, seed: str) -> Wave:
    """Begin a sound's samples."""
    if sound.kind == "tone":
        step = 2 * math.pi * sound.pitch / rate
        return lambda first, count: np.sin(step * np.arange(first, first + count))[:, None]
    if sound.file:
        samples = _resampled(sound.file, rate)
        return lambda first, count: samples[first : first + count]
    return (_noise if sound.kind == "noise" else _clicks)(sound, rate, seed)


def peak_of(sound: Sound) -> float:
    """The largest sample that a sound can have, against a tone's of the same level."""
    if sound.file:
        return float(np.abs(read_wav(sound.file)[1]).max())
    if sound.kind == "noise":
        return _BAND_PEAK if sound.low or sound.high else math.sqrt(3) * _RMS
    return 1.0


@lru_cache(maxsize=256)
def read_wav(path: Path) -> tuple[int, Samples]:
    """A WAV file's rate and samples. Raises OSError or ValueError if it cannot be played."""
    with warnings.catch_warnings():
        warnings.simplefilter(
            "error", scipy.io.wavfile.WavFileWarning
        )  # such as a file that is cut short
        warnings.filterwarnings("ignore", "Chunk .* not understood")  # tags, which do no harm
        try:
            rate, stored = scipy.io.wavfile.read(path)
        except OSError:
            raise
        except Exception as error:  # SciPy raises many kinds for a damaged header
            raise ValueError(f"it is not a whole, uncompressed WAV file ({error})") from error
    samples = stored.astype(float) - (128 if stored.dtype == np.uint8 else 0)
    samples = samples[:, None] if samples.ndim == 1 else samples
    if samples.shape[1] > 2:
        raise ValueError(f"it has {samples.shape[1]} channels, and a speaker has at most 2")
    if not (rate and samples.any() and np.isfinite(samples).all()):
        raise ValueError("it holds no sound")
    return rate, samples * _RMS / np.sqrt(np.mean(samples**2, axis=0)).max()


@lru_cache(maxsize=256)
def _resampled(path: Path, rate: int) -> Samples:
    own_rate, samples = read_wav(path)
    if own_rate != rate:
        samples = scipy.signal.resample_poly(samples, rate, own_rate, axis=0)
    return np.pad(samples, ((0, 2), (0, 0)))  # a duration may round up


@lru_cache(maxsize=256)
def _band_filter(low: float, high: float, rate: int) -> Any:
    """A Butterworth filter that leaves white noise with the RMS that it had."""
    kind = "bandpass" if low and high else "highpass" if low else "lowpass"
    edges = [low, high] if low and high else low or high
    sections = scipy.signal.butter(_FILTER_ORDER, edges, kind, fs=rate, output="sos")
    pitches = np.geomspace((low or high / 1000) / 2, min(2 * high or rate, rate / 2), 4096)
    power = np.abs(scipy.signal.sosfreqz(sections, pitches, fs=rate)[1]) ** 2
    sections[0, :3] /= math.sqrt(np.sum(power * np.gradient(pitches)) / (rate / 2))
    return sections


def _noise(sound: Sound, rate: int, seed: str) -> Wave:
    random = np.random.default_rng(zlib.crc32(seed.encode()))

    def white(first: int, count: int) -> Samples:
        return random.uniform(-1, 1, (count, 1)) * math.sqrt(3) * _RMS

    if not (sound.low or sound.high):
        return white
    sections = _band_filter(sound.low, sound.high, rate)
    state = np.zeros((len(sections), 2, 1))

    def band(first: int, count: int) -> Samples:
        nonlocal state
        samples, state = scipy.signal.sosfilt(sections, white(first, count), axis=0, zi=state)
        return np.asarray(np.clip(samples, -_BAND_PEAK, _BAND_PEAK))

    band(0, round(_SETTLING * rate))
    return band


def _clicks(sound: Sound, rate: int, seed: str) -> Wave:
    coming, width = sound.clicks(seed), max(round(sound.width * rate), 1)
    columns = 1 if sound.click_rates[0][0] == BOTH else 2
    near: list[tuple[int, str]] = []  # those that may touch the block, and one after it

    def clicks(first: int, count: int) -> Samples:
        while (not near or near[-1][0] < first + count) and (click := next(coming, None)):
            near.append((round(click[0] * rate), click[1]))
        near[:] = [(frame, side) for frame, side in near if frame + width > first]
        samples = np.zeros((count, columns))
        for frame, side in near:
            samples[max(frame - first, 0) : frame + width - first, _COLUMNS[side]] = 1.0
        return samples

    return clicks
