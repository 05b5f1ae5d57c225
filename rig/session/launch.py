"""Run a planned session on a port, from loading the board to the finished folder."""

import platform
import secrets
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from hardware.codes import FIRMWARE_VERSION
from hardware.link import Link
from hardware.port import Port
from hardware.twin.ports import VirtualPort
from rig.compiler.compile import Compiled
from rig.session.connect import load_board
from rig.session.event_translator import EventTranslator
from rig.session.health import Health
from rig.session.loop import Session
from rig.session.overlap_watch import OverlapWatch
from rig.session.replay import TwinRun
from rig.session.resume_state import resume_state_from, split_at_gaps, starting_registers
from rig.session.service import Service
from rig.session.side_logs import SideLogs
from rig.session.trial_queue import TrialQueue
from rig.storage.folders import FORMAT, check_destination, check_subject, claim_folder
from rig.storage.recorder import Recorder, write_copies
from rig.storage.stored_session import StoredSession
from rig.storage.trials import trial_table
from rig.version import VERSION


def new_seed() -> int:
    """A random seed."""
    return secrets.randbelow(2**31)


@dataclass(frozen=True)
class Plan:
    """Everything that is decided about a session before it starts."""

    compiled: Compiled
    subject: str
    seed: int = field(default_factory=new_seed)
    sync_seed: int = field(default_factory=new_seed)  # apart, so no two real sessions share pulses
    out: Path | None = None
    simulated: bool = False
    facts: dict[str, Any] = field(default_factory=dict)  # more for session.json
    warnings: Sequence[str] = ()  # logged at the start, each as "code: text"
    resumes: StoredSession | None = None
    subject_folder: str | None = (
        None  # its name in the data folder, if that is not the subject's ID
    )
    watch_overlaps: bool = True  # a simulation is faster without, where there can be none


@dataclass(frozen=True)
class Outcome:
    """Where a session was saved, and how it ended."""

    folder: Path
    ended: str

    @property
    def fault(self) -> bool:
        """Whether it was neither completed nor stopped."""
        return self.ended not in ("completed", "stopped")


def run_session(plan: Plan, port: Port, services: Sequence[Service] = ()) -> Outcome:
    """Run a session to its end, and close the port.

    Whatever can be refused is, before any output moves. It raises only if the session never began;
    a later fault is in the Outcome.
    """
    compiled, earlier, services = plan.compiled, plan.resumes, [Health(), *services]
    with ExitStack() as stack:
        stack.callback(port.close)
        check_subject(plan.subject)
        check_destination(plan.out, fresh=not earlier)
        table = trial_table(compiled.protocol)
        trial_queue = TrialQueue(earlier.compiled if earlier else compiled, plan.seed)
        trials = trial_queue.redraw_from_log(earlier.rows if earlier else (), table)
        resume_state = resume_state_from(
            split_at_gaps(earlier.rows) if earlier else (), compiled.rig.rate
        )
        registers = starting_registers(compiled, plan.seed, plan.sync_seed, resume_state)
        if plan.watch_overlaps:
            services.append(OverlapWatch(TwinRun(compiled, registers)))
        trial_queue.discard_unused(compiled)
        trial_queue.draw_ahead()  # a hook or a draw that cannot work is refused here
        for service in services:
            stack.callback(service.close)
            service.prepare()
        link = load_board(port, compiled, registers)
        now, translator = (
            datetime.now().astimezone(),
            EventTranslator(compiled, resume_state.trials + 1),
        )
        if earlier:
            folder, facts = earlier.folder, earlier.facts | plan.facts
        else:
            folder = claim_folder(plan.out, plan.subject_folder or plan.subject, now)
            facts = _facts(plan, link, now)
            write_copies(folder, compiled)
        gap = _gap(earlier, facts, translator, now) if earlier else None
        tables = table.take_lines(trials, header=True)
        side_logs = SideLogs(translator, has_pins=not isinstance(port, VirtualPort))
        live = type(port) is not VirtualPort
        logs = {name: header for service in services for name, header in service.logs.items()}
        recorder = Recorder(folder, facts, tables, live, side_logs.headers | logs)
        session = Session(
            link, trial_queue, translator, table, side_logs, recorder, services, resume_state.water
        )
        if gap:
            session.log("gap", *gap)
        if facts.get("board_id") not in (None, link.board_id):
            session.warn(
                f"other_board: this session began on the board with ID {facts['board_id']}, and "
                f"goes on with another, on {port.name}. Check that it is this animal's box."
            )
        for warning in plan.warnings:
            session.warn(warning)
        ended = session.run()
        return Outcome(session.folder, ended)


def _gap(
    earlier: StoredSession, facts: dict[str, Any], translator: EventTranslator, now: datetime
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


def _facts(plan: Plan, link: Link, started: datetime) -> dict[str, Any]:
    compiled = plan.compiled
    limits = {key: compiled.limit(key) for key in compiled.protocol.limits}
    return {
        "format": FORMAT,
        "rules": compiled.protocol.rules,
        "subject": plan.subject,
        "protocol": compiled.protocol.name,
        "started": started.isoformat(timespec="milliseconds"),
        "seed": plan.seed,
        "sync_seed": plan.sync_seed,
        "simulated": plan.simulated,
        "parameters": compiled.protocol.values | limits,
        "versions": {
            "rig": VERSION,
            "firmware": FIRMWARE_VERSION,
            "python": platform.python_version(),
        },
        "rig": compiled.rig.name,
        "board": compiled.rig.board.name,
        **({"board_id": link.board_id} if link.board_id else {}),
        "port": link.port.name,
        **plan.facts,
        "ended": None,
    }
