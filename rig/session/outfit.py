"""The attachments that a session needs, given its protocol and its rig."""

from rig.compiler.compile import Compiled
from rig.session.attachment import Attachment


def outfit(
    compiled: Compiled, live: bool = True, window: bool = True, screen: int | None = None
) -> list[Attachment]:
    """`live` is on the wall clock. Without `window`, a screen only logs what it would show.
    `screen` is the display to use, if not the rig file's."""
    attachments: list[Attachment] = []
    if compiled.has_window:
        from rig.screen.attach import screen_attachments

        attachments += screen_attachments(compiled, window, screen)
    if live:
        from rig.control.server import ControlServer

        attachments.append(ControlServer())
    if live and compiled.rig.lsl:
        from rig.export.lsl import Markers

        attachments.append(Markers(compiled.rig.name))
    return attachments
