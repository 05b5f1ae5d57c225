"""How a figure is shown: its label, its unit and its digits."""

import re
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from rig.units import FREQUENCY, LENGTH, NUMBER, TIME, VOLTAGE, VOLUME, Dimension

NO_DATA = "no data"
Labels: TypeAlias = Mapping[str, tuple[str, str]]  # a figure's name -> its label and its unit


class Unit(NamedTuple):
    """A unit to show a figure in. The figure itself is in seconds, uL, meters or shares of 1."""

    symbol: str
    factor: float
    format: str
    dimension: Dimension


UNITS = {
    "s": Unit("s", 1, ".3f", TIME),
    "ms": Unit("ms", 1e3, ".1f", TIME),
    "ms²": Unit("ms²", 1e6, ",.0f", TIME.times(TIME)),
    "ms/tap": Unit("ms/tap", 1e3, ".2f", TIME),
    "min": Unit("min", 1 / 60, ".1f", TIME),
    "%": Unit("%", 100, ".1f", NUMBER),
    "uL": Unit("µL", 1, ",.1f", VOLUME),
    "m": Unit("m", 1, ",.1f", LENGTH),
    "V": Unit("V", 1, ".3f", VOLTAGE),
    "/s": Unit("/s", 1, ".3g", FREQUENCY),
    "/min": Unit("/min", 60, ".3g", FREQUENCY),
    "count": Unit("", 1, ",.0f", NUMBER),
    "p": Unit("", 1, ".2g", NUMBER),
    "": Unit("", 1, ".2f", NUMBER),
}


class Label(NamedTuple):
    """What one figure is called in a report, and its unit there."""

    text: str
    unit: Unit

    @property
    def heading(self) -> str:
        """The label with its unit, for an axis or a column."""
        return f"{self.text} ({self.unit.symbol})" if self.unit.symbol else self.text

    def digits(self, value: float | None) -> str:
        """A value in this unit, without the unit's symbol."""
        return NO_DATA if value is None else format(value * self.unit.factor, self.unit.format)

    def show(self, value: float | None) -> str:
        """A value in this unit, with the unit's symbol."""
        if value is None:
            return NO_DATA
        text = f"{self.digits(value)} {self.unit.symbol}".strip()
        return text.replace(" %", "%").replace(" /", "/").replace("-", "−")


def split_period(name: str) -> tuple[str, str]:
    """Split `clock_variance_400ms` into the figure's name, and words for its period or level."""
    found = re.fullmatch(r"(.*)_(-?[\d.]+)(ms|dB)", name)
    return (found[1], f" at {found[2]} {found[3]}") if found else (name, "")


def label_of(name: str, labels: Labels) -> Label:
    """Look up a figure's label. The name may end in one of a session's several periods."""
    base, period = (name, "") if name in labels else split_period(name)
    text, unit = labels[base]
    return Label(text + period, UNITS[unit])
