"""Starting `rig` in a process that owes nothing to the console."""

import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from uuid import uuid4

from gui.launched import TETHERED
from rig.control.directory import BOX_VARIABLE
from rig.session.folder import data_folder

DETACHED: dict[str, Any]
if sys.platform == "win32":
    DETACHED = {"creationflags": subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    DETACHED = {"start_new_session": True}


def environment() -> dict[str, str]:
    return os.environ | {"RIG_DATA": str(data_folder().absolute()), "PYTHONIOENCODING": "utf-8"}


class Launch:
    """Its output goes to a file: a pipe would fill if the console froze, and break if it died.
    A tethered one is the exception, and stops when the console is gone."""

    def __init__(self, box: str, arguments: Sequence[str], tethered: bool = False) -> None:
        folder = data_folder().absolute() / ".console"
        folder.mkdir(parents=True, exist_ok=True)
        self._output = folder / f"{uuid4().hex}.txt"
        with self._output.open("wb") as output:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "gui.launched", *[TETHERED] * tethered, *arguments],
                stdin=subprocess.PIPE if tethered else subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                cwd=folder,
                env=environment() | {BOX_VARIABLE: box},
                **DETACHED,
            )

    def last_words(self) -> tuple[Path | None, str]:
        """Once it has ended: the session's folder if it made one, and all that it said."""
        text = self._output.read_text(encoding="utf-8", errors="replace")
        self._output.unlink()
        if self.process.stdin:
            self.process.stdin.close()
        _, saved, rest = text.rpartition("\n  saved in ")
        folder = Path(rest.splitlines()[0].strip()) if saved else None
        return folder, text.rpartition("rig: ")[2].strip()


def run_command(*arguments: str) -> tuple[int, str]:
    """Waits for a short command, and returns its exit status and what it said."""
    done = subprocess.run(
        [sys.executable, "-m", "rig", *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        env=environment(),
        **DETACHED,
    )
    return done.returncode, done.stdout.strip().removeprefix("rig: ")
