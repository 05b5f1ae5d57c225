"""Write a picture of each of a protocol's stimuli, as the rig's screens would show it."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from PIL import Image

from hardware.screen.model import Picture, Screen
from hardware.screen.still import still
from rig.compiler.compile import Compiled, compile_for
from rig.errors import BadInput
from rig.expressions.model import Values
from rig.language.model import Protocol
from rig.services.screen.service import screens_of
from rig.session.board_values import BoardValues, first_pictures
from rig.session.trial_queue import ATTEMPTS, TRIALS, TrialQueue
from rig.storage.folders import writing
from rig.wiring.model import Rig

_TRIALS = 20  # to look through for one on which a stimulus is plain to see
_USUAL_WIDTH, _USUAL_SHAPE = 1280, 10 / 16
_GAP = 12  # pixels between screens, and between a sequence's items
_SMALL_SCREEN = Screen(width=0.15, distance=0.08, resolution=(800, 480))


def write_previews(
    protocol: Protocol, wiring: Rig | None, folder: Path, seed: int, tell: Callable[[str], None]
) -> None:
    """Write NAME.png for each stimulus, and `tell` of each file and of what was assumed.

    Screens stand side by side by azimuth, and a sequence's items one under another.
    """
    if not protocol.stimuli:
        raise BadInput(f"{protocol.name} has no stimuli, so there is nothing to preview.")
    compiled = compile_for(protocol, wiring)
    screens = sorted(screens_of(compiled), key=lambda screen: screen.azimuth)
    if not compiled.rig.screens:
        screens = [_assumed_screen(protocol, wiring, screens[0], tell)]
    trials, board = list(_first_trials(compiled, seed)), BoardValues(protocol)
    for name, stimulus in protocol.stimuli.items():
        showings = [first_pictures(name, protocol.stimuli, values, board, 0) for values in trials]
        shown = max(showings, key=lambda pictures: min(each.contrast for each in pictures))
        used = [each for each in screens if not stimulus.screens or each.name in stimulus.screens]
        path = folder / f"{name}.png"
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            _sheet(shown, used).save(path)
        trial = f", on trial {showings.index(shown) + 1}" if len(set(showings)) > 1 else ""
        tell(f"{path}: {stimulus.kind} on {', '.join(screen.name for screen in used)}{trial}")


def _assumed_screen(
    protocol: Protocol, wiring: Rig | None, laptop: Screen, tell: Callable[[str], None]
) -> Screen:
    """The screen that a session would assume, unless there is no rig and the task needs a box."""
    needs = (*protocol.inputs.values(), *protocol.outputs.values())
    in_a_box = not wiring and any(not (need.optional or need.key) for need in needs)
    screen = _SMALL_SCREEN if in_a_box else laptop
    tell(
        f"No rig file describes the screen, so it is taken to be {screen.width * 1e3:g} mm wide "
        f"and {screen.distance * 100:g} cm from the eye."
    )
    return screen


def _first_trials(compiled: Compiled, seed: int) -> Iterator[Values]:
    queue = TrialQueue(compiled, seed)
    count = 1 if queue.hook else min(compiled.limit("trials") or 1, _TRIALS)  # a hook needs results
    for trial in range(1, int(count) + 1):
        drawn = queue.use(TRIALS) | queue.use(ATTEMPTS)
        yield compiled.protocol.values | drawn | {"trial": float(trial)}


def _resolution(screen: Screen) -> tuple[int, int]:
    shape = screen.height / screen.width if screen.height else _USUAL_SHAPE
    return screen.resolution or (_USUAL_WIDTH, round(_USUAL_WIDTH * shape))


def _sheet(pictures: Sequence[Picture], screens: Sequence[Screen]) -> Image.Image:
    sizes = [_resolution(screen) for screen in screens]
    row_height = max(high for _, high in sizes) + _GAP
    width = sum(wide + _GAP for wide, _ in sizes)
    sheet = Image.new("RGB", (width - _GAP, row_height * len(pictures) - _GAP))
    for row, picture in enumerate(pictures):
        left = 0
        for screen, size in zip(screens, sizes, strict=True):
            top = row * row_height + (row_height - _GAP - size[1]) // 2
            sheet.paste(still(picture, screen, size), (left, top))
            left += size[0] + _GAP
    return sheet
