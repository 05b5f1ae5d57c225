"""The `rig preview` command."""

from pathlib import Path
from typing import Annotated

from typer import Option

from rig.cli.options import ProtocolName, RigFile, Settings, parse_settings
from rig.language.protocol import load_protocol
from rig.usecases.preview import write_previews
from rig.wiring import USUAL_RIG
from rig.wiring.rig_file import load_rig

_OUT = "The folder for the pictures. Default: PROTOCOL-preview, in this folder."


def preview(
    protocol: ProtocolName,
    rig: RigFile = None,
    settings: Settings = None,
    seed: Annotated[int, Option(metavar="N", min=0, help="For the random draws.")] = 1,
    out: Annotated[Path | None, Option(metavar="DIR", help=_OUT)] = None,
) -> None:
    """Write a picture of each stimulus, as the rig's screens would show it. No window opens."""
    loaded = load_protocol(protocol, parse_settings(settings))
    if rig is None and USUAL_RIG.is_file():
        rig = USUAL_RIG
        print(f"Using the rig file {rig.absolute()}.")
    wiring = load_rig(rig) if rig else None
    write_previews(loaded, wiring, out or Path(f"{loaded.name}-preview"), seed, print)
