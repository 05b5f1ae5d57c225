"""Start a lab's own protocol from a commented copy of another."""

import re
import shutil
from pathlib import Path

from rig.errors import BadInput, Place
from rig.files.document import Table, Text, dump_document, read_document, table
from rig.files.text import read_text
from rig.language.measures import lab_file, measure_entries
from rig.language.protocol import KEYS, load_protocol
from rig.language.sources import FIRST_PROTOCOLS, find_protocol, read_with_parents
from rig.storage.folders import writing
from rig.storage.recorder import copy_python
from rig.usecases.schemas import PROTOCOL_SCHEMA, write_schemas

_MAX_BYTES = 10_000_000


def write_new_protocol(name: Path, source: str) -> list[Path]:
    """Copy a protocol, with the files that it names and a schema. Returns what it wrote.

    What the source `extends` is written out, so that the copy stands alone. No file is replaced.
    """
    path = name if name.suffix in (".yaml", ".yml") else Path(f"{name}.yaml")
    if path.stem in FIRST_PROTOCOLS:
        raise BadInput(f'"{path.stem}" would mean the shipped protocol. Choose another name.')
    if path.exists():
        raise BadInput("this file exists already. Choose another name.", Place(str(path)))
    load_protocol(source)  # a copy of a broken file would only move its errors
    original = find_protocol(source)
    document = read_with_parents(original)
    if "extends" in read_document(original):
        text = "".join(dump_document(table([pair], document.place)) for pair in document.items())
    else:
        text = read_text(original, _MAX_BYTES)
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        copies = {path.parent / written: file for written, file in _python_files(document).items()}
        for copy, file in copies.items():
            copy_python(file, copy)
        media = {path.parent / written: file for written, file in _media_files(document).items()}
        for copy, file in media.items():
            if not copy.exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                copies[copy] = shutil.copyfile(file, copy)
        write_schemas(path.parent, [PROTOCOL_SCHEMA])
        with path.open("x", encoding="utf-8") as opened:
            opened.write(_commented(text, original.stem, path.name))
    return [path, *copies, path.parent / PROTOCOL_SCHEMA]


def _python_files(document: Table) -> dict[str, Path]:
    """The hook's file and the lab's measures, by their paths as written."""
    files = {}
    hook = document.find("hook")
    if isinstance(hook, Table) and isinstance(written := hook.find("file"), Text):
        files[str(written)] = Path(written.place.file).parent / written
    for name, _ in measure_entries(document):
        if file := lab_file(name):
            files[name.rpartition(":")[0]] = file
    return files


def _media_files(document: Table) -> dict[str, Path]:
    """The images and the sound files, by their paths as written."""
    nodes = (*document.section("stimuli").values(), *document.section("sounds").values())
    files = filter(None, (node.optional_text("file") for node in nodes if isinstance(node, Table)))
    return {str(written): Path(written.place.file).parent / written for written in files}


def _commented(text: str, source: str, name: str) -> str:
    """The text with a heading, and with a line over each top-level key that says what it is."""
    lines = [
        f"# yaml-language-server: $schema={PROTOCOL_SCHEMA}",
        f"# A copy of {source}. After each change, run `rig check {name}`.",
    ]
    for line in text.splitlines():
        if line in lines[:1] or line.startswith("# A copy of ") or line[2:] in KEYS.values():
            continue  # from an earlier `rig new`
        if (key := re.match(r"(\w+) *:", line)) and key[1] in KEYS:
            lines += [""] * bool(lines[-1]) + [f"# {KEYS[key[1]]}"]
        lines.append(line)
    return "\n".join(lines) + "\n"
