"""Where sessions go, and writing one so that a crash at any moment loses next to nothing."""

import json
import os
import re
import shutil
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from rig.compiler.compile import Compiled
from rig.errors import BadInput, RigError
from rig.files.document import dump_document, merge, parse_document, table, text
from rig.files.text import replace_text
from rig.session.rows import COLUMNS, Row, format_row

FORMAT = 1
LOCK = "running.lock"
LEAST_FREE_BYTES = 50_000_000
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


class DiskError(RigError):
    pass


def data_folder() -> Path:
    return Path(os.environ.get("RIG_DATA") or "~/rig-data").expanduser()


def check_subject(subject: str) -> str:
    """An ID names a folder, on any system."""
    if not re.fullmatch(r"[^\W_]([\w.-]{0,62}[^\W_])?", subject) or _WINDOWS_DEVICES.fullmatch(
        subject
    ):
        raise BadInput(
            f"{subject[:80]!r} cannot be a subject's ID. Use up to 64 letters and digits, "
            'with "-", "_" or "." between them, and no name that Windows reserves.'
        )
    return subject


def check_destination(out: Path | None, fresh: bool = True) -> None:
    """Refuse, before anything moves, a folder that is taken or a disk that is nearly full."""
    folder = out or data_folder()
    try:
        if fresh and out and out.exists() and (not out.is_dir() or any(out.iterdir())):
            raise BadInput(
                f"{out} already holds files, and no session overwrites another. Give a new --out."
            )
        free = shutil.disk_usage(
            next(p for p in (folder, *folder.absolute().parents) if p.exists())
        ).free
    except OSError as error:
        raise BadInput(f"cannot write to {folder}: {error.strerror}.") from error
    if free < LEAST_FREE_BYTES:
        raise DiskError(f"the disk of {folder} has only {free / 1e6:.0f} MB free. Make room first.")


def claim_folder(out: Path | None, subject: str, started: datetime) -> Path:
    """Whoever creates events.tsv owns the folder, even if two sessions start at "
    "the same instant."""
    stem = data_folder() / subject / f"{started:%Y-%m-%d_%H%M%S}"
    for n in count(1):
        folder = out or stem.with_name(stem.name + (f"_{n}" if n > 1 else ""))
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with (folder / "events.tsv").open("x", encoding="utf-8", newline="") as file:
                file.write("\t".join(COLUMNS) + "\n")
            break
        except OSError as error:
            if not (folder / "events.tsv").exists():
                raise BadInput(
                    f"cannot write to {folder}: {error.strerror}. Choose another folder."
                ) from error
            if out:
                raise BadInput(f"{out} already holds a session. Give a new --out.") from error
    return folder


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DiskError(f"cannot write to {folder}: {error.strerror}") from error


def write_copies(folder: Path, compiled: Compiled) -> None:
    protocol = compiled.protocol
    document = merge(
        protocol.document, parse_document("hook: {file: hook.py}" if protocol.hook else "{}", "")
    )
    place = compiled.rig.document.place  # a rig with no name goes by its file's, which is lost here
    named = table([(text("name", place), text(compiled.rig.name, place))], place)
    wiring = merge(named, compiled.rig.document)
    with writing(folder):
        if protocol.hook:
            shutil.copyfile(protocol.hook.file, folder / "hook.py")
        replace_text(folder / "protocol.yaml", dump_document(document))
        replace_text(folder / "rig.yaml", dump_document(wiring))


class Recorder:
    """Rows go to the system as they come. A live session also holds a lock, which tells others
    that it is running, and syncs each second from a thread, so that a slow disk delays nothing."""

    def __init__(self, folder: Path, facts: dict[str, Any], trials_text: str, live: bool) -> None:
        self.folder, self.facts = folder, facts
        self._closing, self._sync_error = threading.Event(), list[OSError]()
        self._syncer = threading.Thread(target=self._keep_synced, daemon=True) if live else None
        self._lock = hold_lock(folder) if live else None
        with writing(folder):
            replace_text(folder / "trials.tsv", trials_text)
            _drop_torn_line(folder / "events.tsv")
            self._events = (folder / "events.tsv").open("ab", buffering=0)
            self._trials = (folder / "trials.tsv").open("ab", buffering=0)
        self.write_facts()
        if self._syncer:
            self._syncer.start()

    def write_facts(self) -> None:
        with writing(self.folder):
            replace_text(
                self.folder / "session.json",
                json.dumps(self.facts, indent=2, ensure_ascii=False) + "\n",
            )

    def write(self, rows: Sequence[Row], trial_lines: Sequence[str]) -> None:
        with writing(self.folder):
            for file, lines in (
                (self._events, "".join(map(format_row, rows))),
                (self._trials, "".join(trial_lines)),
            ):
                data = lines.encode()
                while data:
                    data = data[file.write(data) :]
            if self._sync_error:
                raise self._sync_error.pop()

    def close(self) -> None:
        self._closing.set()
        if self._syncer:
            self._syncer.join()
        try:
            with writing(self.folder), self._events, self._trials:
                self._sync()
        finally:
            try:
                self.write_facts()
            finally:
                if self._lock:
                    self._lock.release()
                    (self.folder / LOCK).unlink(missing_ok=True)

    def _sync(self) -> None:
        os.fsync(self._events.fileno())
        os.fsync(self._trials.fileno())

    def _keep_synced(self) -> None:
        while not self._closing.wait(1.0):
            try:
                self._sync()
            except OSError as error:
                self._sync_error.append(error)


def _drop_torn_line(path: Path) -> None:
    """So that a resumed session's first row does not join the half of one that a crash left."""
    with path.open("r+b") as file:
        start = file.seek(max(file.seek(0, os.SEEK_END) - 1_000_000, 0))
        file.truncate(start + file.read().rfind(b"\n") + 1)


def hold_lock(folder: Path) -> Any:
    from filelock import FileLock, Timeout

    lock = FileLock(folder / LOCK, thread_local=False)
    try:
        with writing(folder):
            lock.acquire(timeout=0.5)  # a reader may be looking at this moment
    except DiskError as error:
        if isinstance(error.__cause__, Timeout):
            raise RigError(f"the session in {folder} is still running.") from error
        raise
    return lock


def is_running(folder: Path) -> bool:
    return is_locked(folder / LOCK, 0.05)  # another reader may be looking at this moment


def is_locked(path: Path, patience: float = 0.0) -> bool:
    """The system drops a lock when its process dies, however it dies."""
    if not path.exists():
        return False
    from filelock import FileLock, Timeout

    try:
        with FileLock(path, timeout=patience):
            return False
    except Timeout:
        return True
    except PermissionError:  # a copy that is only to be read
        return False
