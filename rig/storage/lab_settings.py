"""lab.yaml in the data folder: where backups go, and which broker gets the sessions' status."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from rig.errors import BadInput
from rig.files.document import Table, as_table, read_document
from rig.files.text import read_text
from rig.storage.folders import data_folder

PASSWORD_VARIABLE = "RIG_MQTT_PASSWORD"
_BROKER_KEYS = ("host", "port", "topic", "tls", "ca_file", "username", "password_file")


@dataclass(frozen=True)
class Broker:
    """An MQTT broker, and how to log in to it."""

    host: str
    port: int
    topic: str = "rig"
    tls: bool = False
    ca_file: Path | None = None
    username: str | None = None
    password_file: Path | None = None

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"

    def password(self) -> str | None:
        """Read the password, from its file or else from the environment."""
        if self.password_file:
            return read_text(self.password_file, 1000).strip("\n")
        return os.environ.get(PASSWORD_VARIABLE)


def settings_file() -> Path:
    """The file of settings: $RIG_LAB_FILE, or lab.yaml in the data folder."""
    return Path(os.environ.get("RIG_LAB_FILE") or data_folder() / "lab.yaml").expanduser()


def has_settings() -> bool:
    """Whether there is such a file, or should be."""
    return bool(os.environ.get("RIG_LAB_FILE")) or os.path.exists(settings_file())


def _read() -> Table:
    path = settings_file()
    if not has_settings():
        return Table()
    if not re.search(r"^\s*[^#\s]", read_text(path, 100_000), re.MULTILINE):  # all commented out
        return Table()
    document = read_document(path)
    return as_table(document, path.name, document.place, ("backup", "mqtt"))


def _path(section: Table, key: str) -> Path | None:
    if key not in section:
        return None
    written = section.text(key)
    if not (path := Path(os.path.expanduser(written))).is_absolute():
        raise BadInput(f'"{key}" needs a whole path, and "{written}" is none here.', written.place)
    return path


def backup_destination() -> Path | None:
    """The folder that is backed up to after each session, if there is one."""
    return _path(_read(), "backup")


def status_broker() -> Broker | None:
    """The broker that sessions publish their status to, if there is one."""
    if "mqtt" not in (document := _read()):
        return None
    cure = f"Set {PASSWORD_VARIABLE}, or give a password_file outside the data folder."
    if "password" in (section := document.section("mqtt")):
        raise BadInput(f"a password must not be kept here. {cure}", section.place_of("password"))
    section = document.section("mqtt", _BROKER_KEYS)
    host, topic = section.text("host"), section.optional_text("topic")
    if not re.fullmatch(r"[\w-]+(\.[\w-]+)*\.?|[\da-fA-F]*:[\da-fA-F]*:[\da-fA-F:]*", host[:254]):
        raise BadInput('"host" is a name or an address alone, with no port or login.', host.place)
    if topic is not None and not re.fullmatch(r"[\w-]+(/[\w-]+)*", topic):
        raise BadInput('"topic" is made of words, with "/" between them.', topic.place)
    ca_file, password_file = _path(section, "ca_file"), _path(section, "password_file")
    if not (tls := section.flag("tls", bool(ca_file))) and ca_file:
        raise BadInput('"ca_file" needs "tls: true".', section.place_of("tls"))
    port = section.optional_text("port") or ("8883" if tls else "1883")
    if not (port.isdecimal() and 0 < int(port[:6]) < 65536):
        raise BadInput('"port" is a number from 1 to 65535.', section.place_of("port"))
    username, place = section.optional_text("username"), section.place_of("password_file")
    if password_file and password_file.resolve().is_relative_to(data_folder().resolve()):
        raise BadInput(f"a password must not be kept with the data. {cure}", place)
    if password_file and not username:
        raise BadInput('"password_file" needs a "username".', place)
    return Broker(host, int(port), topic or "rig", tls, ca_file, username, password_file)
