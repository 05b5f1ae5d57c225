"""From a plan to a finished session folder. Whatever can be refused is, before any output moves."""

import platform
import secrets
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import rig
from hardware.codes import FIRMWARE_VERSION, Command
from hardware.link import HEARTBEAT, Link
from hardware.port import BoardError, Port
from hardware.twin.ports import VirtualPort, WallClockPort
from rig.compiler.compile import Compiled
from rig.errors import BadInput, RigError
from rig.session.attachment import Attachment
from rig.session.carried import carried_from, starting_registers, stretches_of
from rig.session.folder import (
    FORMAT,
    Recorder,
    check_destination,
    check_subject,
    claim_folder,
    write_copies,
)
from rig.session.health import Health
from rig.session.running import Session
from rig.session.stored import StoredSession
from rig.session.supply import Supply
from rig.session.translate import Translator
from rig.session.trials import trial_table
from rig.wiring.model import Rig

_RARE_HEARTBEAT = 1.9  # seconds; in virtual time the host is never late


def new_seed() -> int:
    return secrets.randbelow(2**31)


@dataclass(frozen=True)
class Plan:
    compiled: Compiled
    subject: str
    seed: int = field(default_factory=new_seed)
    sync_seed: int = field(default_factory=new_seed)  # apart, so no two real sessions share pulses
    out: Path | None = None
    simulated: bool = False
    facts: dict[str, Any] = field(default_factory=dict)  # more for session.json
    warnings: Sequence[str] = ()  # logged at the start, each as "code: text"
    resumes: StoredSession | None = None


@dataclass(frozen=True)
class Outcome:
    folder: Path
    ended: str

    @property
    def fault(self) -> bool:
        return self.ended not in ("completed", "stopped")


def open_port(wiring: Rig, name: str | None = None) -> Port:
    if wiring.board_name == "none":
        if name:
            raise BadInput("--port needs a rig file that names a board. Give one with --rig.")
        return WallClockPort(wiring.board, rate=wiring.rate)
    from hardware.serial_port import SerialPort, find_port

    name = name or wiring.port
    try:
        return SerialPort(find_port(wiring.serial_number) if name == "auto" else name)
    except BoardError as error:
        raise RigError(str(error)) from error


def load_board(port: Port, compiled: Compiled, registers: Sequence[int]) -> Link:
    """Leaves the program ready to start, and every output in the rig file held off."""
    link, wiring = (
        Link(port, _RARE_HEARTBEAT if type(port) is VirtualPort else HEARTBEAT),
        compiled.rig,
    )
    try:
        link.greet(wiring.board)
        for one in wiring.outputs.values():
            link.send(Command.PARK, bytes([*wiring.board.locate(one.pin), one.active_low]))
        link.load(compiled.program, registers)
    except BoardError as error:
        raise RigError(str(error)) from error
    return link


def run_session(plan: Plan, port: Port, attachments: Sequence[Attachment] = ()) -> Outcome:
    """Closes the port. Raises only if the session never began; a later fault is in the Outcome."""
    compiled, earlier, attachments = plan.compiled, plan.resumes, [Health(), *attachments]
    with ExitStack() as stack:
        stack.callback(port.close)
        check_subject(plan.subject)
        check_destination(plan.out, fresh=not earlier)
        table = trial_table(compiled.protocol)
        supply = Supply(earlier.compiled if earlier else compiled, plan.seed)
        trials = supply.retrace(earlier.rows if earlier else (), table)
        carried = carried_from(stretches_of(earlier.rows) if earlier else (), compiled.rig.rate)
        supply.take_back(compiled)
        supply.draw_ahead()  # a hook or a draw that cannot work is refused here
        for one in attachments:
            stack.callback(one.close)
            one.prepare()
        link = load_board(port, compiled, starting_registers(compiled, plan.sync_seed, carried))
        now, translator = datetime.now().astimezone(), Translator(compiled, carried.trials + 1)
        if earlier:
            folder, facts = earlier.folder, earlier.facts | plan.facts
        else:
            folder, facts = claim_folder(plan.out, plan.subject, now), _facts(plan, port, now)
            write_copies(folder, compiled)
        gap = _gap(earlier, facts, translator, now) if earlier else None
        trials_text = table.header() + "".join(map(table.line, trials))
        recorder = Recorder(folder, facts, trials_text, type(port) is not VirtualPort)
        session = Session(link, supply, translator, table, recorder, attachments, carried.water)
        if gap:
            session.log("gap", *gap)
        for warning in plan.warnings:
            session.warn(warning)
        return Outcome(folder, session.run())


def _gap(
    earlier: StoredSession, facts: dict[str, Any], translator: Translator, now: datetime
) -> tuple[str, float]:
    """Moves the session's clock past the gap, which only the computer's calendar has timed.
    Returns why there is one, and its length."""
    last = max((row.time for row in earlier.rows), default=0.0)
    since_start = (now - datetime.fromisoformat(facts["started"])).total_seconds()
    translator.offset = round(max(since_start, last + 0.001), 3)
    resumed = {
        "after": earlier.ended,
        "at": now.isoformat(timespec="milliseconds"),
        "time": translator.offset,
    }
    facts |= {"resumed": [*facts.get("resumed", ()), resumed], "ended": None}
    return earlier.ended, round(translator.offset - last, 6)


def _facts(plan: Plan, port: Port, started: datetime) -> dict[str, Any]:
    compiled = plan.compiled
    limits = {key: compiled.limit(key) for key in compiled.protocol.limits}
    return {
        "format": FORMAT,
        "subject": plan.subject,
        "protocol": compiled.protocol.name,
        "started": started.isoformat(timespec="milliseconds"),
        "seed": plan.seed,
        "sync_seed": plan.sync_seed,
        "simulated": plan.simulated,
        "parameters": compiled.protocol.values | limits,
        "versions": {
            "rig": rig.__version__,
            "firmware": FIRMWARE_VERSION,
            "python": platform.python_version(),
        },
        "rig": compiled.rig.name,
        "board": compiled.rig.board_name,
        "port": port.name,
        **plan.facts,
        "ended": None,
    }
