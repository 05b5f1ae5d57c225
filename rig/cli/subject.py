"""`rig subject`."""

import sys
from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated, TypeVar

import typer
from typer import Argument, Option

from rig import subjects
from rig.cli import welfare
from rig.cli.options import RigFile, Seed, Yes, at_terminal
from rig.cli.subject_list import print_cohort
from rig.cli.subject_views import (
    print_change,
    print_curriculum,
    print_days_as_tsv,
    print_record,
    print_shipped,
    print_warnings,
)
from rig.cli.welfare import Cohort, When
from rig.errors import BadInput, RigError
from rig.language.sources import hidden_file_warning
from rig.subjects.parsing import read_day, show_volume
from rig.subjects.wording import describe_entry, describe_session
from rig.wiring.rig_file import load_rig

T = TypeVar("T")
Id = Annotated[str, Argument(metavar="ID")]
Reason = Annotated[str, Option(metavar="TEXT", help="Why, for the record.")]
Species = Annotated[
    str | None, Option(metavar="NAME", help="mouse, rat, pigeon, human, or a Latin name.")
]
Sex = Annotated[str | None, Option(metavar="F|M", help="Female or male.")]
Born = Annotated[str | None, Option(metavar="DATE", help="Year-month-day.")]
Baseline = Annotated[
    str | None, Option(metavar="GRAMS", help="Its free-feeding weight. Default: its first weight.")
]
Floor = Annotated[str | None, Option(metavar="SHARE", help="Of the baseline. Default: 80%.")]
Restriction = Annotated[str | None, Option(metavar="KIND", help="water, food or none.")]
DailyWater = Annotated[
    str | None,
    Option(metavar="VOLUME", help="The least that it must get each day, like 1 mL or 40 mL/kg."),
]
Implant = Annotated[
    str | None, Option(metavar="GRAMS", help='Taken off each weight that you enter. Or "none".')
]
CohortName = Annotated[str | None, Option(metavar="NAME", help='Its group of animals, or "none".')]
_CURRICULUM = "A shipped curriculum's name, or a file."


def _confirmed(store: Callable[..., T], yes: bool) -> T:

    try:
        return store(sure=yes)
    except subjects.UnusualValue as unusual:
        if not at_terminal():
            raise
        if not typer.confirm(unusual.question, err=True):
            raise RigError("nothing was stored.") from unusual
    return store(sure=True)


def _warn_if_hidden(curriculum: str | None) -> None:
    shipped = subjects.shipped_curricula()
    if curriculum in shipped and (text := hidden_file_warning(shipped[str(curriculum)], shipped)):
        print(f"warning: hidden_file: {text}", file=sys.stderr)


def list_subjects(cohort: Cohort = None) -> None:
    """List the subjects, with today's weight, water and stage."""
    if not print_cohort(cohort):
        raise typer.Exit(1)


def show(
    subject: Id,
    days: Annotated[
        int | None, Option(metavar="N", min=1, help="How many days. Default: 14, or all in --tsv.")
    ] = None,
    tsv: Annotated[bool, Option("--tsv", help="Only the days, for a spreadsheet.")] = False,
) -> None:
    """Show a subject's record."""
    if tsv:
        print_days_as_tsv(subjects.get_subject(subject), days)
    else:
        print_record(subjects.get_subject(subject), days or 14)


def add(
    subject: Id,
    species: Species = None,
    sex: Sex = None,
    born: Born = None,
    weight: Annotated[str | None, Option(metavar="GRAMS", help="Today's weight.")] = None,
    baseline: Baseline = None,
    floor: Floor = None,
    restriction: Restriction = None,
    daily_water: DailyWater = None,
    implant: Implant = None,
    cohort: CohortName = None,
    curriculum: Annotated[str | None, Option(metavar="NAME", help=_CURRICULUM)] = None,
    yes: Yes = False,
) -> None:
    """Register a subject. Only the ID is needed."""
    _warn_if_hidden(curriculum)
    who = {"species": species, "sex": sex, "born": born, "curriculum": curriculum}
    body = {"weight": weight, "baseline": baseline, "floor": floor, "implant": implant}
    diet = {"restriction": restriction, "daily_water": daily_water, "cohort": cohort}
    _confirmed(
        lambda sure: subjects.add_subject(subject, sure=sure, virtual=False, **who | body | diet),
        yes,
    )
    print_change(subject, "added")


