"""Choosing a virtual subject by text: `timing_rat`, `timing_rat(cv=0.3)` or `my.py:Mouse(...)`."""

import re
from contextlib import nullcontext
from importlib import import_module
from pathlib import Path
from random import Random

from rig.compiler.compile import Compiled
from rig.errors import BadInput, Place, did_you_mean
from rig.files.document import Text, as_flag, text
from rig.files.python_file import load_from
from rig.files.seeded_random import SeededRandom
from rig.language.model import Protocol
from rig.units import as_quantity, parse_quantity
from rig.virtual.subject import VirtualSubject

NOBODY = "none"  # as a virtual subject: inputs are worked by hand, or not at all
# name -> module and class, imported when asked for. `rig list` prints its docstring's first part.
SHIPPED = {
    "timing_rat": "timing_rat:TimingRat",
    "tapper": "tapper:Tapper",
    "licking_mouse": "licking_mouse:LickingMouse",
    "running_mouse": "running_mouse:RunningMouse",
    "turning_mouse": "turning_mouse:TurningMouse",
    "sequence_mouse": "sequence_mouse:SequenceMouse",
    "column_mouse": "column_mouse:ColumnMouse",
    "network_mouse": "network_mouse:NetworkMouse",
    "pavlovian_mouse": "pavlovian_mouse:PavlovianMouse",
    "lever_rat": "lever_rat:LeverRat",
    "choosing_rat": "choosing_rat:ChoosingRat",
    "switching_mouse": "switching_mouse:SwitchingMouse",
    "waiting_rat": "waiting_rat:WaitingRat",
    "attentive_rat": "attentive_rat:AttentiveRat",
    "foraging_mouse": "foraging_mouse:ForagingMouse",
    "reproducer": "reproducer:Reproducer",
    "pigeon": "pigeon:Pigeon",
    "listening_mouse": "listening_mouse:ListeningMouse",
    "startling_mouse": "startling_mouse:StartlingMouse",
    "restless": "restless:Restless",
}


def shipped_subject(name: str) -> type[VirtualSubject]:
    """Import a shipped subject's class."""
    module, _, kind = SHIPPED[name].partition(":")
    found: type[VirtualSubject] = getattr(import_module(f"rig.virtual.{module}"), kind)
    return found


def choose_model(protocol: Protocol, virtual: str | None) -> Text:
    """The text that names the subject: `--virtual`, else the protocol's, else `restless`."""
    if virtual:
        return text(virtual, Place("--virtual"))
    return protocol.virtual or text("restless", protocol.document.place)


def split_model(source: str) -> tuple[str, str]:
    """Split a subject's text into its name and the traits in its parentheses."""
    found = re.fullmatch(r"\s*(.*?)\s*(?:\(([^()]*)\))?\s*", source, re.DOTALL)
    assert found
    return found[1], found[2] or ""


def make_subject(
    source: Text, compiled: Compiled, seed: int, kind: type[VirtualSubject] | None = None
) -> VirtualSubject:
    """Make the subject that the text names, with its traits set and its own random stream."""
    model, listed = split_model(source)
    file = None if kind else subject_file(source)
    seeded = SeededRandom(file, f"{seed}:subject's file").in_use if file else nullcontext
    with seeded():
        kind = kind or (_load_class(file, model, source) if file else shipped_subject(model))
    inputs = {str(sensor.name): sensor.kind.name for sensor in compiled.inputs}
    for name in kind.uses:
        if name not in inputs:
            raise BadInput(
                f'{model} needs an input "{name}", and this protocol has none.', source.place
            )
    outputs = {
        str(output.name): output.kind.name
        for output in compiled.outputs
        if not output.kind.pulses_by_itself
    }
    with seeded():
        subject = kind(Random(f"{seed}:subject"), inputs, outputs)
    subject.with_seeded_globals = seeded
    given = _read_settings(listed, kind, source)
    for name, default in kind.traits.items():
        setattr(subject, name, _read_trait(name, text(str(default), source.place), given.get(name)))
    return subject


def _read_trait(name: str, default: Text, given: Text | None) -> float:
    """Read a trait's value. Its default says whether it is yes or no, a share or an amount."""
    place, source = default.place, default if given is None else given
    if default in ("yes", "no"):
        return source == "1" or (source != "0" and as_flag(source, f'"{name}"', place))
    usual, dimension = parse_quantity(default, place)
    value = as_quantity(source, f'"{name}"', place, dimension)
    if value < 0 <= usual:
        raise BadInput(f'"{name}" cannot be negative.', place)
    if default.endswith("%") and usual <= 1 < value:
        raise BadInput(f'"{name}" is a share, from 0% to 100%, not {source}.', place)
    return value


def subject_file(source: Text) -> Path | None:
    """The lab's own file that the text names. None for a shipped subject, or for nobody."""
    name = split_model(source)[0]
    if name in SHIPPED or source == NOBODY:
        return None
    file = name.rpartition(":")[0]
    if not file.endswith(".py"):
        cure = did_you_mean(name, SHIPPED)
        raise BadInput(
            f'no virtual subject "{name}". {cure} For your own, write FILE.py:CLASS.', source.place
        )
    return (Path(source.place.file).parent if source.place.line else Path()) / file


def _load_class(file: Path, name: str, source: Text) -> type[VirtualSubject]:
    member = name.rpartition(":")[2]
    kind = load_from(file, member, source.place)
    if not (isinstance(kind, type) and issubclass(kind, VirtualSubject)):
        raise BadInput(f'"{member}" must be a subclass of rig.VirtualSubject.', source.place)
    return kind


def _read_settings(listed: str, kind: type[VirtualSubject], source: Text) -> dict[str, Text]:
    settings = {}
    for item in filter(str.strip, listed.split(",")):
        name, equals, value = (part.strip() for part in item.partition("="))
        if not equals or name in settings:
            raise BadInput(
                f'give each trait once, as name=value, not "{item.strip()}".', source.place
            )
        if name not in kind.traits:
            raise BadInput(f'no trait "{name}". {did_you_mean(name, kind.traits)}', source.place)
        settings[name] = text(value, source.place)
    return settings
