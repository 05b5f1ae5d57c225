"""Start `rig` in a separate process, which goes on if the console ends."""

import hashlib
import os
import platform
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from gui.model.error_text import INTERRUPTED, as_sentence
from rig.errors import RigError
from rig.files.disk import open_to_read
from rig.files.own_process import DETACHED, python_command
from rig.services.screen.display import AT_INSTRUCTIONS
from rig.session.service import BOX_VARIABLE
from rig.storage.folders import data_folder
from rig.storage.locks import is_locked

_BOOT_TIME = 30.0  # seconds for Python to start, on a slow computer


def environment() -> dict[str, str]:
    """The environment for the console's child processes: the same data folder, and UTF-8."""
    return os.environ | {"RIG_DATA": str(data_folder().absolute()), "PYTHONIOENCODING": "utf-8"}


@dataclass(frozen=True)
class Launch:
    """A process of rig.cli.supervised, known by its files.

    Its output goes to one of them: a pipe would fill if the console froze, and break if it died.
    """

    output: Path
    process: "subprocess.Popen[bytes] | None" = None  # unless an earlier console started it

    def is_over(self) -> bool:
        """Whether the process has ended, or never came up."""
        if self.process:
            return self.process.poll() is not None
        if self._record():
            return not is_locked(self.output.with_suffix(".lock"))
        with suppress(FileNotFoundError):
            return time.time() > self.output.stat().st_mtime + _BOOT_TIME
        return True

    def at_instructions(self) -> bool:
        """Whether it is showing instructions, and waiting for Enter."""
        return self._read(".txt").rstrip().endswith(AT_INSTRUCTIONS)

    def take_outcome(self) -> Path | str:
        """Delete an ended launch's files, and return its session's folder or why it has none.

        The reason is empty if the folder was moved, or another console has taken the outcome.
        """
        text, killed, known = self._read(".txt"), len(self._record()) == 1, self.output.exists()
        self.discard()
        _, saved, rest = text.rpartition("\n  saved in ")
        if saved:
            folder = Path(rest.splitlines()[0].strip())
            return folder if folder.exists() else ""
        if killed:
            return INTERRUPTED
        _, is_rigs, said = text.strip().rpartition("rig: ")
        # Rig's own message begins with its cause, and a traceback ends with it.
        why = as_sentence(said[:600] if is_rigs else said[-600:])
        return f"Did not start. {why or 'Its process gave no reason.'}" if known else ""

    def terminate(self) -> None:
        """Ask the process to stop, whichever console started it."""
        if sys.platform == "win32":  # where terminating is a hard kill
            self.output.with_suffix(".stop").touch()
        elif self.process:
            self.process.terminate()
        elif not self.is_over():
            if not (record := self._record()):
                raise RigError("a session is only just starting. Press Stop again.")
            os.kill(int(record[0]), signal.SIGTERM)

    def close_input(self) -> None:
        """Close its standard input, which stops a tethered process."""
        if self.process and self.process.stdin:
            self.process.stdin.close()

    def discard(self) -> None:
        """Delete its files, and stop it if it is tethered."""
        self.close_input()
        for suffix in (".txt", ".pid", ".lock", ".stop"):
            with suppress(OSError):  # still open, on Windows: the next console clears it away
                self.output.with_suffix(suffix).unlink()

    def _read(self, suffix: str) -> str:
        with suppress(FileNotFoundError), open_to_read(self.output.with_suffix(suffix)) as file:
            return file.read().decode(errors="replace").replace("\r\n", "\n")
        return ""

    def _record(self) -> list[str]:
        """The process's ID once it runs, and then its exit status, unless it was killed."""
        return self._read(".pid").split()


def _folder() -> Path:
    return data_folder().absolute() / ".console"


def _prefix(box: str) -> str:
    """The start of a box's file names. It differs between computers that share a data folder."""
    return hashlib.sha256(f"{platform.node()}\n{box}".encode()).hexdigest()[:16]


def launch(box: str, arguments: Sequence[str], tethered: bool) -> Launch:
    """Start `rig ARGUMENTS` for a box. If `tethered`, it stops when the console ends."""
    _folder().mkdir(parents=True, exist_ok=True)
    path = _folder() / f"{_prefix(box)}-{time.time_ns()}.txt"
    mode = "tethered" if tethered else "free"
    with path.open("wb") as output:
        process = subprocess.Popen(
            [*python_command("rig.cli.supervised"), path.stem, mode, *arguments],
            stdin=subprocess.PIPE if tethered else subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            cwd=_folder(),
            env=environment() | {BOX_VARIABLE: box},
            **DETACHED,
        )
    return Launch(path, process)


def unfinished_launch(box: str) -> Launch | None:
    """The box's last launch, if no console saw it to its end. Any before that are cleared away."""
    found = [Launch(path) for path in sorted(_folder().glob(f"{_prefix(box)}-*.txt"))]
    for earlier in found[:-1]:
        earlier.discard()
    return found[-1] if found else None


def run_command(*arguments: str) -> tuple[int, str]:
    """Run a short `rig` command, and return its exit status and what it printed."""
    done = subprocess.run(
        [*python_command("rig"), *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        env=environment(),
        **DETACHED,
    )
    return done.returncode, done.stdout.strip().removeprefix("rig: ")
