"""The step of setting up a box in which a camera is aimed, and its patch is placed."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt5 import sip
from PyQt5.QtWidgets import QWidget

from gui.model.room import Station
from gui.model.setup_jobs import SetupJobs
from gui.widgets.camera_panel import CameraPanel
from gui.widgets.controls import StatusLabel, button
from gui.widgets.layouts import STRETCH, hbox, vbox
from hardware.camera.messages import Preview
from hardware.camera.model import Camera, Patch
from rig.box.cameras import save_patch, watch_camera
from rig.box.jobs import Cancelled
from rig.wiring.model import Rig


class CameraSetup(QWidget):
    """Shows a camera with no session, and saves its patch in the rig file."""

    def __init__(self, jobs: SetupJobs, station: Station, camera: Camera) -> None:
        super().__init__()
        self._jobs, self._station, self._name = jobs, station, camera.name
        self._saved: Patch | None = None
        self.panel, self.status = CameraPanel(camera, "Save the patch", self._save), StatusLabel()
        heading = hbox(button("Show the picture", self._watch), (self.status, 1), STRETCH)
        self.setLayout(vbox(heading, (self.panel, 1)))

    def _watch(self) -> None:
        def work(wiring: Rig) -> str:
            with suppress(Cancelled):
                for preview in watch_camera(wiring, self._name, lambda: self._saved):
                    self._jobs.raise_if_cancelled()
                    self._jobs.post(partial(self._show, preview))
            return "The camera is closed."

        self._saved = None
        self._jobs.run(self._station, "Showing the camera. Stop this before a session", work)

    def _show(self, preview: Preview) -> None:
        if not sip.isdeleted(self):  # another box may have been chosen meanwhile
            self.panel.show_preview(preview)

    def _save(self, patch: Patch) -> None:
        assert self.panel.preview
        with self.status.showing_errors():
            save_patch(Path(self._station.box.rig_file), self._name, patch, self.panel.preview.size)
            self._saved = patch
            self.panel.show_preview(replace(self.panel.preview, patch=patch))
            self.status.done(f"The rig file now has the patch {patch}.")
