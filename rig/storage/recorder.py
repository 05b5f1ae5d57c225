"""Writing a session's files so that a crash at any moment loses next to nothing."""

import json
import os
import shutil
import threading
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

from rig.compiler.compile import Compiled
from rig.errors import BadInput, RigError
from rig.files.disk import open_to_read, remove_leftover, retry_while_held
from rig.files.document import Table, dump_document, items, merge, parse_document, table, text
from rig.files.python_file import modules_beside
from rig.files.text import replace_text
from rig.language.measures import lab_file, measure_entries
from rig.language.model import SoundSpec, Stimulus
from rig.storage.background_writer import BackgroundWriter
from rig.storage.folders import DiskError, writing
from rig.storage.guarded_file import LOCKED, GuardedFile, set_aside
from rig.storage.locks import LOCK, hold_lock
from rig.storage.renames import FolderTracker
from rig.storage.rows import Row, format_row

_MEDIA_FOLDERS = {"stimuli": "images", "sounds": "sounds"}


def write_copies(folder: Path, compiled: Compiled) -> None:
    """Save the protocol, the rig file and the lab's code, images and sounds with the session."""
    protocol = compiled.protocol
    document = merge(
        protocol.document, parse_document("hook: {file: hook.py}" if protocol.hook else "{}", "")
    )
    place = compiled.rig.document.place  # a rig with no name goes by its file's, which is lost here
    named = table([(text("name", place), text(compiled.rig.name, place))], place)
    wiring = merge(named, compiled.rig.document)
    for name, camera in compiled.rig.cameras.items():
        if isinstance(camera.source, Path):  # so that a resume finds it from the session's folder
            sources = {"cameras": {name: {"source": str(camera.source)}}}
            wiring = merge(wiring, parse_document(json.dumps(sources, ensure_ascii=False), ""))
    with writing(folder):
        if protocol.hook:
            copy_python(protocol.hook.file, folder / "hook.py")
        document = merge(document, _copy_lab_measures(folder, protocol.document))
        document = merge(document, _copy_media(folder, "stimuli", protocol.stimuli))
        document = merge(document, _copy_media(folder, "sounds", protocol.sounds))
        replace_text(folder / "protocol.yaml", dump_document(document))
        replace_text(folder / "rig.yaml", dump_document(wiring))


def copy_python(file: Path, copy: Path) -> None:
    """Save a lab's Python file, and beside the copy, the modules that it imports."""
    beside = {copy.parent / path.relative_to(file.parent): path for path in modules_beside(file)}
    for target, source in [(copy, file), *beside.items()]:
        if target.exists() and target.read_bytes() != source.read_bytes():
            raise BadInput(
                f"{source} cannot be saved, as another file is {target.name}. Rename it."
            )
        target.parent.mkdir(parents=True, exist_ok=True)
        if not target.exists():
            shutil.copyfile(source, target)


def _copy_media(folder: Path, section: str, specs: Mapping[str, Stimulus | SoundSpec]) -> Table:
    """Save a section's files, each with a number in front. Return the section with those names."""
    copies: dict[Path, str] = {}
    files = {}
    for name, spec in specs.items():
        if spec.file:
            copy = f"{_MEDIA_FOLDERS[section]}/{len(copies) + 1}_{spec.file.name}"
            files[name] = {"file": copies.setdefault(spec.file, copy)}
    for file, copy in copies.items():
        (folder / copy).parent.mkdir(exist_ok=True)
        shutil.copyfile(file, folder / copy)
    return parse_document(json.dumps({section: files} if files else {}, ensure_ascii=False), "")


def _copy_lab_measures(folder: Path, document: Table) -> Table:
    """Save a lab's measure files as measure_1.py and so on. Return `measures` with those names."""
    copies: dict[Path, str] = {}
    entries, place = items((), document.place), document.place
    for name, options in measure_entries(document):
        if file := lab_file(name):
            copy = copies.setdefault(file, f"measure_{len(copies) + 1}.py")
            copy_python(file, folder / copy)
            name = text(f"{copy}:{name.rpartition(':')[2]}", place)
        entries.append(table([(name, options)], place) if options else name)
    return table([(text("measures", place), entries)] if copies else [], place)


