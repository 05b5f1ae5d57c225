"""The `rig` command. It imports only the module of the command that was typed, to start fast."""

import atexit
import gc
import os
import sys
from collections.abc import Collection
from importlib import import_module
from typing import Annotated

import typer

from rig.errors import RigError
from rig.version import VERSION

# Each command's module in this package and its line in `rig --help`, in that page's order. The
# module has a function of the command's name, or a Typer `group` of subcommands.
_COMMANDS = {
    "demo": ("demo", "Run a whole action-timing session with a virtual rat, and write its report."),
    "list": ("catalog", "List the shipped protocols and virtual subjects."),
    "new": ("catalog", "Write a commented copy of a protocol, to edit."),
    "schema": ("catalog", "Write the JSON Schemas with which an editor completes keys."),
    "check": ("check", "Find a protocol's faults, and try it with a restless virtual subject."),
    "preview": ("preview", "Write a picture of each stimulus, as the screens would show it."),
    "simulate": ("simulate", "Run a session on the simulated board."),
    "sweep": ("sweep", "Simulate a protocol over parameters, traits and seeds."),
    "run": ("run", "Run a session on a real rig."),
    "replay": ("replay", "Run a logged session again through the twin, to confirm it."),
    "report": ("results", "Write a session's report, or several sessions' learning curves."),
    "export": ("results", "Write a session as an NWB file, or add it to a BIDS data set."),
    "align": ("results", "Map a session onto another recorder's clock."),
    "licks": ("licks", "Find the licks in a video, and write them as a table of inputs."),
    "init": ("box", "Write a commented rig file to start from."),
    "flash": ("box", "Put Rig's firmware on the board, and verify it."),
    "doctor": ("box", "Check a box before the animal goes in."),
    "calibrate": ("box", "Calibrate a valve by weight, or a light by meter."),
    "drop": ("water", "Give one drop, with no session."),
    "flush": ("water", "Hold a valve open to clear its line, with no session."),
    "control": ("control", "Pause, stop or change a running session."),
    "subject": ("subject", "Keep subjects' weights, water and stages."),
    "session": ("session", "Refile a session under the right subject, or void it."),
    "backup": ("backup", "Copy what is new in the data folder to a server, or verify the copy."),
}


def _print_version(asked: bool) -> None:
    if asked:
        print(f"rig {VERSION}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Run behavioral timing tasks on an Arduino, or on its simulated twin."""


def make_app(wanted: Collection[str] = _COMMANDS) -> typer.Typer:
    """Build the command line. A command that is not `wanted` is only listed, not imported."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    app.callback()(_options)
    for name, (source, summary) in _COMMANDS.items():
        members = vars(import_module(f"rig.cli.{source}")) if name in wanted else {}
        if "group" in members:
            app.add_typer(members["group"], name=name, help=summary)
        else:
            app.command(name, short_help=summary)(members[name] if members else lambda: None)
    return app


def _with_units_joined(words: list[str]) -> list[str]:
    """Join `--set ramp=2 s`, typed with no quotes, into one setting."""
    joined: list[str] = []
    for word in words:
        if joined[-2:-1] == ["--set"] and joined[-1][-1:].isdigit():
            from rig.units import find_unit

            if all(map(find_unit, word.split("/"))):
                word = f"{joined.pop()} {word}"
        joined.append(word)
    return joined


def _set_up_streams() -> None:
    """Make sure that any subject's letters can be printed.

    Windows would fill pipes and files in a code page, where all of Rig's own files are UTF-8.
    """
    use_utf8 = sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8" if use_utf8 else None, errors="backslashreplace")


def main() -> None:
    """Run the `rig` command, and tell any RigError in words."""
    atexit.register(gc.freeze)  # spares a last search of every object
    _set_up_streams()
    words = _with_units_joined(sys.argv[1:])
    if sys.platform == "win32":
        from rig.cli.wildcards import expand_paths

        words = expand_paths(words)
    try:
        typed = [word for word in words if not word.startswith("-")][:1]
        make_app(typed)(words, prog_name="rig")
    except RigError as error:
        print(error if error.place else f"rig: {error}", file=sys.stderr)
        sys.exit(error.status)
