"""Reading a rig file's `speakers`."""

from hardware.sound.model import BOTH, LEFT, RIGHT, Speaker
from rig.errors import BadInput
from rig.files.document import Node, Table, Text, as_table
from rig.units import FREQUENCY, SOUND_LEVEL, TIME, AmountKey, as_quantity, read_amounts

AMOUNTS = (
    AmountKey("rate", FREQUENCY, 8_000, 384_000, whole=True),
    AmountKey("buffer", TIME, 0.001, 0.2),
    AmountKey("lag", TIME, -0.05, 0.3),
    AmountKey("max_level", SOUND_LEVEL, 1, 140),
)
KEYS = ("device", "channel", *(key.name for key in AMOUNTS), "calibration", "calibrated")
CHANNELS = {BOTH: (0, 1), LEFT: (0,), RIGHT: (1,)}
NOISE = "noise"  # in a calibration, in place of a pitch
PITCH = AmountKey("pitch", FREQUENCY, 10, 192_000)
FULL_SCALE_LEVEL = AmountKey("level", SOUND_LEVEL, 20, 160)


def read_speakers(document: Table) -> dict[str, Speaker]:
    """Read each speaker, and refuse two that ask different things of one card."""
    speakers: dict[str, Speaker] = {}
    for name, node in document.section("speakers").items():
        speaker = _read_speaker(name, node)
        for other in speakers.values():
            alike = (other.rate, other.buffer) == (speaker.rate, speaker.buffer)
            if other.device == speaker.device and not alike:
                message = f'"{other.name}" is on this card too. Give both the same rate and buffer.'
                raise BadInput(message, name.place)
        speakers[speaker.name] = speaker
    return speakers


def _read_speaker(name: Text, node: Node) -> Speaker:
    if name in KEYS and not isinstance(node, Table):
        raise BadInput('give each speaker a name, as in "main: {device: default}".', name.place)
    fields = as_table(node, f'speaker "{name}"', name.place, KEYS)
    levels = _read_calibration(fields.section("calibration"))
    noise = levels.pop(0.0, None)
    if "max_level" in fields and "calibration" not in fields:
        cure = f"Run `rig calibrate {name}` first."
        raise BadInput(f"max_level needs a calibration. {cure}", fields.place_of("max_level"))
    device = str(fields.optional_text("device") or "default")
    if device.isdecimal():
        message = "give part of the card's name. Its number changes when others are plugged in."
        raise BadInput(message, fields.place_of("device"))
    return Speaker(
        str(name),
        "default" if device.lower() == "default" else device,
        _read_channels(fields),
        calibration=dict(sorted(levels.items())),
        noise_calibration=noise,
        **read_amounts(fields, *AMOUNTS),
    )


def _read_channels(fields: Table) -> tuple[int, ...]:
    word = fields.optional_text("channel") or BOTH
    if word in CHANNELS:
        return CHANNELS[word]
    if word not in map(str, range(1, 65)):
        message = f'channel must be left, right, both or a number from 1 to 64, not "{word}".'
        raise BadInput(message, fields.place_of("channel"))
    return (int(word) - 1,)


def read_pitch(source: Text) -> float:
    """Read a calibration's pitch. White noise is 0."""
    if source == NOISE:
        return 0.0
    if not PITCH.allows(pitch := as_quantity(source, "a pitch", source.place, FREQUENCY)):
        raise BadInput(f'a pitch must be {PITCH.allowed()}, not "{source}".', source.place)
    return pitch


def _read_calibration(fields: Table) -> dict[float, float]:
    levels = {}
    for key, node in fields.items():
        if (pitch := read_pitch(key)) in levels:
            raise BadInput(f'"{key}" is in this calibration twice.', key.place)
        levels[pitch] = as_quantity(node, f"the level at {key}", key.place, SOUND_LEVEL)
        if not FULL_SCALE_LEVEL.allows(levels[pitch]):
            allowed = FULL_SCALE_LEVEL.allowed()
            raise BadInput(f'the level at full scale must be {allowed}, not "{node}".', key.place)
    return levels
