"""Correcting a session: refiling it under the right subject, and voiding it.

Each record that is touched gets an entry, and session.json a line in `corrections`. The log is
never written. session.json comes last, so a correction that is cut short can be run again.
"""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from rig.errors import BadInput, RigError
from rig.files.disk import retry_while_held
from rig.files.text import replace_text
from rig.storage.folders import data_folder, writing
from rig.storage.stored_session import StoredSession, open_session
from rig.subjects.curriculum import load_with
from rig.subjects.merging import free_name
from rig.subjects.parsing import read_words
from rig.subjects.progress import Today, record_advance, today
from rig.subjects.record import append, signature
from rig.subjects.sessions import counts_for, line_at, link_session, start_of, store_results
from rig.subjects.subject import Subject, editing, find_subject, get_subject

WRONG_ID = "run under the wrong ID"
_ABOUT_SESSIONS = ("result", "void", "unvoid", "refiled_out", "refiled_in", "undo")


@dataclass
class Correction:
    """What a correction did."""

    folder: Path  # where the session is now
    day: date
    subjects: list[str] = field(default_factory=list)  # whose records changed
    remarks: list[str] = field(default_factory=list)


def refile(folder: Path, subject: str, reason: str = WRONG_ID) -> Correction:
    """Give a session to another subject, with its water. It may count toward that one's stage."""
    stored, reason = _open_ended(folder), read_words(reason, "the reason")
    old, new, before = _owner(stored), get_subject(subject), str(stored.facts["subject"])
    if before == new.id or (old and old.folder == new.folder):
        raise BadInput(f"this session is already filed under {new.id}.")
    if new.details.is_person and stored.facts.get("water"):
        raise BadInput(f"{new.id} is a person, and this session gave water.")
    _refuse_leftover(stored, old, but_for=new)
    start = start_of(stored.facts)
    stored = StoredSession(_move(stored.folder, new), stored.facts)
    done = Correction(stored.folder, start.date())
    about: dict[str, Any] = {"started": stored.facts["started"], "reason": reason}
    if old:
        with _correcting(old.id, done):
            append(old.folder, "refiled_out", **about, to=new.id)
    with _correcting(new.id, done) as found:
        if not counts_for(found, stored.facts | {"subject": new.id}):
            done.remarks.append(f"It does not count for {new.id}: only one of them is simulated.")
        elif all(start_of(link.fields) != start for link in found.of_kind("session")):
            stage = _stage_for(found, stored, done)
            link_session(found, stored.folder, stored.facts, stage, refiled=True)
        append(new.folder, "refiled_in", **about, **{"from": before})
        if why := stored.facts.get("void"):
            append(new.folder, "void", **about | {"reason": why})
        elif any(start_of(entry.fields) == start for entry in found.of_kind("void")):
            append(new.folder, "unvoid", **about)
    change = {"change": "refile", "from": before, "to": new.id, "reason": reason}
    _rewrite_facts(stored, change, subject=new.id)
    done.remarks += map(str, store_results(new.id))
    return done


def void(folder: Path, reason: str, undo: bool = False) -> Correction:
    """Take a session out of curricula and learning curves, or with `undo` put it back.

    Its water counts either way.
    """
    stored, reason = _open_ended(folder), read_words(reason, "the reason")
    if bool(why := stored.facts.get("void")) != undo:
        raise BadInput(f"this session is already void: {why}" if why else "it is not void.")
    kind = "unvoid" if undo else "void"
    done = Correction(stored.folder, start_of(stored.facts).date())
    if owner := _owner(stored):
        _refuse_leftover(stored, owner)
        with _correcting(owner.id, done):
            append(owner.folder, kind, started=stored.facts["started"], reason=reason)
    _rewrite_facts(stored, {"change": kind, "reason": reason}, void=None if undo else reason)
    return done


def _open_ended(folder: Path) -> StoredSession:
    """Open a session that is over, by its path from here or from the data folder."""
    inside = data_folder() / folder
    stored = open_session((inside if inside.exists() and not folder.exists() else folder).resolve())
    if stored.ended == "running":
        raise BadInput(f"the session in {folder} is still running. Correct it afterward.")
    try:
        start_of(stored.facts), stored.facts["subject"]
    except (KeyError, TypeError, ValueError) as error:
        raise BadInput(f"the session.json in {folder} is damaged ({error!r}).") from error
    return stored


def _owner(stored: StoredSession) -> Subject | None:
    """The subject that a session is filed under, unless that ID was never registered."""
    name, home = str(stored.facts["subject"]), stored.folder.parent.name
    return find_subject(name) or (find_subject(home) if home.lower() == name.lower() else None)


