"""Many subjects at once: where each stands on a day, and which of them need seeing to."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cache

from rig.errors import BadInput, RigError, did_you_mean
from rig.storage.folders import data_folder
from rig.subjects.copy_warnings import copy_warnings
from rig.subjects.curriculum import load_curriculum
from rig.subjects.days import Day, sum_up_day
from rig.subjects.folders import subject_folders
from rig.subjects.progress import Today, curriculum_of, judge_stage
from rig.subjects.record import read_entries
from rig.subjects.sessions import past_sessions
from rig.subjects.subject import Subject

_LATEST_SESSIONS = 3  # of each subject, that are searched for copied files


@dataclass
class Standing:
    """One subject on one day. What could not be read is None, and `error` says why."""

    id: str
    subject: Subject | None = None
    day: Day | None = None
    stage: Today | None = None
    warnings: list[str] = field(default_factory=list)
    error: RigError | None = None


def standings(
    day: date, cohort: str | None = None, stages: bool = True, part: slice = slice(None)
) -> Iterator[Standing]:
    """Each subject's standing, by ID. A record that cannot be read may be of any cohort.

    `part` picks from the subjects' folders in that order, for one of several processes.
    """
    folders, load = subject_folders(), cache(load_curriculum)
    cohorts: set[str] = set()
    for folder in sorted(folders, key=lambda folder: (folder.id or "").lower())[part]:
        if not folder.id:
            continue
        found = Standing(folder.id)
        try:
            subject = found.subject = Subject(folder.path, read_entries(folder.path), folder.id)
            if cohort:
                cohorts.add(own := subject.details.cohort or "")
                if own.casefold() != cohort.casefold():
                    continue
            sessions = past_sessions(subject, quick=True)
            latest = (past.folder for past in sessions[-_LATEST_SESSIONS:])
            found.warnings = copy_warnings(subject, folders, latest)
            found.day = sum_up_day(subject, day, sessions)
            if stages and (curriculum := curriculum_of(subject, load)):
                found.stage = judge_stage(subject, curriculum, sessions, day)
        except RigError as error:
            found.error = error
        yield found
    if cohort and cohort.casefold() not in map(str.casefold, cohorts):
        raise BadInput(f'no cohort "{cohort}". {did_you_mean(cohort, sorted(cohorts - {""}))}')


@dataclass
class Due:
    """What is still to be done on a day."""

    restricted: int = 0  # how many animals
    problems: dict[str, str] = field(default_factory=dict)  # by ID
    warnings: list[str] = field(default_factory=list)


def find_due(day: date, cohort: str | None = None) -> Due:
    """Find each restricted animal that has no weight, too low a weight or too little water.

    A record that cannot be read is a problem too. An empty data folder is an error, since a
    scheduled job that looks in the wrong place must not pass.
    """
    if not subject_folders():
        raise BadInput(f"no subject is registered in {data_folder()}. Is RIG_DATA right?")
    due = Due()
    for found in standings(day, cohort, stages=False):
        subject = found.subject
        if not subject or not found.day:
            due.problems[found.id] = f"its record cannot be read. {found.error}"
        elif subject.first_day <= day and not subject.virtual:
            due.warnings += found.warnings
            if subject.details_on(day).restriction != "none":
                due.restricted += 1
                if problems := found.day.problems:
                    due.problems[found.id] = ", ".join(problems)
    return due
