"""A subject's record.jsonl: one JSON object a line, only ever added to."""

import getpass
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime
from pathlib import Path
from typing import Any, NamedTuple

from rig.errors import BadInput, Place, RigError
from rig.files.disk import retry_while_held, sync_file
from rig.files.text import read_text
from rig.storage.folders import writing

FORMAT = 1
RECORD = "record.jsonl"
_LOCK_PATIENCE = 60.0
_MAX_BYTES = 50_000_000
_AMOUNT, _NONE = (int, float), type(None)
_DETAILS = {
    **dict.fromkeys(("species", "sex", "born", "cohort"), (str, _NONE)),
    **dict.fromkeys(("baseline", "daily_water", "water_per_kg"), (*_AMOUNT, _NONE)),
    **dict.fromkeys(("floor", "implant"), _AMOUNT),
    "restriction": (str,),
}
# What each kind of entry must hold. Other kinds and fields, from a later Rig, are passed over.
_FIELDS: dict[str, dict[str, tuple[type, ...]]] = {
    "added": {"id": (str,), "details": (dict,)},
    "changed": {"details": (dict,)},
    "weight": {"grams": _AMOUNT},
    "water": {"microliters": _AMOUNT},
    "note": {"text": (str,)},
    "undo": {"entry": (dict,)},
    "enrolled": {"curriculum": (str, _NONE)},
    "stage": {"stage": (str,), "reason": (str,)},
    "hold": {"reason": (str,)},
    "release": {"reason": (str,)},
    "override": {"reason": (str,)},
    "session": {"started": (str,), "folder": (str,), "protocol": (str,)},
    "result": {"started": (str,), "ended": (str,), "water": (list,), "measures": (dict,)},
    "free_water": {"until": (str,)},
    "pause": {"until": (str, _NONE), "reason": (str,)},
    "resume": {},
    "void": {"started": (str,), "reason": (str,)},
    "unvoid": {"started": (str,), "reason": (str,)},
    "refiled_out": {"started": (str,), "reason": (str,), "to": (str,)},
    "refiled_in": {"started": (str,), "reason": (str,), "from": (str,)},
}


class Entry(NamedTuple):
    """One line of a record."""

    line: int
    kind: str
    day: date  # the day that it is about, which may be before the day that it was written
    fields: Mapping[str, Any]

    @property
    def written(self) -> datetime:
        """When it was written. A line that was typed by hand goes at the end of its day."""
        try:
            return datetime.fromisoformat(self.fields["time"]).astimezone()
        except (KeyError, TypeError, ValueError):
            return datetime.combine(self.day, datetime.max.time()).astimezone()


def read_entries(folder: Path, name: str = RECORD) -> tuple[Entry, ...]:
    """Read the record in a subject's folder, or the copy of it that has this name.

    Needs no lock: a last line that is half written, or that a crash tore, is left out.
    """
    path = folder / name
    lines, entries = read_text(path, _MAX_BYTES).split("\n"), []
    decoded = _decode_together(lines[:-1])
    for number, line in enumerate(lines, 1):
        if line.strip() and (number < len(lines) or _is_whole(line)):
            try:
                entries.append(_parse(decoded.get(number) or _decode(line), path, number))
            except (ValueError, KeyError, TypeError, AttributeError) as error:
                cure = "Mend it in a text editor, or restore the file from a backup."
                place = Place(str(path), number)
                raise BadInput(f"this line is damaged ({error!r}). {cure}", place) from error
    if name == RECORD and (not entries or entries[0].kind != "added"):
        cure = "Restore it from a backup, or delete it and add the subject again."
        raise BadInput(f"this record has lost its first line. {cure}", Place(str(path), 1))
    return tuple(entries)


def _is_whole(line: str | bytes) -> bool:
    try:
        json.loads(line)
    except ValueError:
        return False
    return True


def _refuse_constant(word: str) -> None:
    raise ValueError(word)


_decode = json.JSONDecoder(parse_constant=_refuse_constant).decode


def _decode_together(lines: list[str]) -> dict[int, Any]:
    """Each line's object by its number, twice as quickly as one by one. Empty if any is amiss."""
    try:
        return dict(zip(range(1, len(lines) + 1), _decode(f"[{','.join(lines)}]"), strict=True))
    except ValueError:
        return {}


def _parse(fields: Any, path: Path, number: int) -> Entry:
    if (version := fields.get("format", FORMAT)) > FORMAT:
        message = f"this record has format {version}, from a newer Rig. Upgrade Rig."
        raise BadInput(message, Place(str(path), number))
    kind = fields["kind"]
    needed = _FIELDS.get(kind, {})
    for name, types in needed.items():
        if not isinstance(fields[name], types) or (types is _AMOUNT and fields[name] <= 0):
            raise TypeError(name)
    if "started" in needed and not datetime.fromisoformat(fields["started"]).tzinfo:
        raise ValueError("started has no time zone")
    if "until" in needed and fields["until"] is not None:
        date.fromisoformat(fields["until"])
    for volume in fields.get("not_drunk", ()):
        if not isinstance(volume, _AMOUNT):
            raise TypeError("not_drunk")
    for name, value in fields["details"].items() if "details" in needed else ():
        if not isinstance(value, _DETAILS.get(name, object)):
            raise TypeError(name)
        if name == "born" and value:
            date.fromisoformat(str(value))
    return Entry(number, kind, date.fromisoformat(fields["day"]), fields)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Lock a record, from reading it to adding to it, so that no other box comes between."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / "record.lock", mode=0o666)  # each user of the lab must open it
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=_LOCK_PATIENCE)
        except Timeout as error:
            raise RigError(f"another program is holding {lock.lock_file}. Try again.") from error
    try:
        yield
    finally:
        lock.release()


def signature() -> dict[str, str | None]:
    """The time and the user, as each entry has them."""
    return {"time": datetime.now().astimezone().isoformat(timespec="seconds"), "by": _user()}


def entry_line(kind: str, day: date | None = None, /, **fields: Any) -> str:
    """A new line for a record, stamped with the time and the user."""
    head = {"day": (day or date.today()).isoformat(), "kind": kind}
    # ASCII, so that an editor that saves in another encoding changes nothing
    return json.dumps(head | fields | signature(), allow_nan=False) + "\n"


def append(folder: Path, kind: str, day: date | None = None, /, **fields: Any) -> None:
    """Add an entry to a record. Call it while `locked`."""
    line = entry_line(kind, day, **fields).encode()
    with writing(folder), retry_while_held(lambda: (folder / RECORD).open("r+b")) as file:
        data = file.read()
        if b"\0" in data[:4]:
            cure = "Save it as UTF-8."
            raise BadInput(f"Rig cannot add to UTF-16 text. {cure}", Place(str(folder / RECORD)))
        last = data[max(data.rfind(b"\n"), data.rfind(b"\r")) + 1 :]
        if last and _is_whole(last):
            line = b"\n" + line
        elif last:  # torn by a crash: set aside, so that the next line stands alone
            with (folder / "record.torn").open("ab") as scraps:
                scraps.write(last + b"\n")
            file.seek(len(data) - len(last))
            file.truncate()
        file.write(line)
        file.flush()
        sync_file(file.fileno())


def _user() -> str | None:
    try:
        return getpass.getuser()
    except (KeyError, OSError, ImportError):  # an account with no name, as in some containers
        return None
