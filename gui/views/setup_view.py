"""The Set-up page: add boxes, and flash, test and calibrate each."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt5.QtWidgets import QWidget

from gui.model.boxes import BOARD, GUEST, SIMULATED
from gui.model.room import Room, Station
from gui.model.setup_jobs import SetupJobs
from gui.widgets.box_test_panel import BoxTestPanel
from gui.widgets.calibration_panel import CalibrationPanel
from gui.widgets.camera_setup import CameraSetup
from gui.widgets.controls import ElidedLabel, Label, NameList, StatusLabel, button
from gui.widgets.layouts import STRETCH, TabbedPages, clear_layout, container, hbox, panel, vbox
from gui.widgets.new_box_form import NewBoxForm
from gui.widgets.question import QuestionBar
from gui.widgets.reports import open_file
from rig.box import firmware
from rig.wiring.model import Rig

_FLASHING = (
    "This puts Rig's firmware on the board, and verifies it. A board needs it once, and again "
    "after some upgrades of Rig.\n\nSwitch lasers off first: the pins float meanwhile."
)


class SetupView(QWidget):
    """The list of boxes, beside the chosen box's set-up steps or the form for a new one."""

    def __init__(self, room: Room) -> None:
        super().__init__()
        self.room, self.jobs = room, SetupJobs(self)
        self.station: Station | None = None
        self.names = NameList()
        self.names.ensurePolished()  # else the first rows are measured without the theme
        self.names.currentRowChanged.connect(self._choose)
        self._title, self._about = ElidedLabel("title"), Label(role="muted", wrap=True)
        self.status, self.question = StatusLabel(), QuestionBar()
        self._body = vbox()
        self._cancel = button("■ Stop", self.jobs.cancel, "danger")
        self._cancel.hide()
        edit, reload = button("Edit the rig file", self._edit), button("Reload", self._reload)
        self._file_buttons = container(hbox(edit, reload))
        remove = button("Remove", self._ask_to_remove)
        heading = hbox((self._title, 1), self._file_buttons, remove)
        foot = hbox((self.status, 1), self._cancel)
        page = vbox(heading, self._about, (self._body, 1), self.question, foot)
        self._page = panel(page, margin=14)
        self.form = NewBoxForm(room, self._added)
        side = panel(vbox((self.names, 1), button("Add a box", self.show_form)), margin=8)
        side.setFixedWidth(200)
        self.setLayout(hbox(side, (self._page, 1), (self.form, 1)))
        self.jobs.progressed.connect(partial(self._show_job, self.status.say))
        self.jobs.done.connect(partial(self._show_job, self.status.done))
        self.jobs.failed.connect(partial(self._show_job, self.status.problem))
        room.rearranged.connect(self._relist)
        self._relist()
        self.names.setCurrentRow(0)
        self._choose(self.names.currentRow())

    def _stations(self) -> list[Station]:
        return [station for station in self.room.stations if station.box.kind != GUEST]

    def _relist(self) -> None:
        stations = self._stations()
        chosen = stations.index(self.station) if self.station in stations else -1
        self.names.offer((station.box.name for station in stations), chosen)

    def show_form(self) -> None:
        """Show the form that adds a box."""
        self.names.setCurrentRow(-1)
        self._choose(-1)

    def _added(self, station: Station) -> None:
        self.names.setCurrentRow(self._stations().index(station))

    def _reload(self) -> None:
        self._choose(self.names.currentRow())

    def _choose(self, row: int) -> None:
        self.jobs.cancel()  # its Stop button is about to go out of sight
        station = self.station = self._stations()[row] if row >= 0 else None
        self.form.setVisible(not station)
        self._page.setVisible(bool(station))
        self.status.say()
        self.question.hide()
        clear_layout(self._body)
        if not station:
            return
        self._title.setText(station.box.name)
        self._file_buttons.setVisible(station.box.kind == BOARD)
        simulated = station.box.kind == SIMULATED
        kind = "A simulated box" if simulated else "This computer, with no board,"
        self._about.setText(station.box.rig_file or f"{kind} needs no setting up.")
        wiring = None
        with self.status.showing_errors():
            wiring = station.box.load_wiring()
        if wiring and wiring.board.physical:
            self._body.addWidget(self._make_steps(station, wiring))
        else:
            self._body.addStretch(1)

    def _make_steps(self, station: Station, wiring: Rig) -> QWidget:
        flash = hbox(button("Flash the firmware", partial(self._flash, station), "main"), STRETCH)
        steps = {
            "1  Flash": container(vbox(Label(_FLASHING, wrap=True), flash, STRETCH, gap=16)),
            "2  Test": BoxTestPanel(self.jobs, station, wiring, self.question),
            "3  Calibrate": CalibrationPanel(self.jobs, station, wiring, self.question),
        }
        for name, camera in wiring.cameras.items():
            steps[f"Camera {name}"] = CameraSetup(self.jobs, station, camera)
        pages = TabbedPages(steps)
        return container(vbox(hbox(pages.tabs, STRETCH), (pages, 1), gap=14))

    def _flash(self, station: Station) -> None:
        def work(wiring: Rig) -> str:
            done = firmware.flash(wiring, None, self.jobs.progress)
            if not wiring.board_id:
                firmware.save_board_id(Path(station.box.rig_file), done.board_id)
            return (
                f"Firmware version {done.firmware} is written, verified and running. "
                f"This box's board has the ID {done.board_id}."
            )

        self.jobs.run(station, "Flashing", work)

    def _show_job(self, show: Callable[[str], None], text: str) -> None:
        show(text)
        self._cancel.setVisible(bool(self.jobs.station))

    def _edit(self) -> None:
        if self.station and open_file(Path(self.station.box.rig_file)):
            self.status.say("Save the file in its editor, and then press Reload.")
        else:
            self.status.problem("No editor would open the rig file. Open it from its folder.")

    def _in_use(self, station: Station) -> bool:
        if busy := station.live or station.in_setup:
            self.status.problem(f"{station.box.name} is in use. Stop that first.")
        return busy

    def _ask_to_remove(self) -> None:
        if self.station and not self._in_use(self.station):
            question = "Take this box out of the room? Its rig file and its sessions are kept."
            self.question.ask(question, {"Take it out": self._remove, "No": None})

    def _remove(self) -> None:
        if self.station and not self._in_use(self.station):
            self.room.clear(self.station)
            self.room.remove(self.station)
            self.show_form()
