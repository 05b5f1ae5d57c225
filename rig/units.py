"""Units and dimensions: reading amounts such as `5 uL`, and showing them.

Inside Rig, amounts are in seconds, microliters, lux, meters, degrees, grams, volts and decibels.
"""

import math
import re
from typing import Any, NamedTuple

from rig.errors import BadInput, Place, did_you_mean
from rig.files.document import Node, Table, as_text


class Dimension(NamedTuple):
    """The power of each base unit in an amount. A speed has length 1 and time -1."""

    time: int = 0
    volume: int = 0
    light: int = 0
    length: int = 0
    angle: int = 0
    mass: int = 0
    voltage: int = 0
    sound_level: int = 0
    signal_level: int = 0

    def times(self, other: "Dimension", power: int = 1) -> "Dimension":
        """The dimension of a product, or with a power of -1, of a quotient."""
        return Dimension(*(a + power * b for a, b in zip(self, other, strict=True)))


NUMBER, TIME = Dimension(), Dimension(time=1)
VOLUME, LIGHT = Dimension(volume=1), Dimension(light=1)
LENGTH, ANGLE, MASS = Dimension(length=1), Dimension(angle=1), Dimension(mass=1)
FREQUENCY, SPATIAL_FREQUENCY = Dimension(time=-1), Dimension(angle=-1)
VOLTAGE, FLOW = Dimension(voltage=1), Dimension(time=-1, volume=1)
SOUND_LEVEL, SIGNAL_LEVEL = Dimension(sound_level=1), Dimension(signal_level=1)
DAY = 86_400.0

_SPELLINGS = (
    (TIME, 1e-6, "us usec microsecond microseconds"),
    (TIME, 1e-3, "ms msec millisecond milliseconds"),
    (TIME, 1, "s sec secs second seconds"),
    (TIME, 60, "min mins minute minutes"),
    (TIME, 3600, "h hr hrs hour hours"),
    (VOLUME, 1e-3, "nL"),
    (VOLUME, 1, "uL microliter microliters"),
    (VOLUME, 1e3, "mL milliliter milliliters"),
    (LIGHT, 1, "lux lx"),
    (LENGTH, 1e-3, "mm"),
    (LENGTH, 1e-2, "cm"),
    (LENGTH, 1, "m"),
    (LENGTH, 0.0254, "inch inches"),
    (ANGLE, 1, "deg degree degrees °"),
    (MASS, 1e-3, "mg"),
    (MASS, 1, "g"),
    (MASS, 1e3, "kg"),
    (VOLTAGE, 1e-3, "mV"),
    (VOLTAGE, 1, "V volt volts"),
    (SOUND_LEVEL, 1, "dB"),
    (SIGNAL_LEVEL, 1, "dBFS"),
    (FREQUENCY, 1, "Hz"),
    (FREQUENCY, 1e3, "kHz"),
    (SPATIAL_FREQUENCY, 1, "cpd"),
    (NUMBER, 1, "cycle cycles px"),
    (NUMBER, 1e-2, "% percent"),
    (NUMBER, 1e-6, "ppm"),
)
_UNITS = {word.lower(): (size, dim) for dim, size, words in _SPELLINGS for word in words.split()}
_NAMES = {
    NUMBER: ("a plain number", "", "3"),
    TIME: ("a time", "s", "1.5 s"),
    VOLUME: ("a volume", "uL", "5 uL"),
    LIGHT: ("a light level", "lux", "200 lux"),
    LENGTH: ("a length", "m", "15 cm"),
    ANGLE: ("an angle", "deg", "90 deg"),
    MASS: ("a weight", "g", "25 g"),
    VOLTAGE: ("a voltage", "V", "2.5 V"),
    SOUND_LEVEL: ("a sound pressure level", "dB", "70 dB"),
    SIGNAL_LEVEL: ("a level against full scale", "dBFS", "-30 dBFS"),
    FREQUENCY: ("a frequency", "Hz", "2 Hz"),
    SPATIAL_FREQUENCY: ("a spatial frequency", "cycles/deg", "0.05 cycles/deg"),
}

NUMERAL = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
UNIT_WORD = r"(?:[^\W\d]\w*|°|%)"
_QUANTITY = re.compile(rf"([-+]?{NUMERAL})\s*(?:({UNIT_WORD})(?:\s*/\s*({UNIT_WORD}))?)?")


def find_unit(word: str) -> tuple[float, Dimension] | None:
    """A unit's size in Rig's own units and its dimension, or None for an unknown word."""
    return _UNITS.get(word.replace("\u00b5", "u").replace("\u03bc", "u").lower())


