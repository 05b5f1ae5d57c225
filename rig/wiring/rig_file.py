"""Reading a rig file, and refusing wiring that would be unsafe or cannot work."""

import re
from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from pathlib import Path

from hardware.boards import BOARDS, BOOTLOADER_LED, PHYSICAL_BOARDS, SERIAL_PINS, Board
from hardware.greeting import parse_board_id
from rig.devices.calibration import Calibration
from rig.devices.kinds import INPUT_KINDS, MAX_ON, OUTPUT_KINDS, SWITCH, CalibrationKind
from rig.devices.model import Input, Output
from rig.errors import BadInput
from rig.files.document import Node, Table, Text, as_choice, as_table, as_text, read_document
from rig.units import DAY, NUMBER, TIME, VOLUME, AmountKey, as_quantity, read_amounts
from rig.wiring.analog import finish_analog, sampling_of
from rig.wiring.cameras import lick_inputs, read_cameras
from rig.wiring.model import Rig
from rig.wiring.screens import read_screens
from rig.wiring.speakers import read_speakers

_FASTEST_FLOW = 50_000  # uL/s; a reward valve passes about a hundredth of that
AMOUNTS = (
    AmountKey("water_ceiling", VOLUME, 0.001, 2e6),
    AmountKey("warn_stuck_after", TIME, 0.1, DAY),
    AmountKey("warn_silent_after", TIME, 0.1, DAY),
)
KEYS = (
    *(
        "name",
        "board",
        "board_id",
        "port",
        "serial_number",
        "clock_error",
        *(key.name for key in AMOUNTS),
    ),
    *("lsl", "inputs", "outputs", "screens", "cameras", "speakers"),
)


def load_rig(path: Path) -> Rig:
    """Read a rig file."""
    return read_rig(read_document(path))


def read_rig(document: Table) -> Rig:
    """Read a rig from a parsed document."""
    place = document.place
    as_table(document, "a rig file", place, KEYS)
    what = f'"board" ({", ".join(PHYSICAL_BOARDS)} or none)'
    board = BOARDS[as_choice(document.find("board"), what, place, BOARDS)]
    inputs, outputs, pins = document.section("inputs"), document.section("outputs"), _Pins(board)
    wired = {str(name): _read_input(name, node, pins) for name, node in inputs.items()}
    sampling_of(wired.values())
    cameras = read_cameras(document, wired)
    return Rig(
        name=_word(document, "name") or Path(place.file).stem,
        document=document,
        board=board,
        board_id=_board_id(document, board),
        port=_word(document, "port") or "auto",
        serial_number=_word(document, "serial_number"),
        clock_error=_clock_error(document),
        lsl=document.flag("lsl"),
        **read_amounts(document, *AMOUNTS),
        inputs=wired | lick_inputs(document, cameras),
        outputs={str(name): _read_output(name, node, pins) for name, node in outputs.items()},
        screens=read_screens(document, wired),
        cameras=cameras,
        speakers=read_speakers(document),
    )


def _word(fields: Table, key: str) -> str | None:
    return (word := fields.optional_text(key)) and str(word)


def _board_id(document: Table, board: Board) -> str | None:
    """Read `board_id`. Until `rig flash` fills it in, `auto` is the same as none."""
    if (source := _word(document, "board_id")) in (None, "auto"):
        return None
    place = document.place_of("board_id")
    if not board.physical:
        raise BadInput('there is a board_id, but the board is "none". Remove one.', place)
    if not (board_id := parse_board_id(str(source))):
        cure = "It looks like 3F9A-12C4, and `rig flash` and `rig doctor` show it."
        raise BadInput(f'"{source}" is not a board\'s ID. {cure}', place)
    return board_id


def _clock_error(document: Table) -> float:
    """Read `clock_error` in ppm, whether or not the unit is written."""
    if (source := _word(document, "clock_error")) is None:
        return 0.0
    place = document.place_of("clock_error")
    value = as_quantity(document.find("clock_error"), "clock_error", place, NUMBER)
    ppm = value if source[-1] in "0123456789." else round(value * 1e6, 6)
    if abs(ppm) > 20_000:
        raise BadInput(
            "clock_error must be within 20,000 ppm. Measure it with `rig doctor`.", place
        )
    return ppm


class _Pins:
    """Hands out each pin once."""

    def __init__(self, board: Board) -> None:
        self.board, self.known = board, board.pins
        self.taken: dict[str, str] = {}
        self.spare: Iterator[str] = (f"D{n}" for n in (*range(4, 13), *range(22, 54)))

    def claim(self, fields: Table, key: str, name: Text) -> str:
        if not self.board.physical:
            if key in fields:
                raise BadInput(
                    f'"{name}" has a pin, but the board is "none".', fields.place_of(key)
                )
            if (spare := next(self.spare, None)) is None:
                raise BadInput("too many inputs and outputs.", name.place)
            return spare
        source = as_text(fields.find(key), f'the {key} of "{name}"', name.place)
        found = re.fullmatch(r"([DA]?)\s*0*(\d{1,3})", source.strip().upper())
        pin = f"{found[1] or 'D'}{found[2]}" if found else ""
        if pin in SERIAL_PINS:
            raise BadInput(
                f"{pin} carries the link to the computer. Use another pin.", source.place
            )
        if pin not in self.known:
            last = {
                letter: max(int(p[1:]) for p in self.known if p[0] == letter) for letter in "DA"
            }
            cure = f"Use D2 to D{last['D']}, or A0 to A{last['A']}."
            raise BadInput(f'the {self.board.name} has no pin "{source}". {cure}', source.place)
        if pin in self.taken:
            raise BadInput(f'{pin} is already used by "{self.taken[pin]}".', source.place)
        self.taken[pin] = name
        return pin


