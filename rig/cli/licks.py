"""`rig licks`."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rig.cli.prompts import progress_bar
from rig.errors import RigError

_READING = "Reading the video"


def licks(
    video: Annotated[Path, Argument(metavar="VIDEO", help="A session's video, or any other.")],
    patch: Annotated[
        str | None,
        Option(metavar="X,Y,W,H", help="Where the tongue shows. Default: the session's patch."),
    ] = None,
    rule: Annotated[
        str | None, Option(metavar="NAME", help="auto (the default), bright, dark or yu.")
    ] = None,
    level: Annotated[
        str | None, Option(metavar="GRAY", help="For bright or dark: a fixed threshold, like 125.")
    ] = None,
    ratio: Annotated[
        str | None, Option(metavar="SHARE", help="For yu: the threshold. Default: 90%.")
    ] = None,
    below: Annotated[
        str | None, Option(metavar="PIXELS", help="For yu: to the second patch. Default: 15.")
    ] = None,
    name: Annotated[
        str | None, Option("--input", metavar="NAME", help="The input's name. Default: lick.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Default: NAME_licks.tsv, beside the video.")
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace an earlier table.")] = False,
) -> None:
    """Find the licks in a video. Write a table of inputs, and a picture to check them by."""
    from rig.usecases.licks import find_licks

    typed = {"patch": patch, "rule": rule, "level": level, "ratio": ratio, "below": below}
    options = {key: value for key, value in (typed | {"input": name}).items() if value is not None}
    with progress_bar(_READING) as bar:
        found = find_licks(video, options, out, force, partial(bar, _READING))
    for warning in found.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if not found.table:
        raise RigError(
            f"the patch shows no licks in {found.frames:,} frames, so no table was written. See "
            f"whether it is on the tongue's path, in {found.picture}"
        )
    clock = "on the session's clock" if found.on_session_clock else "from the first frame"
    print(f"{found.count:,} lick{'s' * (found.count != 1)} in {found.frames:,} frames")
    print(f"  table     {found.table}, in seconds {clock}\n  picture   {found.picture}")
