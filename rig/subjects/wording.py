"""A subject and its record in a few words, the same at the terminal as in the console."""

from collections.abc import Callable, Collection, Mapping
from datetime import date
from pathlib import Path
from typing import Any

from rig.subjects import PastSession, Subject, day_of, today
from rig.subjects.parsing import show_volume
from rig.subjects.record import Entry

# What a subject's history lists, beside its days.
HISTORY_KINDS = (
    *("changed", "note", "enrolled", "stage", "hold", "release", "override", "undo"),
    *("free_water", "pause", "resume", "void", "unvoid", "refiled_out", "refiled_in"),
)
_CORRECTIONS = {
    "void": "voided: {reason}",
    "unvoid": "counts again: {reason}",
    "refiled_out": "refiled to {to}: {reason}",
    "refiled_in": "refiled from {from}: {reason}",
}
_AMOUNTS: dict[str, Callable[[float], str]] = {  # the details that are numbers
    "baseline": lambda grams: f"baseline to {grams:g} g",
    "floor": lambda share: f"floor to {share * 100:g}%",
    "implant": lambda grams: f"implant to {grams:g} g",
    "daily_water": lambda microliters: f"daily water to {microliters / 1000:g} mL",
    "water_per_kg": lambda milliliters: f"daily water to {milliliters:g} mL/kg",
}


def describe_details(subject: Subject) -> dict[str, str]:
    """Who a subject is, its weight and its diet, each as a label and a line of text."""
    details, weight = subject.details, subject.weight_by()
    born = f"born {details.born}" if details.born else None
    cohort = details.cohort and f"cohort {details.cohort}"
    who = filter(None, ("virtual" * subject.virtual, details.species, details.sex, born, cohort))
    lines = {"subject": ", ".join(who)}
    if details.baseline:
        least = f"{details.floor * details.baseline:.4g} g ({details.floor * 100:g}%)"
        lines["weight"] = f"baseline {details.baseline:g} g, floor {least}"
        if weight:
            *earlier, last = (
                f"{grams:g} g ({grams / details.baseline:.1%})"
                for grams in subject.weights_on(weight.day)
            )
            before = f", after {' and '.join(earlier)} that day" if earlier else ""
            lines["weight"] = f"{last} on {weight.day}{before}; {lines['weight']}"
    if details.implant:
        lines["implant"] = f"{details.implant:g} g, which is taken off each weight"
    if underweight := subject.under_floor():
        lines["WARNING"] = f"{underweight}. A session needs --override."
    if details.restriction == "water":
        least = show_volume(details.daily_water) if details.daily_water else "weigh it first"
        least = f"{details.water_per_kg:g} mL/kg ({least})" if details.water_per_kg else least
        lines["diet"] = f"water-restricted, at least {least} a day"
    elif not details.is_person and not subject.virtual:
        diet = "food-restricted" if details.restriction == "food" else "not restricted"
        lines["diet"] = f"{diet}, so no top-up is owed"
    if details.restriction != "none" and (relief := subject.break_on(date.today())):
        lines["diet"] = f"{lines.get('diet', '')}; {describe_entry(relief)}"
    return {label: value for label, value in lines.items() if value}


def describe_today(
    subject: Subject, stage_label: str = "stage", labels: Collection[str] = ()
) -> dict[str, str]:
    """Today's water and stage. With `labels`, only those are worked out."""
    lines = {}
    if not subject.details.is_person and (not labels or "today" in labels):
        day = day_of(subject)
        owed = "" if day.owed is None else f", {show_volume(day.owed)} still owed"
        owed += f", none owed ({day.excused})" if day.excused else ""
        earned = f"{show_volume(day.earned)} earned"
        if day.not_drunk:
            earned += f" ({show_volume(day.not_drunk)} more was not drunk: no lick followed it)"
        lines["today"] = f"{earned}, {show_volume(day.given)} given{owed}"
    if (not labels or stage_label in labels) and (now := today(subject)):
        protocol = f" ({Path(now.protocol).stem})" if now.protocol else ""
        lines[stage_label] = f"{now.stage} of {now.curriculum}{protocol}: {now.reason}"
    return lines


def describe_water(session: PastSession) -> str:
    """A session's water, and how much of it was not drunk."""
    left = sum(session.daily_not_drunk)
    return show_volume(session.water) + f" ({show_volume(left)} not drunk)" * bool(left)


def describe_session(session: PastSession) -> str:
    """A session's protocol, trials, water and ending, in one line."""
    if session.ended in ("running", "missing"):
        return f"{session.protocol}, {session.ended}: {session.folder}"
    words = f"{session.protocol}, {session.trials} trials"
    words += f", {describe_water(session)}" if session.water else ""
    words += f", broken sensor ({session.broken_sensors[0]})" if session.broken_sensors else ""
    words += f", void ({session.void})" if session.void else ""
    return words if session.ended == "completed" else f"{words}, {session.ended}"


def describe_entry(entry: Entry) -> str:
    """An entry of the record, in one line."""
    fields = entry.fields
    match entry.kind:
        case "weight":
            return f"{fields['grams']:g} g"
        case "water" if "valve" in fields:
            return f"a drop of {fields['microliters']:g} uL in {fields.get('box')}"
        case "water":
            return f"{show_volume(fields['microliters'])} of water"
        case "note":
            return " ".join(fields["text"].split())
        case "changed":
            return "set " + ", ".join(_describe_changes(fields["details"]))
        case "free_water":
            return f"free water through {fields['until']}"
        case "pause":
            through = f" through {fields['until']}" if fields["until"] else ""
            return f"restriction paused{through}: {fields['reason']}"
        case "resume":
            return "restriction resumed"
        case "void" | "unvoid" | "refiled_out" | "refiled_in":
            done = _CORRECTIONS[entry.kind].format_map(fields)
            return f"session of {fields['started'][:16].replace('T', ' ')} {done}"
        case "enrolled":
            return f"enrolled in {fields['curriculum'] or 'no curriculum'}"
        case "stage":
            return f"to stage {fields['stage']}: {fields['reason']}"
        case "session" | "result":
            return f"the {'start' if entry.kind == 'session' else 'end'} of a session"
        case "undo":
            why = f" ({fields['reason']})" if "reason" in fields else ""
            return f"took back: {_describe_undone(entry)}{why}"
    return f"{entry.kind}: {fields['reason']}" if "reason" in fields else entry.kind


def _describe_changes(details: Mapping[str, Any]) -> list[str]:
    return [
        _AMOUNTS[key](new) if key in _AMOUNTS else f"{key} to {'unknown' if new is None else new}"
        for key, new in details.items()
        if new is not None or key not in _AMOUNTS
    ]


def _describe_undone(undo: Entry) -> str:
    undone = undo.fields["entry"]
    try:
        words = describe_entry(undo._replace(kind=undone["kind"], fields=undone))
    except (KeyError, TypeError, ValueError):  # a line that was typed by hand
        return str(undone.get("kind"))
    return f"{words}, of {undone.get('day')}"
