"""Reading a rig file's `screens`."""

import re
from collections.abc import Mapping

from hardware.screen.model import CORNERS, PROJECTIONS, Screen
from rig.devices.model import Input
from rig.errors import BadInput, did_you_mean
from rig.files.document import Node, Table, Text, as_choice, as_flag, as_table, as_text
from rig.units import ANGLE, FREQUENCY, LENGTH, NUMBER, AmountKey, read_amounts

AMOUNTS = (
    AmountKey("display", NUMBER, 0, 15, whole=True),
    *(AmountKey(name, LENGTH, 0.005, 20) for name in ("width", "height", "distance")),
    AmountKey("refresh_rate", FREQUENCY, 20, 500),
    AmountKey("gamma", NUMBER, 0.5, 4),
    AmountKey("patch_size", LENGTH, 0.001, 0.2),
    AmountKey("azimuth", ANGLE, -180, 180),
)
CHOICES = {"projection": PROJECTIONS, "patch": CORNERS}
KEYS = (*(key.name for key in AMOUNTS), *CHOICES, "resolution", "fullscreen", "photodiode")


def read_screens(document: Table, inputs: Mapping[str, Input]) -> dict[str, Screen]:
    """Read each screen, and refuse two that share a display or a photodiode."""
    screens: dict[str, Screen] = {}
    for name, node in document.section("screens").items():
        screen = _read_screen(name, node, inputs)
        for other in screens.values():
            if other.display == screen.display and (screen.fullscreen or other.fullscreen):
                raise BadInput(
                    f'"{other.name}" is on display {screen.display} too. Give each screen its own '
                    '"display": 0, 1 and so on.',
                    name.place,
                )
            if screen.photodiode and screen.photodiode == other.photodiode:
                raise BadInput(f'"{screen.photodiode}" already watches "{other.name}".', name.place)
        screens[screen.name] = screen
    return screens


def _read_screen(name: Text, node: Node, inputs: Mapping[str, Input]) -> Screen:
    if name in KEYS and not isinstance(node, Table):
        raise BadInput(
            'give each screen a name, as in "main: {width: 150 mm, distance: 8 cm}".', name.place
        )
    fields = as_table(node, f'screen "{name}"', name.place, KEYS)
    found = read_amounts(fields, *AMOUNTS)
    found |= {str(key): _field(key, value) for key, value in fields.items() if key not in found}
    for key, meaning in (("width", "of the picture"), ("distance", "from the eye")):
        if key not in found:
            raise BadInput(f'screen "{name}" needs its "{key}" {meaning}, like 15 cm.', name.place)
    for key in ("patch_size", "photodiode"):
        if key in found and "patch" not in found:
            raise BadInput(f'{key} needs a corner, like "patch: top_left".', fields.place_of(key))
    screen = Screen(str(name), **found)
    if not screen.fullscreen and not screen.resolution:
        raise BadInput('a screen in a window needs a "resolution", like 800 x 480.', name.place)
    if screen.photodiode:
        pins = [key for key, each in inputs.items() if each.pin and not each.kind.counts_distance]
        if screen.photodiode not in pins:
            raise BadInput(
                f'no input "{screen.photodiode}" on a pin. {did_you_mean(screen.photodiode, pins)}',
                fields.place_of("photodiode"),
            )
    return screen


def _field(key: Text, node: Node) -> object:
    if key in CHOICES:
        return as_choice(node, key, key.place, CHOICES[key])
    if key == "fullscreen":
        return as_flag(node, key, key.place)
    if key == "resolution":
        return read_resolution(key, node)
    return str(as_text(node, key, key.place))


def read_resolution(key: Text, node: Node) -> tuple[int, int]:
    """Read a width and a height in pixels."""
    source = " x ".join(map(str, node)) if isinstance(node, list) else as_text(node, key, key.place)
    found = re.fullmatch(
        r"([1-9]\d{1,4})\s*[x×]\s*([1-9]\d{1,4})\s*(?:px)?", source.lower().strip()
    )
    if not found:
        raise BadInput(f'write the resolution like 800 x 480, not "{source}".', key.place)
    return int(found[1]), int(found[2])
