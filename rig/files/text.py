"""Text files, in whatever encoding an editor or a spreadsheet left them."""

import codecs
import os
from pathlib import Path

from rig.errors import BadInput, Place
from rig.files.disk import open_to_read, remove_leftover, retry_while_held, sync_file

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACES = str.maketrans(dict.fromkeys("\u00a0\u202f\u2009\u2007", " "))


def read_text(path: Path, most_bytes: int) -> str:
    """Read a file's text, with plain newlines and plain spaces."""
    place = Place(str(path))
    try:
        with open_to_read(path) as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise BadInput(f"cannot read this file: {error.strerror}.", place) from error
    if len(data) > most_bytes:
        raise BadInput(f"larger than the limit of {most_bytes:,} bytes for such a file.", place)
    try:
        text = _decode(data)
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise BadInput("this is not a text file. Save it as plain text, in UTF-8.", place)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text if text.isascii() else text.translate(_SPACES)


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if 0 in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Outside comments and descriptions, Rig's files need only µ and °, which the Windows
        # code pages agree on.
        return data.decode("cp1252", errors="replace")


def replace_text(path: Path, text: str) -> None:
    """Write a file so that a crash leaves either the old text or the new."""
    temporary = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with temporary.open("w", encoding="utf-8", newline="\n") as file:
            file.write(text)
            file.flush()
            sync_file(file.fileno())
        retry_while_held(lambda: temporary.replace(path))
    finally:
        remove_leftover(temporary)
