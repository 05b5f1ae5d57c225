"""Subjects and curricula as text for the terminal."""

import sys
import textwrap
from pathlib import Path

from rig.cli.tables import print_table
from rig.storage.rows import show_cell, show_number
from rig.subjects import Curriculum, Day, Subject, get_subject, history
from rig.subjects.copy_warnings import copy_warnings
from rig.subjects.curriculum import load_curriculum, shipped_curricula
from rig.subjects.parsing import show_volume
from rig.subjects.record import Entry
from rig.subjects.wording import (
    HISTORY_KINDS,
    describe_details,
    describe_entry,
    describe_session,
    describe_today,
)


def day_cells(day: Day) -> list[str]:
    """A day's weight, and its water earned, given and owed."""
    weights = [
        f"{grams:g} g ({day.share:.0%})" if grams == day.weight else f"{grams:g} g"
        for grams in day.weights
    ]
    volumes = (day.earned or None, day.given or None, day.owed)
    earned, given, owed = ("-" if volume is None else show_volume(volume) for volume in volumes)
    if day.not_drunk:
        earned = f"{show_volume(day.earned)} ({show_volume(day.not_drunk)} not drunk)"
    return [
        (", ".join(weights) or "-") + " UNDER FLOOR" * day.under_floor,
        earned,
        given,
        day.excused or owed,
    ]


def print_warnings(subject: Subject) -> None:
    """Warn of copies of a subject's files, and of a renamed folder."""
    sys.stdout.flush()
    for warning in copy_warnings(subject):
        print(f"warning: {warning}", file=sys.stderr)


def print_change(subject: str, done: str, *labels: str) -> None:
    """Say what was done, and how the subject stands now: all of it, or the lines with `labels`."""
    print(f"{subject}: {done}")
    found = get_subject(subject)
    for label, value in (describe_details(found) | describe_today(found, labels=labels)).items():
        if not labels or label in labels:
            print(f"  {label:<9} {value}")
    print_warnings(found)


def _entry_cells(entry: Entry) -> list[str]:
    return [str(entry.day), entry.fields.get("by") or "", describe_entry(entry)]


def print_record(subject: Subject, last: int) -> None:
    """Print a subject's details and stage, its `last` days, and every change."""
    print(f"{subject.id}, in {subject.folder}")
    for label, value in describe_details(subject).items():
        print(f"  {label:<9} {value}")
    try:
        for label, value in describe_today(subject).items():
            print(f"  {label:<9} {value}")
    finally:  # a broken curriculum must not hide the weights and the water
        _print_days(subject, history(subject, last))
        print_warnings(subject)


def _print_days(subject: Subject, days: list[Day]) -> None:
    rows = [["day", "weight", "earned", "given", "owed", "sessions"]]
    for day in days:
        sessions = [describe_session(session) for session in day.sessions] or [""]
        rows.append([str(day.day), *day_cells(day), sessions[0]])
        rows += [[*[""] * 5, session] for session in sessions[1:]]
    if days:
        print()
        print_table([row[::5] for row in rows] if subject.details.is_person else rows)
    if changes := sorted(subject.of_kind(*HISTORY_KINDS), key=lambda entry: entry.day):
        print()
        print_table([_entry_cells(entry) for entry in changes])


def print_days_as_tsv(subject: Subject, last: int | None) -> None:
    """Print a subject's days for a spreadsheet."""
    print(
        "day\tweight_g\tshare_of_baseline\tunder_floor\tearned_uL\tgiven_uL\towed_uL\tsessions"
        "\tnot_drunk_uL\tall_weights_g\tdue_uL\texcused"
    )
    for day in history(subject, last):
        share = day.share and round(day.share, 4)
        numbers = (day.weight, share, day.under_floor, round(day.earned, 3), day.given, day.owed)
        later = len(day.sessions), show_number(day.not_drunk), show_cell(day.weights)
        print(
            day.day, *map(show_number, numbers), *later, show_number(day.due), day.excused, sep="\t"
        )
    print_warnings(subject)


def print_shipped() -> None:
    """List the shipped curricula."""
    for name in shipped_curricula():
        about = load_curriculum(name).about
        print(textwrap.fill(about, 100, initial_indent=f"{name:<24}", subsequent_indent=" " * 24))


def print_curriculum(curriculum: Curriculum) -> None:
    """Print a curriculum's stages and criteria."""
    print(textwrap.fill(f"{curriculum.name}: OK. {curriculum.about}", 100))
    if at_first := curriculum.at_first:
        settings = ", ".join(f"{name} = {value}" for name, value in at_first.settings.items())
        print(f"At first {settings}, until {at_first.until}.")
    for stage in curriculum.stages.values():
        protocols = " and ".join(Path(name).stem for name in stage.protocols) or "nothing more"
        settings = "".join(f", {name} = {value}" for name, value in stage.settings.items())
        print(f"\n{stage.name}: {protocols}{' in turn' * (len(stage.protocols) > 1)}{settings}")
        if stage.about:
            print(f"  {stage.about}")
        if stage.until:
            print(f"  after {stage.until}: {', or else '.join(map(str, stage.then))}")