def _is_low(fields: Table) -> bool:
    return fields.choice("active", ("high", "low"), "high") == "low"


def _read_input(name: Text, node: Node, pins: _Pins) -> Input:
    fields = as_table(node, f'input "{name}"', name.place)
    kind = INPUT_KINDS[fields.choice("kind", INPUT_KINDS, SWITCH.name)]
    keys = [*kind.keys, *(key.name for key in kind.amounts)]
    as_table(fields, f'{kind} "{name}"', name.place, keys)
    if kind.sampled and not pins.board.physical:
        raise BadInput(f'"{name}" is analog, but the board is "none".', name.place)
    if key := _word(fields, "key"):
        if set(fields) - {"key", "kind"}:
            raise BadInput(
                f'"{name}" is a key, so it takes no pin, polarity or debounce.', name.place
            )
        return Input(name, name.place, key=key.lower())
    if kind.counts_distance and "step" not in fields:
        raise BadInput(
            f'{kind} "{name}" needs "step": the distance for each edge on its pin.', name.place
        )
    device = Input(
        name,
        name.place,
        pin=pins.claim(fields, "pin", name),
        active_low=_is_low(fields) or fields.flag("reverse"),
        pullup=fields.flag("pullup", _is_low(fields)),
        kind=kind,
        second_pin=pins.claim(fields, "second_pin", name) if "second_pin" in fields else None,
        **read_amounts(fields, *kind.amounts),
    )
    return finish_analog(device, fields, pins.board) if kind.sampled else device


def _read_output(name: Text, node: Node, pins: _Pins) -> Output:
    fields = as_table(node, f'output "{name}"', name.place)
    what = f'the kind of "{name}" ({", ".join(OUTPUT_KINDS)})'
    kind = OUTPUT_KINDS[as_choice(fields.find("kind"), what, name.place, OUTPUT_KINDS)]
    as_table(
        fields, f'{kind} "{name}"', name.place, [*kind.keys, *(key.name for key in kind.amounts)]
    )
    pin = pins.claim(fields, "pin", name)
    if pin == BOOTLOADER_LED and kind.harmful:
        message = f"the bootloader blinks {pin}, which would fire this {kind}. Use another pin."
        raise BadInput(message, name.place)
    if "duty_window" in fields and "max_duty" not in fields:
        raise BadInput(
            "duty_window has no effect without max_duty.", fields.place_of("duty_window")
        )
    given = read_amounts(fields, MAX_ON, *kind.amounts)
    given = {"max_on": kind.max_on, "max_total": kind.max_total} | given
    if rate := given.get("rate"):
        longest = min(given["max_on"], 600, 1e6 / rate)
        given["calibration"] = Calibration((0.0, longest), (0.0, rate * longest))
    if kind.calibration and "calibration" in fields:
        given["calibration"] = _read_calibration(fields.section("calibration"), kind.calibration)
    return Output(
        name, name.place, pin, kind, active_low=_is_low(fields), calibrated=_date(fields), **given
    )


def _date(fields: Table) -> str | None:
    source = _word(fields, "calibrated")
    try:
        return source and date.fromisoformat(source).isoformat()
    except ValueError as error:
        raise BadInput(
            f'write the date "{source}" as year-month-day.', fields.place_of("calibrated")
        ) from error


def _read_calibration(fields: Table, kind: CalibrationKind) -> Calibration:
    points = sorted(
        (
            as_quantity(key, "a calibration's setting", key.place, kind.setting),
            as_quantity(value, f"what {key} gives", key.place, kind.amount),
            key,
        )
        for key, value in fields.items()
    )
    if len(points) < 2:
        message = f"a calibration needs at least two points, like {{{kind.example}}}."
        raise BadInput(message, fields.place)
    for setting, amount, key in points:
        if not (0 <= setting <= kind.highest_setting and 0 <= amount <= 2e6):
            cure = f"settings go from {kind.setting_range}, and give 0 or more."
            raise BadInput(f'the point "{key}" is out of range: {cure}', key.place)
    for before, after in pairwise(points):
        if after[0] - before[0] < 1e-5 or after[1] - before[1] < 0.001:
            message = f'the calibration does not rise from "{before[2]}" to "{after[2]}".'
            raise BadInput(f"{message} Measure it again.", after[2].place)
        slope = (after[1] - before[1]) / (after[0] - before[0])
        if kind.amount == VOLUME and slope > _FASTEST_FLOW:
            message = f'up to "{after[2]}", this valve would pass over 50 mL/s. Check the units.'
            raise BadInput(message, after[2].place)
    return Calibration(tuple(point[0] for point in points), tuple(point[1] for point in points))
