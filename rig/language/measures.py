"""The entries under a protocol's `measures`, as far as they can be read without the measures."""

from collections.abc import Iterator
from pathlib import Path

from rig.errors import BadInput
from rig.files.document import Node, Table, Text, as_list, as_text

# The options of each shipped measure that name an input. A session needs to know them, and may not
# import the measures. A test holds this table to them.
INPUT_OPTIONS = {
    **dict.fromkeys(("conditioning", "consumption", "entrainment"), ("lick",)),
    **dict.fromkeys(("first_licks", "licking", "prediction", "tuning"), ("lick",)),
    **dict.fromkeys(("free_tapping", "metronome", "reproduction", "tap_latency"), ("tap",)),
    **dict.fromkeys(("peak", "pressing", "press_intervals"), ("lever",)),
    **dict.fromkeys(("attention", "breakpoint", "laser_effect", "reversals"), ()),
    **dict.fromkeys(("contrast_choices", "staircase", "transitions"), ()),
    **dict.fromkeys(("feedback_delay", "phase_correction", "synchronization"), ("tap",)),
    "detection": (),
    "startle": ("startle",),
    "psychometric": ("left", "right"),
    "switching": ("short_port", "long_port"),
    "running": ("wheel",),
    "waits": ("lick", "poke"),
}


def measure_entries(document: Table) -> Iterator[tuple[Text, Node]]:
    """Each measure's name, with its options."""
    for item in as_list(document.find("measures")):
        if isinstance(item, Table):
            yield from item.items()
        elif item is not None:
            yield as_text(item, "a measure", item.place), None


def lab_file(name: Text) -> Path | None:
    """The file that `FILE.py:CLASS` names, beside the protocol that says so. None for any other."""
    file = name.rpartition(":")[0]
    if not file.endswith(".py"):
        return None
    if not (path := Path(name.place.file).parent / file).is_file():
        raise BadInput(f'no Python file "{path}". Give its path from this protocol.', name.place)
    return path
