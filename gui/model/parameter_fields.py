"""A protocol's parameters as a form needs them, and which of them an error is about."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from gui.model.error_text import error_text
from rig.errors import RigError
from rig.expressions.evaluate import show_value
from rig.language.model import Parameter, Protocol
from rig.language.options import options_of
from rig.services.control.orders import checked_change
from rig.storage.stored_session import open_session
from rig.units import unit_of

WHOLE_FORM = ""  # in place of a field's name
_Check = Callable[[Mapping[str, str]], object]  # raises RigError for bad settings
_LIMITS = {
    "trials": ("a whole number", "The session ends after this many trials."),
    "duration": ("in s, min or h", "The session ends after this long."),
    "water_ceiling": ("in uL or mL", "The board gives no water beyond this."),
}


@dataclass(frozen=True)
class Field:
    """One line of a parameter form: its name, value, allowed range and description."""

    name: str
    text: str
    allowed: str
    about: str
    choices: tuple[str, ...] = ()


def fields_of(protocol: Protocol, changed: Mapping[str, str] | None = None) -> list[Field]:
    """The fields for a protocol's parameters and limits.

    For a running session, `changed` has the values that were changed so far. Of its limits, only
    `trials` is offered.
    """
    found = []
    for name, parameter in protocol.parameters.items():
        low, high = (_show_end(end, parameter) for end in (parameter.min, parameter.max))
        if low and high:
            allowed = f"{low} to {high}"
        elif low or high:
            allowed = f"{low} or more" if low else f"up to {high}"
        else:
            allowed = f"in {unit}" if (unit := unit_of(parameter.type.dimension)) else ""
        choices = () if parameter.type.many else parameter.choices
        as_written = not (choices or parameter.type.many)
        text = str(parameter.text) if as_written else show_value(parameter.value, parameter.type)
        found.append(Field(str(name), text, allowed, " ".join(parameter.about.split()), choices))
    for name, option in options_of(protocol.document).items() if changed is None else ():
        about = " ".join((option.optional_text("about") or "").split())
        found.append(Field(str(name), "no", "", about, ("no", "yes")))
    for name in _LIMITS if changed is None else ["trials"]:
        found.append(Field(name, str(protocol.document.find(name) or ""), *_LIMITS[name]))
    return [replace(field, text=(changed or {}).get(field.name, field.text)) for field in found]


def _show_end(end: float | None, parameter: Parameter) -> str | None:
    if end is None:
        return None
    if str(parameter.text).endswith("%"):
        return f"{end * 100:g}%"
    return show_value(end, replace(parameter.type, many=False))


def problems_with(settings: Mapping[str, str], check: _Check) -> dict[str, str]:
    """Check the settings, and give each error under the name of the setting that causes it."""
    problems = {name: "Give a value." for name, text in settings.items() if not text}
    left = {name: text for name, text in settings.items() if text}
    while error := _error(left, check):
        place = error.place.file.removeprefix("--set ") if error.place else ""
        needed = (name for name in left if str(_error(_without(left, name), check)) != str(error))
        cause = place if place in left else next(needed, WHOLE_FORM)
        problems[cause] = error_text(RigError(error.message) if cause else error)
        if not cause:
            break
        del left[cause]
    return problems


def problems_in_change(
    folder: Path, changed: Mapping[str, str], settings: Mapping[str, str]
) -> dict[str, str]:
    """The errors in a change to a running session, on top of its earlier changes."""
    compiled = open_session(folder).compiled
    return problems_with(settings, lambda typed: checked_change(compiled, {**changed, **typed}))


def _without(settings: Mapping[str, str], name: str) -> dict[str, str]:
    return {other: text for other, text in settings.items() if other != name}


def _error(settings: Mapping[str, str], check: _Check) -> RigError | None:
    try:
        check(settings)
    except RigError as error:
        return error
    return None
