"""The cameras of a running session."""

import json
from functools import partial

from gui.model.background import in_background, make_timer
from gui.model.watched_session import WatchedSession
from gui.widgets.camera_panel import CameraPanel
from gui.widgets.controls import StatusLabel
from gui.widgets.layouts import TabbedPages
from hardware.camera.messages import Preview
from hardware.camera.model import Patch
from rig.services.control import client

_PICTURE_EVERY = 150  # ms


class SessionCameras(TabbedPages):
    """A page for each camera. It asks the session for pictures only while it is in sight."""

    def __init__(self, session: WatchedSession, names: list[str], status: StatusLabel) -> None:
        cameras = session.compiled.rig.cameras
        self.panels = {
            name: CameraPanel(cameras[name], "Use this patch", partial(self._move, name))
            for name in names
        }
        super().__init__(self.panels)
        self._session, self._status, self._asking = session, status, False
        make_timer(self, self._ask).start(_PICTURE_EVERY)

    def _ask(self) -> None:
        running, name = self._session.registration, list(self.panels)[self.currentIndex()]
        if running and self.isVisible() and not self._asking and not self._session.ended:
            self._asking = True
            ask = partial(client.send, running, f"picture {name}")
            in_background(self, ask, partial(self._show, name), self._cannot_show)

    def _show(self, name: str, answer: str) -> None:
        self._asking = False
        if fields := json.loads(answer):
            patch = fields["patch"] and Patch(*fields["patch"])
            self.panels[name].show_preview(Preview(**fields | {"patch": patch}))

    def _cannot_show(self, why: str) -> None:
        self._asking = False
        if self._session.phase in ("running", "paused"):
            self._status.problem(f"No picture: {why}")

    def _move(self, name: str, patch: Patch) -> None:
        def done(_: str) -> None:
            self._status.done(f"This session now uses {patch}. The rig file is unchanged.")

        self._session.order(f"patch {name}", self, done, self._status.problem, patch=str(patch))
