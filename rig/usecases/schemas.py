"""JSON Schemas for protocols and rig files, made from the tables that their readers use.

They are for completing keys in an editor. `rig check` finds far more.
"""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from hardware.boards import BOARDS
from hardware.camera.model import RULES
from rig.analysis.catalog import MEASURES
from rig.devices.kinds import INPUT_KINDS, MAX_ON, OUTPUT_KINDS, InputKind, OutputKind
from rig.files.text import replace_text
from rig.language import protocol, sounds, stimuli
from rig.language.actions import ACTIONS
from rig.language.options import OPTION_KEYS
from rig.language.parameters import PARAMETER_KEYS
from rig.language.sources import shipped_protocols
from rig.language.states import BRANCH_KEYS, ENTRY_KEYS
from rig.language.triggers import CALLED_TRIGGERS, DOTTED_TRIGGERS
from rig.storage.folders import writing
from rig.units import AmountKey, show_quantity
from rig.virtual.catalog import SHIPPED
from rig.wiring import cameras, rig_file, screens, speakers

PROTOCOL_SCHEMA, RIG_SCHEMA = "protocol.schema.json", "rig.schema.json"
Schema = dict[str, Any]


def write_schemas(folder: Path, names: Iterable[str] = (PROTOCOL_SCHEMA, RIG_SCHEMA)) -> list[Path]:
    """Write schemas into a folder, and return their paths."""
    makers, paths = {PROTOCOL_SCHEMA: protocol_schema, RIG_SCHEMA: rig_schema}, []
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for name in names:
            schema = {"$schema": "http://json-schema.org/draft-07/schema#", **makers[name]()}
            replace_text(folder / name, json.dumps(schema, indent=1) + "\n")
            paths.append(folder / name)
    return paths


def _keys(names: Iterable[str], known: Mapping[str, Schema] = {}) -> Schema:
    """If the value is a table, it has only these keys."""
    properties = {name: known.get(name, {}) for name in names}
    # To other YAML readers, `{do: give(water, drop)}` has a key `drop)` with no value.
    return {"properties": properties, "additionalProperties": {"type": "null"}}


def _each(schema: Schema) -> Schema:
    return {"additionalProperties": schema}


def _amounts(keys: Iterable[AmountKey]) -> dict[str, Schema]:
    def limits(key: AmountKey) -> str:
        low, high = (show_quantity(amount, key.dimension) for amount in (key.low, key.high))
        return f"From {low} to {high}."

    return {key.name: {"description": limits(key)} for key in keys}


def _by_kind(kinds: Mapping[str, Schema], default: str | None = None) -> Schema:
    """A table whose keys depend on its `kind`."""
    cases = [
        {
            "if": {
                "properties": {"kind": {"const": name}},
                "required": ["kind"] * (name != default),
            },
            "then": keys,
        }
        for name, keys in kinds.items()
    ]
    return {"properties": {"kind": {"enum": [*kinds]}}, "allOf": cases}


def rig_schema() -> Schema:
    """The schema of a rig file."""

    def device(kind: InputKind | OutputKind) -> Schema:
        known = _amounts([MAX_ON, *kind.amounts]) | {"active": {"enum": ["high", "low"]}}
        return _keys([*kind.keys, *(key.name for key in kind.amounts)], known)

    choices = {key: {"enum": [*words]} for key, words in screens.CHOICES.items()}
    licks = _keys(cameras.LICK_KEYS, _amounts(cameras.LICK_AMOUNTS) | {"rule": {"enum": [*RULES]}})
    known = {
        "board": {"examples": [*BOARDS]},
        "inputs": _each(_by_kind({n: device(kind) for n, kind in INPUT_KINDS.items()}, "switch")),
        "outputs": _each(_by_kind({n: device(kind) for n, kind in OUTPUT_KINDS.items()})),
        "cameras": _each(_keys(cameras.KEYS, _amounts(cameras.AMOUNTS) | {"licks": licks})),
        "screens": _each(_keys(screens.KEYS, _amounts(screens.AMOUNTS) | choices)),
        "speakers": _each(_keys(speakers.KEYS, _amounts(speakers.AMOUNTS))),
    }
    return {"title": "A rig file", **_keys(rig_file.KEYS, known | _amounts(rig_file.AMOUNTS))}


def _states() -> dict[str, Schema]:
    calls = [f"{verb}({', '.join(action.required)})" for verb, action in ACTIONS.items()]
    branch = _keys(BRANCH_KEYS, {"do": {"examples": calls}})
    branches = {"$ref": "#/definitions/branches"}
    heads = [f"{name}({', '.join(kind.arguments)})" for name, kind in CALLED_TRIGGERS.items()]
    patterns = [rf"\.({'|'.join(DOTTED_TRIGGERS)})$", rf"^({'|'.join(CALLED_TRIGGERS)}) *\("]
    known = dict.fromkeys(["then", *heads], branches)
    triggers = {"patternProperties": dict.fromkeys(patterns, branches)}
    return {
        "branches": branch | {"items": branch},
        "always": _keys(heads, known) | triggers,
        "state": _keys([*ENTRY_KEYS, *known], known | {"do": {"examples": calls}}) | triggers,
    }


def protocol_schema() -> Schema:
    """The schema of a protocol."""
    kinds = {"inputs": [*INPUT_KINDS], "outputs": [*OUTPUT_KINDS]}
    shown = _amounts(stimuli.AMOUNTS.values())
    known = {
        **{
            key: _each(_keys(names, {"kind": {"enum": kinds[key]}}))
            for key, names in protocol.NEED_KEYS.items()
        },
        "extends": {"examples": [*shipped_protocols()]},
        "parameters": _each(_keys(PARAMETER_KEYS)),
        "stimuli": _each(
            _by_kind({n: _keys(["kind", *keys], shown) for n, keys in stimuli.KEYS_BY_KIND.items()})
        ),
        "options": _each(_keys([*OPTION_KEYS, *protocol.OPTION_SECTIONS])),
        "sounds": _each(
            _by_kind({n: _keys(["kind", *keys]) for n, keys in sounds.KEYS_BY_KIND.items()})
        ),
        "hook": _keys(protocol.HOOK_KEYS),
        "states": _each({"$ref": "#/definitions/state"}),
        "always": {"allOf": [{"$ref": "#/definitions/always"}]},
        "virtual": {"examples": [*SHIPPED]},
        "measures": {"items": {"examples": [*MEASURES]}},
    }
    described = {
        key: {"description": about, **known.get(key, {})} for key, about in protocol.KEYS.items()
    }
    return {"title": "A Rig protocol", **_keys(described, described), "definitions": _states()}
