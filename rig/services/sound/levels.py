"""From a sound's level to the size of its samples, and what a speaker must refuse.

0 dBFS is the RMS of the largest tone that the card can play.
"""

import math
from collections.abc import Sequence

import numpy as np

from hardware.sound.model import BOTH, Sound, Speaker
from hardware.sound.waves import peak_of, read_wav
from rig.errors import BadInput, Place

SAFE_FOR_PEOPLE = 85.0  # dB SPL
_UNCALIBRATED = 130.0  # dB SPL at full scale, where a simulation has no calibration


def full_scale_level(sound: Sound, speaker: Speaker) -> float | None:
    """The dB SPL that this sound would have at 0 dBFS, or None if the calibration cannot say.

    Between pitches it is linear in the octaves. A band has the mean power of its pitches.
    """
    pitches = list(speaker.calibration)
    low, high = (sound.pitch, sound.pitch) if sound.pitch else (sound.low, sound.high)
    if not (low or high):
        return speaker.noise_calibration
    if not pitches or not pitches[0] <= low <= high <= pitches[-1]:
        return None
    band = np.linspace(low, high, 200 if low < high else 1)
    levels = np.interp(np.log(band), np.log(pitches), list(speaker.calibration.values()))
    return 10 * math.log10(np.mean(10 ** (levels / 10)))


def amplitude_of(sound: Sound, speaker: Speaker) -> float:
    """The peak of a tone of this sound's level, as a share of full scale."""
    full_scale = (full_scale_level(sound, speaker) or _UNCALIBRATED) if sound.in_spl else 0.0
    return float(10 ** ((sound.level - full_scale) / 20))


def check_playable(sound: Sound, speaker: Speaker, rate: int, place: Place) -> None:
    """Refuse a sound that this speaker's channels or its card's rate cannot carry."""
    if (highest := sound.highest_pitch) >= rate / 2:
        raise BadInput(
            f'"{sound.name}" reaches {highest:g} Hz, but at {rate} samples a second a card plays '
            f'only what is under {rate / 2:g} Hz. Lower it, or give speaker "{speaker.name}" a '
            'higher rate in the rig file, such as "rate: 192 kHz".',
            place,
        )
    by_side = any(side != BOTH for side, _ in sound.click_rates)
    stereo = sound.file and read_wav(sound.file)[1].shape[1] == 2
    if (by_side or stereo) and len(speaker.channels) < 2:
        message = f'"{sound.name}" has a left and a right, but "{speaker.name}" has one channel.'
        raise BadInput(message, place)


def check_calibrated(sound: Sound, speaker: Speaker, place: Place) -> None:
    """Refuse a level in dB SPL that the speaker's calibration does not cover."""
    if not sound.in_spl or full_scale_level(sound, speaker) is not None:
        return
    what = "noise, clicks and files"
    if sound.pitch or (sound.low and sound.high):
        what = f"{sound.pitch:g} Hz" if sound.pitch else f"{sound.low:g} to {sound.high:g} Hz"
    elif sound.low or sound.high:
        what = 'a band with an open end. Give it both "low" and "high"'
    raise BadInput(
        f'"{sound.name}" has a level in dB, but speaker "{speaker.name}" has no calibration for '
        f"{what}. Run `rig calibrate {speaker.name}` with a sound level meter, or give the level "
        "against full scale, like -30 dBFS.",
        place,
    )


def check_level(sounds: Sequence[Sound], speaker: Speaker, person: bool, place: Place) -> None:
    """Refuse sounds that, played together, would clip or be louder than is allowed."""
    names = " over ".join(f'"{sound.name}"' for sound in sounds)
    known = [s for s in sounds if not s.in_spl or full_scale_level(s, speaker) is not None]
    peak = sum(amplitude_of(sound, speaker) * peak_of(sound) for sound in known)
    if peak > 1 + 1e-6:
        raise BadInput(
            f'{names} would clip on speaker "{speaker.name}". Lower the level by '
            f"{math.ceil(200 * math.log10(peak)) / 10:g} dB, or turn up the amplifier and "
            "calibrate again.",
            place,
        )
    power = sum(10 ** (level / 10) for sound in sounds if (level := _at_most(sound, speaker)))
    limit = speaker.max_level or (SAFE_FOR_PEOPLE if person else math.inf)
    if power and (total := 10 * math.log10(power)) > limit + 0.05:
        cure = (
            f'the max_level of speaker "{speaker.name}" is {limit:g} dB.'
            if speaker.max_level
            else f"over {limit:g} dB can harm a person's hearing. If the study is approved for it, "
            f'give speaker "{speaker.name}" a line "max_level: {math.ceil(total)} dB".'
        )
        raise BadInput(f"{names} would be {total:.1f} dB, and {cure}", place)


def _at_most(sound: Sound, speaker: Speaker) -> float | None:
    """Its dB SPL. Outside the calibration, it is taken to be as loud as any point of that."""
    if sound.in_spl:
        return sound.level
    points = [*speaker.calibration.values(), speaker.noise_calibration or 0.0]
    full_scale = full_scale_level(sound, speaker) or max(points)
    return sound.level + full_scale if full_scale else None
