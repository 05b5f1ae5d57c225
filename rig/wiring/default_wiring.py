"""Wiring made up to fit a protocol, for simulations with no rig file."""

import json
from dataclasses import replace

from hardware.boards import MEGA, TONE_CHANNELS, UNO, Board
from rig.devices.kinds import OUTPUT_KINDS, SWITCH, TTL, InputKind, OutputKind
from rig.errors import BadInput
from rig.files.document import parse_document
from rig.language.model import Need, Protocol
from rig.wiring.model import Rig
from rig.wiring.rig_file import read_rig

MADE_UP = "made-up"  # the name of such a rig
_FILE = "(made-up wiring)"


def default_wiring(protocol: Protocol, board: Board = UNO) -> Rig:
    """Give every input and output a pin, optional ones too, with generous limits."""
    needed: dict[str, OutputKind] = {}  # where an action works on only one kind
    for action in protocol.actions():
        needed |= (
            dict.fromkeys(action.output_names, action.output_kind) if action.output_kind else {}
        )
    dimmed = [name for name in protocol.outputs if name in needed and needed[name].dimmable]
    pwm = [pin for pin in board.pwm_pins if pin in board.safe_pins]
    pwm.sort(key=lambda pin: board.pwm_pins.index(pin) in TONE_CHANNELS)
    sampled = sum(need.kind.sampled for need in protocol.inputs.values())
    analog = board.analog_pins[:sampled]
    free = [pin for pin in board.safe_pins if pin not in (*pwm[: len(dimmed)], *analog)]
    free.sort(key=lambda pin: pin not in board.interrupt_pins)
    pin_count = len(protocol.inputs) + len(protocol.outputs) + 1
    if len(dimmed) > len(pwm) or sampled > len(analog) or pin_count > len(board.safe_pins):
        if board == MEGA:
            message = "this protocol needs more pins than a Mega has."
            raise BadInput(message, protocol.document.place)
        return default_wiring(protocol, MEGA)

    lines = [f"name: {MADE_UP}", f"board: {board.name}", "inputs:"]
    for name, need in protocol.inputs.items():
        more = f", kind: {need.kind}, {need.kind.simulated_keys}" if need.kind != SWITCH else ""
        more = more if need.rate is None else _sampled_keys(need, protocol)
        if need.kind.counts_distance and name in protocol.stimulus_leaves("input"):
            more = f", kind: {need.kind}, step: 0.25 mm"  # fine enough to move a picture
        pin = analog.pop(0) if need.kind.sampled else free.pop(0)
        lines.append(f"  {name}: {{pin: {pin}{more.removesuffix(', ')}}}")
    lines.append("outputs:")
    for name, output in protocol.outputs.items():
        kind = output.kind or needed.get(name) or _guess_kind(name)
        keys = f"pin: {(pwm if name in dimmed else free).pop(0)}, kind: {kind}"
        keys += f", max_on: {kind.simulated_max_on}"
        if kind.calibration and kind.calibration.by_rate:
            keys += f", rate: {kind.calibration.simulated}"
        elif kind.calibration and kind == needed.get(name):
            keys += f", calibration: {{{kind.calibration.simulated}}}"
        lines.append(f"  {name}: {{{keys}}}")
    if "sync" not in protocol.outputs and "sync" not in protocol.inputs:
        lines.append(f"  sync: {{pin: {free.pop(0)}, kind: sync}}")
    screens = dict.fromkeys(name for shown in protocol.stimuli.values() for name in shown.screens)
    lines += ["screens:"] if screens else []
    for display, name in enumerate(screens):
        lines.append(
            f"  {json.dumps(name)}: {{display: {display}, width: 286 mm, distance: 50 cm}}"
        )
    if speakers := dict.fromkeys(s.speaker for s in protocol.sounds.values() if s.speaker):
        lines += ["speakers:", *(f"  {json.dumps(name)}: {{device: default}}" for name in speakers)]
    return read_rig(parse_document("\n".join(lines), _FILE))


def _sampled_keys(need: Need[InputKind], protocol: Protocol) -> str:
    """An analog input at the rate that it asks for, with thresholds only if they are used."""
    thresholds = need.kind.simulated_keys.partition(",")[2] * protocol.listens_to(need.name)
    return f", kind: {need.kind}, rate: {need.rate:g} Hz,{thresholds}"


def _guess_kind(name: str) -> OutputKind:
    """Go by the words in an output's name. If several kinds fit, take the most dangerous."""
    words = set(name.lower().split("_"))
    fitting = (kind for kind in OUTPUT_KINDS.values() if words.intersection(kind.name_hints))
    return max(fitting, key=lambda kind: (kind.harmful, bool(kind.confirm_test)), default=TTL)


def no_board() -> Rig:
    """The rig of a computer by itself: keys for inputs, and no outputs."""
    return read_rig(parse_document("name: this-computer\nboard: none", "(no rig file)"))


def without_debounce(rig: Rig) -> Rig:
    """The rig with no debouncing, for edges from a log, which have had theirs."""
    return replace(
        rig, inputs={name: replace(device, debounce=0.0) for name, device in rig.inputs.items()}
    )
