"""Report on one session or on several. `rig report` comes here."""

from collections.abc import Sequence
from pathlib import Path

from rig.errors import BadInput
from rig.report import write_report
from rig.report.series import write_series
from rig.storage.copies import copied_file_warnings, without_copies
from rig.storage.folders import data_folder
from rig.storage.stored_session import StoredSession, open_session
from rig.subjects.copy_warnings import copy_warnings
from rig.subjects.folders import find_folder, subject_folders
from rig.subjects.sessions import counts_for, past_sessions
from rig.subjects.subject import find_subject, not_registered


def make_report(
    targets: Sequence[Path], out: Path | None = None
) -> tuple[Path, Path | None, list[str]]:
    """Write one session's report, or else learning curves and a table of sessions.

    Each target is a session's folder, a folder of sessions, or a subject's ID. Returns the page,
    the table if there is one, and warnings.
    """
    left_out: list[str] = []
    sessions = [stored for target in targets for stored in _find_sessions(target, left_out)]
    if len(targets) == 1 and _is_session(targets[0]):
        (stored,) = sessions
        return write_report(stored, out), None, copied_file_warnings(stored.folder)
    voided = [stored for stored in sessions if stored.facts.get("void")]
    left_out += [f"left_out: {each.folder} is void: {each.facts['void']}" for each in voided]
    if not (sessions := [stored for stored in sessions if not stored.facts.get("void")]):
        raise BadInput("all of these sessions are void.")
    unique, copies = without_copies(sessions)
    copies += [warning for stored in unique for warning in copied_file_warnings(stored.folder)]
    home = _folder_of(targets[0]) if len(targets) == 1 else Path()
    return write_series(unique, out or home, list(dict.fromkeys([*left_out, *copies])))


def _is_session(folder: Path) -> bool:
    return (folder / "session.json").exists() or (folder / "events.tsv").exists()


def _folder_of(target: Path) -> Path:
    if target.exists():
        return target
    found = find_folder(str(target))
    return found.path if found else data_folder() / target


def _find_sessions(target: Path, left_out: list[str]) -> list[StoredSession]:
    """The sessions that one target stands for. Adds to `left_out` why any other is not among them.

    A registered subject has the sessions that count toward its record, wherever they are.
    """
    if _is_session(target):
        return [open_session(target)]
    folder = _folder_of(target)
    ids = {other.path.resolve(): other.id for other in subject_folders()}
    subject = find_subject(name) if (name := ids.get(folder.resolve())) else None
    left_out += copy_warnings(subject) if subject else ()
    found, counted = [], set()
    sessions = past_sessions(subject) if subject else []
    starts = {past.stored.facts["started"]: past.void for past in sessions if past.stored}
    for past in sessions:
        counted.add(past.folder.resolve())
        if past.stored:
            found.append(StoredSession(past.folder, past.stored.facts | {"void": past.void}))
        else:
            left_out.append(f"left_out: {past.folder} is missing or cannot be read")
    for path in sorted(folder.glob("*/session.json")):
        if path.parent.resolve() in counted:
            continue
        try:
            stored = open_session(path.parent)
        except BadInput as error:
            left_out.append(f"left_out: {error}")
            continue
        if subject and not ("subject" in stored.facts and counts_for(subject, stored.facts)):
            why = "is a simulation, or another subject's session"
            left_out.append(f"left_out: {path.parent} {why}")
        elif subject and stored.facts.get("started") not in starts:
            left_out.append(f"left_out: {path.parent} was refiled under another subject")
        else:  # if it is a copy, `without_copies` will tell
            void = starts.get(stored.facts.get("started"), stored.facts.get("void"))
            found.append(StoredSession(stored.folder, stored.facts | {"void": void}))
    if not found:
        hint = "" if folder.exists() or len(target.parts) > 1 else not_registered(target.name)
        raise BadInput(
            f"{target} is no session's folder, and no subject with sessions. "
            f"{' '.join([*left_out, hint[:1].upper() + hint[1:]])}".strip()
        )
    return found
