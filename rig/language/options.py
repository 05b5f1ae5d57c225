"""A protocol's `options`: parts that it has only when they are switched on, by `--set NAME=yes`."""

from collections.abc import Collection, Mapping

from rig.errors import BadInput, Place
from rig.files.document import Node, Table, Text, as_flag, as_list, as_table, items, table, text

OPTION_KEYS = ("about", "value")  # beside the sections that it adds to
_LISTS = ("inputs", "outputs", "labels", "timers", "throughout", "measures", "do", "hold")


def options_of(document: Table) -> dict[Text, Table]:
    """The options that can still be switched on. A parameter of the same name comes first."""
    return {
        name: as_table(node, f'the option "{name}"', name.place)
        for name, node in document.section("options").items()
        if name not in document.section("parameters")
    }


def with_options(
    document: Table, settings: Mapping[str, str], sections: Collection[str]
) -> tuple[Table, dict[str, str]]:
    """The document with the options that are on written into it, and the other settings."""
    settings = dict(settings)
    for name, option in options_of(document).items():
        as_table(option, f'the option "{name}"', name.place, (*OPTION_KEYS, *sections))
        is_on = option.flag("value")
        if name in settings:
            place = Place(f"--set {name}")
            is_on = as_flag(text(settings.pop(name), place), f'"{name}"', place)
        # What is left of the document must read the same way again, with no settings.
        part = _without(option, *OPTION_KEYS)
        left = _without(document.section("options"), name)
        if not is_on:
            left[name] = _without(option, "value")
        document = table([*document.items(), (text("options", left.place), left)], document.place)
        document = _added(document, part, name) if is_on else document
    return document, settings


def _without(fields: Table, *keys: str) -> Table:
    return table((pair for pair in fields.items() if pair[0] not in keys), fields.place)


def _added(base: Table, part: Table, option: Text) -> Table:
    """Add to a table. Nothing is replaced, or an option would undo part of a lab's variant."""
    result = table(base.items(), base.place)
    for key, new in part.items():
        old: Node = base.find(key)
        if old is None or new is None:
            result[key] = new if old is None else old
        elif isinstance(old, Table) and isinstance(new, Table) and key != "do":
            result[key] = _added(old, new, option)
        elif key in _LISTS:
            result[key] = items([*as_list(old), *as_list(new)], old.place)
        else:
            raise BadInput(
                f'the option "{option}" can only add to a protocol, and {base.place_of(key)} has '
                f'"{key}" already.',
                key.place,
            )
    return result
