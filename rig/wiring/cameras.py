"""Reading a rig file's `cameras`."""

import os
import re
from collections.abc import Collection, Mapping
from pathlib import Path

from hardware.camera.model import RULES, Camera, Licks, Patch
from rig.devices.kinds import TTL_INPUT
from rig.devices.model import Input
from rig.errors import BadInput, Place, did_you_mean
from rig.files.document import Node, Table, Text, as_table, as_text
from rig.units import FREQUENCY, NUMBER, TIME, AmountKey, read_amounts
from rig.wiring.screens import read_resolution

AMOUNTS = AmountKey("rate", FREQUENCY, 1, 1000), AmountKey("lag", TIME, 0, 2)
KEYS = ("source", "resolution", *(key.name for key in AMOUNTS), "pulses", "licks")
LICK_AMOUNTS = (
    AmountKey("level", NUMBER, 1, 254),
    AmountKey("ratio", NUMBER, 0.01, 1),
    AmountKey("below", NUMBER, 1, 5000, whole=True),
)
LICK_KEYS = ("input", "patch", "rule", *(key.name for key in LICK_AMOUNTS))
_RULES_WITH = {"level": ("bright", "dark"), "ratio": ("yu",), "below": ("yu",)}


def read_cameras(document: Table, inputs: Mapping[str, Input]) -> dict[str, Camera]:
    """Read each camera, and refuse two that share a device, or a name for their files."""
    cameras: dict[str, Camera] = {}
    taken = {*inputs, *document.section("outputs")}
    for name, node in document.section("cameras").items():
        camera = _read_camera(name, node, inputs, taken)
        for other in cameras.values():
            if other.name.lower() == name.lower():
                raise BadInput(f'"{other.name}" differs only in case. Rename one.', name.place)
            if other.source == camera.source and not isinstance(camera.source, Path):
                raise BadInput(f'"{other.name}" has the source {camera.source} too.', name.place)
        cameras[camera.name] = camera
        taken |= {camera.licks.input} if camera.licks else set()
    return cameras


def lick_inputs(document: Table, cameras: Mapping[str, Camera]) -> dict[str, Input]:
    """The inputs that cameras work. They have no pins."""
    place_of = document.section("cameras").place_of
    return {
        camera.licks.input: Input(camera.licks.input, place_of(name), camera=name)
        for name, camera in cameras.items()
        if camera.licks
    }


def _read_camera(
    name: Text, node: Node, inputs: Mapping[str, Input], taken: Collection[str]
) -> Camera:
    if not name.isidentifier() or (name in KEYS and not isinstance(node, Table)):
        raise BadInput(
            'give each camera a name of one word, as in "face: {source: 0}".', name.place
        )
    fields = as_table(node, f'camera "{name}"', name.place, KEYS)
    found = read_amounts(fields, *AMOUNTS)
    for key in (key for key in fields if key == "resolution"):
        found["resolution"] = read_resolution(key, fields[key])
    if "pulses" in fields:
        wired = [key for key, device in inputs.items() if device.kind == TTL_INPUT]
        if (pulses := fields.text("pulses")) not in wired:
            cure = did_you_mean(pulses, wired)
            raise BadInput(f'no input "{pulses}" of kind ttl. {cure}', pulses.place)
        found["pulses"] = str(pulses)
    if "licks" in fields:
        found["licks"] = licks = read_licks(fields.section("licks", LICK_KEYS))
        if licks.input in taken:
            raise BadInput(
                f'"{licks.input}" is wired already. The camera makes an input of this name, so '
                "remove the other, or choose a new name.",
                fields.section("licks").place_of("input"),
            )
    what = f'the source of "{name}" (a device\'s number or name, or a video file)'
    return Camera(str(name), _source(as_text(fields.find("source"), what, name.place)), **found)


def _source(source: Text) -> int | str | Path:
    """A device's number, a file beside the rig file if it ends like one, or a device's name."""
    if re.fullmatch(r"[0-9]{1,3}", source):
        return int(source)
    if re.search(r"\.[A-Za-z]\w{1,4}$", source):
        return (Path(source.place.file).parent / os.path.expanduser(source)).absolute()
    return str(source)


def read_licks(fields: Table) -> Licks:
    """Read a camera's `licks`, or the same options of `rig licks`."""
    if not (name := fields.text("input")).isidentifier():
        raise BadInput(f'"{name}" cannot name an input. Use one word, like tongue.', name.place)
    rule = fields.choice("rule", RULES, "auto")
    for key, rules in _RULES_WITH.items():
        if key in fields and rule not in rules:
            raise BadInput(f"{key} needs the rule {' or '.join(rules)}.", fields.place_of(key))
    patch = read_patch(fields.find("patch"), fields.place_of("patch"))
    return Licks(str(name), patch, rule, **read_amounts(fields, *LICK_AMOUNTS))


def read_patch(node: Node, place: Place) -> Patch:
    """Read a patch from a list of four numbers, or from text with commas between them."""
    source = ",".join(map(str, node)) if isinstance(node, list) else str(node)
    words = [word.strip() for word in source.strip("[] ").split(",")]
    numbers = [int(word) if re.fullmatch(r"[0-9]{1,5}", word) else -1 for word in words]
    if len(numbers) != 4 or min(numbers) < 0 or 0 in numbers[2:]:
        raise BadInput(
            "a patch is four whole numbers of pixels, like [715, 325, 8, 8]: the x and y of its "
            "top left corner, and then its width and height, which are 1 or more.",
            place,
        )
    return Patch(*numbers)
