"""A session at the terminal: its progress bar, its warnings, Ctrl-C, and the closing summary."""

import sys
import threading
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from queue import SimpleQueue
from typing import Any

import typer

from rig.cli.signals import on_stop_signal
from rig.session.drinking import Drinking
from rig.session.launch import Outcome
from rig.session.loop import Session
from rig.session.service import Service
from rig.storage.rows import Row
from rig.units import clock_time


class Terminal(Service):
    """Shows a session's progress and warnings, and stops it on Ctrl-C.

    Other threads do the printing, so a terminal that is scrolled back or full stalls nothing.
    """

    def __init__(self) -> None:
        self.time = 0.0
        self.onsets: Counter[str] = Counter()
        self.warnings: Counter[str] = Counter()
        self._signals = ExitStack()
        self._messages: SimpleQueue[str | None] = SimpleQueue()
        self._printer = threading.Thread(target=self._print_messages, daemon=True)
        self._bar: Any = None
        self.drinking: Drinking | None = None

    def start(self, session: Session) -> None:
        earlier = session.earlier_rows()
        self.session, self.drinking = session, Drinking(session.compiled, earlier)
        self._signals.enter_context(on_stop_signal(lambda *_: session.stop()))
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

            name, status = TextColumn("{task.description}"), TextColumn("{task.fields[status]}")
            columns = name, BarColumn(), TaskProgressColumn(), status
            self._bar = Progress(
                *columns, console=Console(stderr=True), refresh_per_second=2, transient=True
            )
            self._task = self._bar.add_task(session.compiled.protocol.name, total=1, status="")
            self._bar.start()
        self._printer.start()

    def on_rows(self, rows: Sequence[Row]) -> None:
        for row in rows:
            kind = row.kind
            if self.drinking and self.drinking.can_tell:
                self.drinking.add(row)
            if kind == "input":
                self.onsets[row.name] += bool(row.value)
            elif kind == "warning" and not row.name.startswith("fault:"):
                code = row.name.partition(":")[0]
                self.warnings[code] += 1
                if self.warnings[code] <= 3:
                    self._messages.put(f"warning at {clock_time(row.time)}, {row.name}")

    def poll(self, session: Session) -> None:
        if self._bar and session.time >= self.time + 0.25:
            self.time, compiled = session.time, session.compiled
            done = max(
                session.table.finished / (compiled.limit("trials") or 1e99),
                self.time / (compiled.limit("duration") or 1e99),
            )
            status = f"trial {session.translator.trial}, {session.water:,.0f} uL, "
            status += clock_time(self.time)
            self._bar.update(
                self._task, completed=done, status=status + (", paused" if session.paused else "")
            )

    def finish(self, session: Session) -> None:
        self.time = session.time

    def close(self) -> None:
        if self._printer.is_alive():
            self._messages.put(None)
            self._printer.join()
        with self._signals, suppress(OSError):  # the terminal may have been closed
            if self._bar:
                self._bar.stop()

    def _print_messages(self) -> None:
        while (message := self._messages.get()) is not None:
            print(message, file=sys.stderr)


def print_summary(outcome: Outcome, terminal: Terminal) -> None:
    """Print how a session went. After a fault, exit with status 1."""
    facts, trials = terminal.session.facts, terminal.session.table.finished
    not_drunk = terminal.drinking.describe(terminal.time) if terminal.drinking else ""
    lines = {
        "trials": f"{trials} in {clock_time(terminal.time)}",
        "inputs": ", ".join(f"{count:,} {name}" for name, count in terminal.onsets.items()),
        "water": f"{water:,.1f} uL" if (water := terminal.session.water) else "",
        "of that": not_drunk,
        "warnings": ", ".join(f"{count} {code}" for code, count in terminal.warnings.items()),
        "seed": facts["seed"],
        "saved in": outcome.folder,
    }
    ended = "ended by a fault" if outcome.fault else outcome.ended
    print(f"{facts['protocol']}, subject {facts['subject']}: {ended}")
    for label, value in lines.items():
        if value != "":
            print(f"  {label:<9} {value}")
    if outcome.fault:
        print(f"rig: {outcome.ended}", file=sys.stderr)
        raise typer.Exit(1)