class Recorder:
    """Writes a session's events.tsv, its tables of trials and attempts, and session.json.

    A simulation's rows go to the system as they come. A live session's go through a thread, so that
    a slow disk delays nothing. It also holds a lock, which tells others that it is running. Each
    second, another thread syncs its files, and puts back any that another program has harmed.
    `warnings` tells of that, for the session to log.
    """

    def __init__(
        self,
        folder: Path,
        facts: dict[str, Any],
        tables: Mapping[str, str],
        live: bool,
        logs: Mapping[str, str],
    ) -> None:
        """`tables` has the first text of each table, by its file's name.

        `logs` has the header of each other log. Like events.tsv, these go on after a resume.
        """
        self.folder, self.first_folder, self.facts = folder, folder, facts
        self.warnings: deque[str] = deque()
        self._given_up = False  # on restoring the files
        self._closing, self._sync_error = threading.Event(), list[OSError]()
        self._syncer = threading.Thread(target=self._keep_synced, daemon=True) if live else None
        self._lock = hold_lock(folder) if live else None
        with writing(folder):
            for name, first_text in tables.items():
                replace_text(folder / name, first_text)
            for name, header in logs.items():
                if not (folder / name).exists():
                    replace_text(folder / name, header)
            for name in ("events.tsv", *logs):
                _drop_torn_line(folder / name)
            self._events = GuardedFile(folder / "events.tsv")
            self._files = [self._events, *(GuardedFile(folder / name) for name in (*tables, *logs))]
            self._guarded, self._tracker = list(self._files), FolderTracker(folder)
            self.write_facts()
            small = (folder / "session.json", *folder.glob("*.yaml"), *folder.rglob("*.py"))
            self._small_files = {path.relative_to(folder): _read(path) for path in small}
        self._writer = BackgroundWriter(self.warnings.append) if live else None
        if self._syncer:
            self._syncer.start()

    @property
    def behind(self) -> bool:
        """Whether rows that were given to `write` have yet to reach the file."""
        return bool(self._writer and self._writer.behind)

    def write_facts(self) -> None:
        """Write session.json anew. It waits for the disk, so it is not for a running board."""
        path = self.folder / "session.json"
        facts = json.dumps(self.facts, indent=2, ensure_ascii=False) + "\n"
        with writing(self.folder):
            try:
                replace_text(path, facts)
            except PermissionError:  # a program that has it open may still allow writing in it
                path.write_bytes(facts.encode())

    def write(self, rows: Sequence[Row], tables: Mapping[str, str]) -> None:
        """Append rows to events.tsv, and text to each table."""
        texts = {"events.tsv": "".join(map(format_row, rows)), **tables}
        with writing(self.folder):
            if self._writer:
                self._writer.submit(partial(self._append, texts))
            else:
                self._append(texts)
            if self._sync_error:
                raise self._sync_error.pop()

    def _append(self, texts: Mapping[str, str]) -> None:
        for file in self._files:
            if texts.get(file.path.name) or file is self._events:
                file.append(texts[file.path.name].encode())

    def check_last(self) -> None:
        """Check every byte of the files, and put back what was harmed. Call it near the end."""
        self._stop_syncing()
        if writer := self._writer:
            self._writer = None  # the board has stopped, so the last rows can wait for the disk
            with writing(self.folder):
                writer.finish()
        self._restore_or_rescue()

    def _restore_or_rescue(self) -> None:
        try:
            retry_while_held(partial(self._restore, thorough=True))
        except OSError as error:
            with writing(self.folder):
                saved = "" if self._events.spare_error else f" Its log is {self._events.rescue()}."
            self._given_up = True
            raise DiskError(f"cannot write to {self.folder}: {error.strerror}.{saved}") from error

    def close(self) -> None:
        """Put everything on the disk, and release the lock."""
        self._stop_syncing()
        try:
            with writing(self.folder), ExitStack() as stack:
                for file in self._files:
                    stack.callback(file.close)
                if any(file.locked for file in self._files) and not self._given_up:
                    self._restore_or_rescue()
                self._sync()
        finally:
            try:
                self.write_facts()
            finally:
                self._tracker.close()
                if self._lock:
                    self._lock.release()
                    remove_leftover(self.folder / LOCK)  # the console may be looking at it

    def _stop_syncing(self) -> None:
        self._closing.set()
        if self._syncer:
            self._syncer.join()

    def _sync(self) -> None:
        for file in self._files:
            file.sync()

    def _keep_synced(self) -> None:
        while not self._closing.wait(1.0):
            with suppress(OSError, RigError):  # tried again in a second, and raised by check_last
                self._restore()
            try:
                self._sync()
            except OSError as error:
                self._sync_error.append(error)

    def _restore(self, thorough: bool = False) -> None:
        """Follow the folder if it was renamed, and put back each file that was harmed."""
        self._follow_folder()
        if missing := [name for name in self._small_files if not (self.folder / name).exists()]:
            for name in missing:
                (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
                (self.folder / name).write_bytes(self._small_files[name])
            self._warn_restored(", ".join(map(str, missing)), "deleted or moved")
        for name, data in self._small_files.items() if thorough else ():
            path = self.folder / name
            if path.name != "session.json" and path.read_bytes() != data:  # which is written anew
                aside = set_aside(path)
                path.write_bytes(data)
                self._warn_restored(str(name), "changed", aside)
        if self._lock and not (self.folder / LOCK).exists():
            self._lock.release()
            self._lock = hold_lock(self.folder)
        for file in list(self._guarded):
            if file.spare_error:
                self._guarded.remove(file)
                self.warnings.append(
                    f"no_spare_copy: Rig cannot keep a spare copy of {file.path.name} among the "
                    f"temporary files ({file.spare_error.strerror}). Make room on that disk"
                )
            elif damage := file.damage(thorough):
                found = file.restore()
                if damage == LOCKED and not found:
                    self.warnings.append(
                        f"file_locked: another program locked {file.path.name} for a while, "
                        "perhaps a virus scanner or a backup. Rig has caught up, and nothing was "
                        "lost. Leave the data folder out of that program's scans"
                    )
                else:
                    self._warn_restored(file.path.name, damage, found)

    def _follow_folder(self) -> None:
        found = self._tracker.find()
        if not found:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._tracker.close()
            self._tracker = FolderTracker(self.folder)
        elif not (self.folder.exists() and found.samefile(self.folder)):
            self.warnings.append(
                f"folder_moved: {self.folder} was renamed or moved during the session, which is "
                f"now saved in {found}. Nothing was lost"
            )
            self.folder = found
            for file in self._files:
                file.path = found / file.path.name

    def _warn_restored(self, names: str, damage: str, aside: Path | None = None) -> None:
        kept = f" What was found in its place is in {aside.name}." if aside else ""
        self.warnings.append(
            f"file_restored: {names} was {damage} during the session, perhaps by an editor or a "
            f"sync service. Rig has put it back, and nothing was lost.{kept} Leave a running "
            "session's files alone"
        )


def _read(path: Path) -> bytes:
    with open_to_read(path) as file:
        return file.read()


def _drop_torn_line(path: Path) -> None:
    """Cut off a half line that a crash left, so that a resumed session's row starts clean."""
    with retry_while_held(lambda: path.open("r+b")) as file:
        start = file.seek(max(file.seek(0, os.SEEK_END) - 1_000_000, 0))
        file.truncate(start + file.read().rfind(b"\n") + 1)
