"""frames.tsv: each frame on which a stimulus that follows the board was new or different."""

from hardware.screen.model import Picture
from rig.language.stimuli import FOLLOWING, keys_of
from rig.storage.rows import as_cell, show_number

FILE = "frames.tsv"
HEADER = "\t".join(("time", "trial", "screen", "stimulus", *FOLLOWING, "text")) + "\n"


def format_frame(time: float, trial: int, screen: str, picture: Picture) -> str:
    """A line of frames.tsv. A key that this kind of stimulus does not have is empty."""
    keys = keys_of(picture.kind)
    amounts = (show_number(getattr(picture, key) if key in keys else None) for key in FOLLOWING)
    cells = (as_cell(screen), picture.name, *amounts, as_cell(picture.text))
    return "\t".join((f"{time:.6f}", str(trial), *cells)) + "\n"