def _refuse_leftover(
    stored: StoredSession, owner: Subject | None, but_for: Subject | None = None
) -> None:
    """Refuse a copy from before a refile, as a backup keeps. Correcting it would change nothing.

    A refile that was cut short looks the same, so it may be run again for the same subject.
    """
    refiles = owner.of_kind("refiled_out", "refiled_in") if owner else []
    own = [entry for entry in refiles if start_of(entry.fields) == start_of(stored.facts)]
    if not own or own[-1].kind == "refiled_in":
        return
    name = own[-1].fields["to"]
    if not (but_for and (now := find_subject(name)) and now.folder == but_for.folder):
        raise BadInput(
            f"this session was refiled to {name}, and {stored.folder} is a copy from before. "
            f"Correct the one under {name}. If that refile was cut short, run it again first."
        )


def _move(folder: Path, subject: Subject) -> Path:
    """Move a session to its subject's folder. One that was saved elsewhere stays there."""
    home, parent = subject.folder.resolve(), folder.parent
    if parent == home or parent != (data_folder() / parent.name).resolve():
        return folder
    target = free_name(home / folder.name)
    try:
        if folder.stat().st_dev != home.stat().st_dev:
            return Path(shutil.move(folder, target))
        return retry_while_held(lambda: folder.rename(target))
    except OSError as error:
        raise RigError(f"cannot move {folder} to {home}: {error.strerror}.") from error


def _rewrite_facts(stored: StoredSession, change: dict[str, str], **values: str | None) -> None:
    corrections = [*stored.facts.get("corrections", ()), change | signature()]
    facts = stored.facts | values | {"corrections": corrections}
    with writing(stored.folder):
        text = json.dumps(facts, indent=2, ensure_ascii=False) + "\n"
        replace_text(stored.folder / "session.json", text)


@contextmanager
def _correcting(subject: str, done: Correction) -> Iterator[Subject]:
    """Edit a record, and then take back its last move if that is no longer earned.

    A move is left alone once the subject has moved on again, or a person has moved it.
    """
    with editing(subject) as found:
        earned = _last_move_is_earned(found)
        yield found
        if earned and _last_move_is_earned(get_subject(subject)) is False:
            move = found.of_kind("stage")[-1]
            append(found.folder, "undo", entry=move.fields, reason="a session was corrected")
            done.remarks.append(
                f"{subject} had not earned its move to {move.fields['stage']}, which is taken "
                f"back. To keep it there: rig subject move {subject} {move.fields['stage']}"
            )
    done.subjects.append(subject)


def _last_move_is_earned(subject: Subject) -> bool | None:
    """Judge the last move again. None if it was made by hand, or cannot be judged."""
    moves = subject.of_kind("stage", "enrolled")
    if not moves or not (move := moves[-1]).fields.get("earned"):
        return None
    try:
        then = _stage_before(subject, move.line - 0.5, move.day)
    except BadInput:  # a broken curriculum must not keep water from being corrected
        return None
    return bool(then and then.passed and then.stage == move.fields["stage"])


def _stage_before(subject: Subject, line: float, day: date) -> Today | None:
    """The stage as of a line of the record, by what is known of the earlier sessions now."""
    refiled = {
        entry.line: line_at(subject, start_of(entry.fields), entry.fields.get("stage"))
        for entry in subject.of_kind("session")
        if entry.fields.get("refiled")
    }
    kept = (
        entry
        for entry in subject.entries
        if refiled.get(entry.line, entry.line) <= line or entry.kind in _ABOUT_SESSIONS
    )
    return today(subject.with_entries(kept), day)


def _stage_for(subject: Subject, stored: StoredSession, done: Correction) -> str | None:
    """The stage that the subject was at when the session began, if the session was that stage's."""
    try:
        line = line_at(subject, start_of(stored.facts))
        if not (then := _stage_before(subject, line, done.day)):
            return None
        fits = (then.curriculum, then.stage) == tuple(
            map(stored.facts.get, ("curriculum", "stage"))
        )
        if then.protocol and not fits:
            staged, ran = load_with(then.protocol, then.settings), stored.protocol
            fits = (staged.name, staged.values) == (ran.name, ran.values)
        if fits and line > subject.entries[-1].line and then.passed:
            record_advance(subject, done.day)
    except BadInput as error:
        done.remarks.append(f"It counts toward no stage of {subject.id}: {error}")
        return None
    if not fits:
        done.remarks.append(f"It does not count toward {then.stage}, which has another task.")
    return then.stage if fits else None