def change(
    subject: Id,
    species: Species = None,
    sex: Sex = None,
    born: Born = None,
    baseline: Baseline = None,
    floor: Floor = None,
    restriction: Restriction = None,
    daily_water: DailyWater = None,
    implant: Implant = None,
    cohort: CohortName = None,
    day: When = None,
    yes: Yes = False,
) -> None:
    """Change a subject's details, from now on or from the start of --date."""
    who = {"species": species, "sex": sex, "born": born, "baseline": baseline, "floor": floor}
    diet = {"restriction": restriction, "daily_water": daily_water}
    typed = who | diet | {"implant": implant, "cohort": cohort}
    found = _confirmed(
        lambda sure: subjects.change_subject(subject, sure=sure, day=day, **typed), yes
    )
    print_change(subject, "changed")
    if implant and not day and found.weights_on(date.today()):
        print("Today's earlier weights stay as they were. To change them too, add --date today.")


def weigh(
    subject: Id,
    weight: Annotated[list[str], Argument(metavar="GRAMS")],
    day: When = None,
    yes: Yes = False,
) -> None:
    """Record a weight, like 24.5 g."""
    found = _confirmed(partial(subjects.weigh, subject, " ".join(weight), day=day), yes)
    entry = found.of_kind("weight")[-1]
    print_change(
        subject, f"{entry.fields['grams']:g} g on {entry.day}", "weight", "implant", "WARNING"
    )


def water(
    subject: Id,
    volume: Annotated[list[str] | None, Argument(metavar="[VOLUME]")] = None,
    top_up: Annotated[bool, Option("--top-up", help="Just what it was still owed.")] = False,
    day: When = None,
    yes: Yes = False,
) -> None:
    """Record water given by hand, like 0.4 mL."""
    if top_up == bool(volume):
        raise BadInput("give either a volume, like 0.4 mL, or --top-up.")
    if top_up:
        if not (owed := subjects.day_of(subjects.get_subject(subject), read_day(day)).owed):
            raise BadInput(f"{subject} is owed no water on {read_day(day)}.")
        found = _confirmed(partial(subjects.give_water, subject, owed, day=day), yes)
    else:
        found = _confirmed(
            partial(subjects.give_water, subject, " ".join(volume or ()), day=day), yes
        )
    entry = found.of_kind("water")[-1]
    print_change(
        subject, f"{show_volume(entry.fields['microliters'])} given on {entry.day}", "today"
    )


def note(
    subject: Id, text: Annotated[list[str], Argument(metavar="TEXT")], day: When = None
) -> None:
    """Write a note in a subject's record."""
    subjects.note(subject, " ".join(text), day=day)
    print(f"{subject}: noted")
    print_warnings(subjects.get_subject(subject))


def undo(
    subject: Id,
    weight: Annotated[
        str | None, Option(metavar="GRAMS", help="The last weight of this amount instead.")
    ] = None,
    water: Annotated[
        str | None, Option(metavar="VOLUME", help="The last water of this amount instead.")
    ] = None,
) -> None:
    """Take back the last weight, water, note, free water, pause or resume."""
    entry = subjects.undo(subject, weight=weight, water=water)
    print_change(
        subject, f"took back, for {entry.day}: {describe_entry(entry)}", "weight", "WARNING"
    )


