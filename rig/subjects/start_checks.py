"""Letting a subject into a session: its floor, its stage, and its record's note of the session."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

from rig.errors import BadInput, RigError
from rig.language.model import Protocol
from rig.session.launch import Plan
from rig.session.loop import Session
from rig.session.service import Service
from rig.storage.folders import check_subject
from rig.subjects.copy_warnings import copy_warnings
from rig.subjects.curriculum import load_with
from rig.subjects.parsing import read_words
from rig.subjects.progress import Today, curriculum_of, record_advance, today
from rig.subjects.record import append
from rig.subjects.sessions import counts_for, link_session, past_sessions
from rig.subjects.subject import (
    Subject,
    editing,
    find_subject,
    not_registered,
    refuse_other_case,
)


@dataclass(frozen=True)
class Choice:
    """The protocol to run, and what to tell the person about it."""

    protocol: Protocol
    stage: Today | None = None  # the stage that the session counts toward
    remark: str = ""


def choose_protocol(subject: str, name: str | None, settings: Mapping[str, str]) -> Choice:
    """Choose what a subject runs.

    With no name, today's stage, with `settings` over its own. A protocol that is named counts
    toward the stage only if it is the very same, in every parameter.
    """
    refuse_other_case(check_subject(subject))
    found = find_subject(subject)
    if name is not None:
        return _named(load_with(name, settings), found)
    if not found:
        raise BadInput(f"{not_registered(subject)} Name a PROTOCOL, or register the subject.")
    curriculum, now = curriculum_of(found), today(found)
    if not curriculum or not now:
        cure = f"Name a PROTOCOL, or give it one: rig subject enroll {subject} CURRICULUM"
        raise BadInput(f"{subject} has no curriculum. {cure}")
    if not now.protocol:
        raise BadInput(f"{subject} has finished {now.curriculum}: {now.reason}. Name a PROTOCOL.")
    curriculum.checked()
    remark = f"{subject} is at stage {now.stage} of {now.curriculum}: {now.reason}."
    return Choice(load_with(now.protocol, {**now.settings, **settings}), now, remark)


def is_person(subject: str) -> bool:
    """Whether a subject is registered as a human."""
    return bool((found := find_subject(subject)) and found.details.is_person)


def _named(protocol: Protocol, subject: Subject | None) -> Choice:
    try:
        now = today(subject) if subject else None
        staged = load_with(now.protocol, now.settings) if now and now.protocol else None
    except BadInput as error:  # a broken curriculum need not stop a session that does not use it
        return Choice(protocol, remark=f"This session counts toward no stage: {error}")
    if not now or not staged:
        return Choice(protocol)
    if (staged.name, staged.values) == (protocol.name, protocol.values):
        return Choice(protocol, now, f"This is stage {now.stage} of {now.curriculum}.")
    cure = "To run that, leave out PROTOCOL."
    return Choice(protocol, remark=f"This session does not count toward stage {now.stage}. {cure}")


def subject_warnings(subject: str) -> list[str]:
    """Signs of a mistyped ID, each as "code: text". `admit` logs them as warnings."""
    if not (found := find_subject(subject)):
        return [f"unregistered_subject: {not_registered(subject)}"]
    return [
        f"already_running: {subject} has a session running in {session.folder}."
        for session in past_sessions(found)
        if session.ended == "running"
    ]


def admit(
    plan: Plan, stage: Today | None = None, override: str | None = None
) -> tuple[Plan, list[Service]]:
    """Check that a subject may run, and prepare its record for the session.

    The plan with its warnings and facts, and what must be attached to keep the record. Raises
    RigError for an animal under its floor, unless `override` gives a reason.
    """
    subject = find_subject(plan.subject)
    warnings, facts = subject_warnings(plan.subject), dict(plan.facts)
    reason = None if override is None else read_words(override, "the reason for --override")
    underweight = subject.under_floor() if subject else None
    if underweight and not reason:
        raise RigError(
            f"{underweight}. Weigh it again on another day, take back a wrong weight with `rig "
            f'subject undo {plan.subject} --weight GRAMS`, or run it with --override "REASON".'
        )
    if underweight:
        warnings.append(f"under_floor: {underweight}. Overridden: {reason}")
        facts["override"] = reason
    elif reason:
        warnings.append(f"unused_override: {plan.subject} is not under a floor ({reason})")
    if not subject:
        return replace(plan, warnings=[*plan.warnings, *warnings]), []
    warnings += copy_warnings(subject)
    name = plan.subject if plan.resumes else subject.id
    plan = replace(plan, subject=name, subject_folder=subject.folder.name)
    if subject.virtual and not plan.simulated:
        raise BadInput(
            f"{subject.id} is a virtual subject. Register the real one under its own ID."
        )
    if not counts_for(subject, {"subject": plan.subject, "simulated": plan.simulated}):
        warnings.append(f"not_counted: with no board, this session does not count for {subject.id}")
        return replace(plan, warnings=[*plan.warnings, *warnings], facts=facts), []
    if subject.needs_weighing:
        warnings.append(f"not_weighed: {subject.id} is restricted, and has no weight for today")
    if stage:
        facts |= stage_facts(stage)
    linker = SessionLinker(subject.id, stage, reason if underweight else None)
    return replace(plan, warnings=[*plan.warnings, *warnings], facts=facts), [linker]


def stage_facts(stage: Today) -> dict[str, str]:
    """What session.json says about the stage."""
    return {"curriculum": stage.curriculum, "stage": stage.stage, "why": stage.reason}


@dataclass(frozen=True)
class SessionLinker(Service):
    """The service that notes a session in its subject's record.

    Writes to the record just before the board starts, so that a run that was refused leaves no
    trace, and one that is killed does.
    """

    subject: str
    stage: Today | None
    override: str | None = None
    day: date | None = None  # for a virtual subject, whose days are made up

    def start(self, session: Session) -> None:
        with editing(self.subject) as found:
            if self.stage and self.stage.passed:
                record_advance(found, self.day)
            if self.override:
                append(found.folder, "override", reason=self.override, weight=found.under_floor())
            name = self.stage.stage if self.stage else None
            link_session(found, session.folder, session.facts, name, self.day)

    def finish(self, session: Session) -> None:
        if session.folder != session.recorder.first_folder:  # renamed while it ran
            with suppress(RigError), editing(self.subject) as found:  # `store_results` will tell
                link_session(found, session.folder, session.facts, None, self.day)