def amount_of(
    numeral: str, unit: str | None, per: str | None, place: Place
) -> tuple[float, Dimension]:
    """The value and dimension of a numeral with its units, such as `5`, `uL` and `s`."""
    value, dimension = float(numeral), NUMBER
    for word, power in ((unit, 1), (per, -1)):
        if word:
            if not (found := find_unit(word)):
                usual = [words.split()[0] for _, _, words in _SPELLINGS]
                raise BadInput(f'no unit "{word}". {did_you_mean(word, usual)}', place)
            value, dimension = value * found[0] ** power, dimension.times(found[1], power)
    if not math.isfinite(value):
        raise BadInput(f"{numeral} is too large a number.", place)
    return float(f"{value:.14g}"), dimension  # so that 100 ms is exactly what 0.1 s is


def refuse_ambiguous(source: str, place: Place) -> None:
    """Raise BadInput for a decimal comma, a thousands separator or a time like 1:30."""
    if found := re.match(r"\s*-?\d+,\d+", source) or re.search(
        r"(?<![\w.])\d+,\d{3}(?!\d)", source
    ):
        raise BadInput(
            f'the comma in "{found[0].strip()}" is ambiguous. Write a decimal point, and no '
            "separator for thousands; between two values, put a space after the comma.",
            place,
        )
    if found := re.search(r"\d+:\d+", source):
        raise BadInput(f'"{found[0]}" is ambiguous. Give one number and a unit, like 90 s.', place)


def parse_quantity(source: str, place: Place) -> tuple[float, Dimension]:
    """Read text such as `1.5 s` as a value and its dimension."""
    refuse_ambiguous(source, place)
    if not (found := _QUANTITY.fullmatch(source.strip().replace("\u2212", "-"))):
        raise BadInput(f'"{source}" is not a number with a unit.', place)
    return amount_of(found[1], found[2], found[3], place)


def as_quantity(node: Node, what: str, place: Place, wanted: Dimension) -> float:
    """Read a single amount of this dimension from a file. Only zero may lack its unit."""
    source = as_text(node, what, place)
    value, dimension = parse_quantity(source, source.place)
    if dimension != wanted and (value or dimension != NUMBER):
        raise BadInput(mismatch(what, source, wanted, dimension), source.place)
    return value


class AmountKey(NamedTuple):
    """A key in a file whose value is an amount, with the range that it must lie in."""

    name: str
    dimension: Dimension
    low: float
    high: float
    whole: bool = False

    def allows(self, value: float) -> bool:
        """Whether the value is in range."""
        return self.low <= value <= self.high and not (self.whole and value != int(value))

    def allowed(self) -> str:
        """The range in words, such as "from 0 s to 10 s"."""
        low, high = (show_quantity(end, self.dimension) for end in (self.low, self.high))
        return f"{'a whole number ' if self.whole else ''}from {low} to {high}"

    def check(self, value: float, what: str, place: Place) -> None:
        """Raise BadInput if the value is out of range."""
        if not self.allows(value):
            shown = show_quantity(value, self.dimension)
            raise BadInput(f"{what} must be {self.allowed()}, not {shown}.", place)


def read_amounts(fields: Table, *keys: AmountKey) -> dict[str, Any]:
    """The value of each of these keys that the mapping has. One out of range is an error."""
    found = {}
    for key in (key for key in keys if key.name in fields):
        node, place = fields.find(key.name), fields.place_of(key.name)
        if not key.allows(value := as_quantity(node, key.name, place, key.dimension)):
            raise BadInput(f'{key.name} must be {key.allowed()}, not "{node}".', place)
        found[key.name] = int(value) if key.whole else value
    return found


def mismatch(what: str, source: str, wanted: Dimension, found: Dimension) -> str:
    """The error message for an amount of the wrong dimension."""
    problem = "has no unit" if found == NUMBER else f"is {describe(found)}"
    example = f" Write it like {_NAMES[wanted][2]}." if wanted in _NAMES else ""
    return f'{what} must be {describe(wanted)}, but "{source}" {problem}.{example}'


def describe(dimension: Dimension) -> str:
    """A dimension in words, such as "a time"."""
    return _NAMES[dimension][0] if dimension in _NAMES else f"an amount in {unit_of(dimension)}"


def unit_of(dimension: Dimension) -> str:
    """The unit that Rig uses for a dimension, such as `s` or `uL/s`."""
    if dimension in _NAMES:
        return _NAMES[dimension][1]
    units = ("s", "uL", "lux", "m", "deg", "g", "V", "dB", "dBFS")
    powers = list(zip(units, dimension, strict=True))
    above = "*".join(unit for unit, power in powers for _ in range(power)) or "1"
    return "/".join([above, *(unit for unit, power in powers for _ in range(-power))])


def show_quantity(value: float, dimension: Dimension) -> str:
    """An amount as text, with its unit."""
    return f"{value:.12g} {unit_of(dimension)}".strip()


def clock_time(seconds: float) -> str:
    """Seconds as hours:minutes:seconds."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