def merge(
    subject: Id,
    copies: Annotated[
        list[Path] | None,
        Argument(
            metavar="[COPY]...",
            help="A copy of its record or of its folder. Default: the copies beside its record.",
        ),
    ] = None,
) -> None:
    """Merge the copies of a record that a sync service has left."""
    done = subjects.merge(subject, copies or ())
    names = ", ".join(copy.name for copy in done.copies)
    print_change(subject, f"merged {names}", "weight", "WARNING", "today", "stage")
    for entry in done.added:
        print(f"  {'added':<9} {entry.day}: {describe_entry(entry)}")
    print(f"  {'kept in':<9} {done.kept_in}")
    for doubt in done.doubts:
        print(f"warning: {doubt}", file=sys.stderr)


def curricula(
    curriculum: Annotated[str | None, Argument(metavar="[CURRICULUM]", help=_CURRICULUM)] = None,
) -> None:
    """List the shipped curricula, or check one and show its stages."""
    if curriculum:
        _warn_if_hidden(curriculum)
        print_curriculum(subjects.load_curriculum(curriculum).checked())
    else:
        print_shipped()


def enroll(
    subject: Id,
    curriculum: Annotated[str, Argument(metavar="CURRICULUM", help=f'{_CURRICULUM} Or "none".')],
    stage: Annotated[str | None, Option(metavar="NAME", help="If not the first.")] = None,
) -> None:
    """Start a subject on a curriculum."""
    _warn_if_hidden(curriculum)
    leaves = curriculum == "none"
    subjects.enroll(subject, None if leaves else curriculum, stage)
    print_change(subject, "in no curriculum" if leaves else "enrolled", "stage")


def hold(subject: Id, reason: Reason = "held by hand") -> None:
    """Keep a subject at its stage, whatever its results."""
    subjects.hold(subject, reason)
    print_change(subject, "held", "stage")


def release(subject: Id, reason: Reason = "released by hand") -> None:
    """End a hold."""
    subjects.release(subject, reason)
    print_change(subject, "released", "stage")


def move(
    subject: Id, stage: Annotated[str, Argument(metavar="STAGE")], reason: Reason = "moved by hand"
) -> None:
    """Put a subject at another stage, earlier or later."""
    subjects.move(subject, stage, reason)
    print_change(subject, "moved", "stage")


def simulate(
    curriculum: Annotated[str, Argument(metavar="CURRICULUM", help=_CURRICULUM)],
    virtual: Annotated[
        str | None, Option(metavar="MODEL", help="Default: the curriculum's virtual subject.")
    ] = None,
    subject: Annotated[str | None, Option(metavar="ID", help="A new ID to file it under.")] = None,
    rig: RigFile = None,
    seed: Seed = None,
    days: Annotated[int, Option(metavar="N", min=1, help="When to give up.")] = 60,
) -> None:
    """Take a virtual subject through a whole curriculum."""
    from rig.session.launch import new_seed
    from rig.usecases.rehearse_curriculum import Rehearsal

    wiring, seed = load_rig(rig) if rig else None, new_seed() if seed is None else seed
    _warn_if_hidden(curriculum)
    rehearsal = Rehearsal(curriculum, subject, seed, wiring, virtual)
    found = rehearsal.subject
    print(f"{found.id}, seed {seed}, saved in {found.folder}")
    for now, session in rehearsal.run(days):
        if now.passed:
            print(f"         {now.reason}")
        if session:
            day = (session.day - found.entries[0].day).days + 1
            print(f"day {day:<4} {now.stage}: {describe_session(session)}", flush=True)
        else:
            print(f"{found.id} has reached: {now.stage}")


group = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
group.command("list")(list_subjects)
for command in (show, add, weigh, water, note, undo, merge):
    group.command()(command)
group.command("set")(change)
for care in (welfare.due, welfare.sheet, welfare.free_water, welfare.pause, welfare.resume):
    group.command()(care)
for staging in (curricula, enroll, hold, release, move, simulate):
    group.command()(staging)
