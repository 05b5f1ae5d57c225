"""`rig init`, `rig flash`, `rig doctor` and `rig calibrate`: their arguments."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hardware.boards import BOARD_CHOICES, DEFAULT_BOARD
from rig.box import firmware
from rig.box.new_rig import bare_board, write_rig_file
from rig.cli.calibrate import Calibrator
from rig.cli.calibrate_speaker import calibrate_speaker
from rig.cli.doctor import Options, run_doctor
from rig.cli.options import PortName, RigFile
from rig.cli.prompts import progress_bar, stoppable
from rig.errors import BadInput
from rig.wiring import USUAL_RIG
from rig.wiring.model import Rig
from rig.wiring.rig_file import load_rig

_CHOICES = BOARD_CHOICES.replace(DEFAULT_BOARD, f"{DEFAULT_BOARD} (the default)", 1)
_Board = Annotated[
    str | None, Option("--board", metavar="BOARD", help=f"With no rig file: {_CHOICES}.")
]


def _find_rig(file: Path | None, board: str | None) -> tuple[Path | None, Rig]:

    if file is None and not USUAL_RIG.exists():
        return None, bare_board(board or DEFAULT_BOARD)
    file = file or USUAL_RIG
    wiring = load_rig(file)
    if board and board.lower() != wiring.board.name:
        raise BadInput(
            f"the board here is {wiring.board.name}, but --board says {board}. Correct one.",
            wiring.document.place_of("board"),
        )
    return file, wiring


def load_rig_file(file: Path | None) -> Rig:
    """The rig file that was named, or else the one in this folder."""
    file, wiring = _find_rig(file, None)
    _require_rig_file(file)
    return wiring


def _require_rig_file(file: Path | None) -> Path:
    if file is None:
        raise BadInput(
            f"there is no {USUAL_RIG} in this folder. Give --rig, or write one with `rig init`."
        )
    return file


def init(
    rig: Annotated[Path, Option(metavar="FILE", help="The file to write.")] = USUAL_RIG,
    board: Annotated[
        str, Option("--board", metavar="BOARD", help=f"{BOARD_CHOICES}.")
    ] = DEFAULT_BOARD,
    name: Annotated[
        str, Option("--name", metavar="NAME", help="The box's name, kept with each session.")
    ] = "box-1",
    port: Annotated[str, Option("--port", metavar="PORT", help="Its serial port.")] = "auto",
) -> None:
    """Write a commented rig file to start from."""
    wiring = write_rig_file(rig, board, name, port)
    print(f"Wrote {rig}, for {wiring.name} ({wiring.board.name}):")
    for devices in (wiring.inputs, wiring.outputs):
        for device in devices.values():
            print(f"  {device.pin:<4} {device.name}")
    which, step = "" if rig == USUAL_RIG else f' --rig "{rig}"', "flash"
    if board_id := firmware.attached_board_id(port):
        firmware.save_board_id(rig, board_id)
        print(f"It names the board that is plugged in, whose ID is {board_id}.")
        step = "doctor"
    print(f"Edit it to match your wiring, then run `rig {step}{which}`.")


def flash(rig: RigFile = None, port: PortName = None, board: _Board = None) -> None:
    """Put Rig's firmware on the board, and verify it. Switch lasers off first."""
    file, wiring = _find_rig(rig, board)
    with stoppable("The board may hold half a firmware: flash it again."), progress_bar() as show:
        done = firmware.flash(wiring, port, show)
    print(
        f"Firmware version {done.firmware} is written, verified and running on the "
        f"{wiring.board.name} at {done.port} (bootloader at {done.baud:,} baud)."
    )
    print(f"The board's ID is {done.board_id}.")
    if wiring.board_id:
        return
    # A file that does not ask for the ID is left alone: it may serve several boxes, with --port.
    if file and wiring.document.optional_text("board_id"):
        firmware.save_board_id(file, done.board_id)
        print(f"Saved it in {file}.")
    else:
        print(f"To tie a box to this board, put `board_id: {done.board_id}` in its rig file.")


def doctor(
    rig: RigFile = None,
    port: PortName = None,
    board: _Board = None,
    listen: Annotated[
        str | None,
        Option(metavar="TIME", help="How long to time the clock: 3 s, or 60 s with --save-clock."),
    ] = None,
    save_clock: Annotated[
        bool, Option("--save-clock", help="Save the measured clock_error in the rig file.")
    ] = False,
    watch: Annotated[
        str | None, Option(metavar="TIME", help="Show the inputs live for this long.")
    ] = None,
    tries: Annotated[
        list[str] | None,
        Option("--try", metavar="OUTPUT[=TIME]", help="Pulse an output once. Repeatable."),
    ] = None,
    loopback: Annotated[
        bool, Option("--loopback", help="Measure latency and pulse width through a jumper wire.")
    ] = False,
    pins: Annotated[
        str | None, Option(metavar="OUT,IN", help="The jumper's pins. Default: two free ones.")
    ] = None,
    sound_lag: Annotated[
        str | None,
        Option(metavar="SPEAKER=INPUT", help="Measure a speaker's lag by a cable, and save it."),
    ] = None,
) -> None:
    """Check a box before the animal goes in.

    At a terminal, it goes on to show the inputs live and to let you try each output."""
    file, wiring = _find_rig(rig, board)
    save_to = _require_rig_file(file) if save_clock else None
    if watch or tries or (loopback and not pins):
        _require_rig_file(file)  # only a rig file says which pins are safe to move
    options = Options(wiring, listen, save_to, watch, tries, loopback, pins, sound_lag)
    run_doctor(wiring, port, options)


def calibrate(
    output: Annotated[str, Argument(metavar="OUTPUT", help="A valve, a light or a speaker.")],
    rig: RigFile = None,
    port: PortName = None,
    at: Annotated[
        list[str] | None,
        Option(metavar="SETTING", help='Like "50 ms", 40%, "4 kHz" or noise. Repeatable.'),
    ] = None,
    pulses: Annotated[
        int | None, Option(metavar="N", min=1, help="A valve's pulses at each width. Default: 100.")
    ] = None,
    density: Annotated[
        str | None, Option("--density", metavar="DENSITY", help="The liquid's. Default: 1 g/mL.")
    ] = None,
    hold: Annotated[
        str | None,
        Option(metavar="TIME", help="With one --at: how long it stays on. Default: 10 s."),
    ] = None,
    readings: Annotated[
        list[str] | None,
        Option(
            "--reading",
            metavar="SETTING=AMOUNT",
            help='Save what was measured, like "50 ms=1.2 g" or "40%=180 lux". Repeatable.',
        ),
    ] = None,
    force: Annotated[
        bool, Option("--force", help="Save a curve that is far from the last one.")
    ] = False,
) -> None:
    """Calibrate a valve by weight, or a light or a speaker by meter, and save it."""
    file, wiring = _find_rig(rig, None)
    file = _require_rig_file(file)
    for flag, given in (("--at", at), ("--hold", hold), ("--port", port)) if readings else ():
        if given:
            raise BadInput(f"--reading only saves, so {flag} would have no effect.")
    if output in wiring.speakers and output not in wiring.outputs:
        if port or pulses or density or force:
            raise BadInput("--port, --pulses, --density and --force are not for speakers.")
        calibrate_speaker(file, wiring.speakers[output], at or [], hold, readings or [])
        return
    calibrator = Calibrator(file, wiring, output, pulses, density, force)
    if readings:
        calibrator.save_given(readings)
    else:
        calibrator.measure(port, at or [], hold)
