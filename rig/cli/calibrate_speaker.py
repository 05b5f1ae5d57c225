"""`rig calibrate` for a speaker, at the terminal or in steps from flags."""

import re
import time
from pathlib import Path

from hardware.sound.model import Speaker
from rig.box.speakers import TEST_LEVEL, USUAL_PITCHES, playing, save_levels, show_pitch, sound_at
from rig.cli.prompts import ask, at_terminal, confirm, read_time, stoppable
from rig.errors import BadInput, Place, RigError
from rig.files.document import text
from rig.units import NUMERAL, SOUND_LEVEL, AmountKey, as_quantity
from rig.wiring.speakers import read_pitch

_READING = AmountKey("reading", SOUND_LEVEL, 20, 130)
_HOLD_SECONDS = 10.0


def calibrate_speaker(
    file: Path, speaker: Speaker, at: list[str], hold: str | None, readings: list[str]
) -> None:
    """Save the `--reading` flags, or play the one pitch given, or ask for a reading at each."""
    if hold and len(at) != 1:
        raise BadInput("--hold is for one pitch, given with --at.")
    if readings:
        pairs = [reading.partition("=") for reading in readings]
        if not all(equals for _, equals, _ in pairs):
            raise BadInput('write it like "4 kHz=72 dB" or "noise=70 dB".', Place("--reading"))
        pitches = _read_pitches([pitch for pitch, _, _ in pairs], "--reading")
        levels = dict(zip(pitches, (_read_level(level) for *_, level in pairs), strict=True))
    elif len(pitches := _read_pitches(at, "--at")) == 1:
        seconds = read_time(hold, "--hold", 0.1) if hold else _HOLD_SECONDS
        with stoppable(), playing(speaker, sound_at(pitches[0])):
            time.sleep(seconds)
        print(f"Played {show_pitch(pitches[0])} at {TEST_LEVEL:g} dBFS for {seconds:g} s.")
        print(f"Once you have every reading, save them together:\n  {_command(file, speaker)} ...")
        return
    elif at_terminal():
        levels = _ask_at_each(file, speaker, pitches or list(USUAL_PITCHES))
    else:
        raise BadInput(
            "with no terminal to ask at, calibrate in steps. Give one --at and read the meter; "
            "repeat for each pitch; then save them all with --reading."
        )
    save_levels(file, speaker, levels)
    print(f'Saved the calibration of "{speaker.name}" in {file}. Leave the volume as it is now.')


def _ask_at_each(file: Path, speaker: Speaker, pitches: list[float]) -> dict[float, float]:
    levels: dict[float, float] = {}
    print("Put the meter where the ears will be, and set it to Z (flat) weighting.")
    try:
        with stoppable():
            for pitch in pitches:
                with playing(speaker, sound_at(pitch)):
                    levels[pitch] = _ask_level(f"Playing {show_pitch(pitch)}. Meter reading, in dB")
            if not confirm(f"Save this in {file}?", default=True):
                raise RigError("nothing was saved.")
    except RigError:
        typed = "".join(f' "{show_pitch(pitch)}={level:g} dB"' for pitch, level in levels.items())
        if typed:
            command = _command(file, speaker) + typed.replace('" "', '" --reading "')
            print(f"Your readings, to correct or add to:\n  {command}")
        raise
    return levels


def _command(file: Path, speaker: Speaker) -> str:
    return f'rig calibrate {speaker.name} --rig "{file}" --reading'


def _ask_level(question: str) -> float:
    while True:
        answer = ask(question)
        try:
            return _read_level(f"{answer} dB" if re.fullmatch(NUMERAL, answer) else answer)
        except BadInput as error:
            print(error.message)


def _read_level(source: str) -> float:
    place = Place("reading")
    level = as_quantity(text(source, place), "it", place, SOUND_LEVEL)
    _READING.check(level, "it", place)
    return level


def _read_pitches(sources: list[str], flag: str) -> list[float]:
    pitches = [read_pitch(text(source.strip(), Place(flag))) for source in sources]
    if len(set(pitches)) < len(pitches):
        raise BadInput("a pitch is given twice.", Place(flag))
    return pitches
