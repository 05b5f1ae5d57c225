"""Drops and flushes in a box that has no session."""

from collections.abc import Callable
from functools import partial

from PyQt5.QtGui import QShowEvent
from PyQt5.QtWidgets import QWidget

from gui.model.background import in_background
from gui.model.boxes import BOARD
from gui.model.room import Room, Station
from gui.model.setup_jobs import SetupJobs
from gui.widgets.controls import Dropdown, Label, StatusLabel, button, text_field
from gui.widgets.layouts import STRETCH, container, hbox, titled, vbox
from gui.widgets.question import QuestionBar
from rig import subjects
from rig.box import water
from rig.box.jobs import Box
from rig.devices.model import Output
from rig.errors import BadInput
from rig.wiring.model import Rig

_NOBODY = "No subject"


class WaterPanel(QWidget):
    """Does what `rig drop` and `rig flush` do."""

    def __init__(self, room: Room) -> None:
        super().__init__()
        self._room, self.jobs = room, SetupJobs(self)
        self._loaded: tuple[Station, Rig] | None = None
        self._box, self._valve, self._subject = Dropdown(), Dropdown(), Dropdown()
        self._volume = text_field("5 uL", width=110)
        self._time = text_field("1 s", width=110)
        self.status, self._question = StatusLabel(), QuestionBar()
        self._stop = button("■ Stop", self.jobs.cancel, "danger", every_click=True)
        self._stop.hide()
        where = hbox((titled("Box", self._box), 1), (titled("Valve", self._valve), 1))
        drop = titled("Volume", self._volume), (titled("Counts for", self._subject), 1)
        self._controls = container(
            vbox(
                where,
                hbox(*drop, vbox(STRETCH, button("Drop", self._drop))),
                hbox(
                    titled("Time", self._time), vbox(STRETCH, button("Flush", self._flush)), STRETCH
                ),
            )
        )
        foot = hbox((self.status, 1), self._stop)
        self.setLayout(
            vbox(Label("Between animals", "heading"), self._controls, self._question, foot)
        )
        self._box.textChanged.connect(self._load)
        for field in (self._box, self._valve, self._time):  # a yes must not confirm another flush
            field.textChanged.connect(lambda _: self._question.hide())
        self.jobs.progressed.connect(partial(self._show_job, self.status.say))
        self.jobs.done.connect(partial(self._show_job, self.status.done))
        self.jobs.failed.connect(partial(self._show_job, self.status.problem))

    def _show_job(self, show: Callable[[str], None], text: str) -> None:
        show(text)
        self._stop.setVisible(bool(self.jobs.station))
        self._controls.setEnabled(not self.jobs.station)

    def _stations(self) -> dict[str, Station]:
        return {s.box.name: s for s in self._room.stations if s.box.kind == BOARD}

    def showEvent(self, a0: QShowEvent | None) -> None:
        def listed(names: list[str]) -> None:
            self._subject.offer([_NOBODY, *names])

        if not self.jobs.station:
            self._subject.offer([_NOBODY])  # the next animal's drop must not count for the last
            in_background(self, subjects.subject_ids, listed, self.status.problem)
            self._box.offer(self._stations())
            self._load(self._box.text())

    def _load(self, name: str) -> None:
        def loaded(wiring: Rig | None) -> None:
            if station and wiring and name == self._box.text():
                self._loaded, outputs = (station, wiring), wiring.outputs.values()
                self._valve.offer(output.name for output in outputs if output.kind.gives_water)

        self._loaded, station = None, self._stations().get(name)
        self._valve.offer([])
        self._controls.setVisible(bool(station))
        self.status.say("" if station else "This needs a box with a board. Add one under Set-up.")
        if station:
            in_background(self, station.box.load_wiring, loaded, self.status.problem)

    def _chosen(self) -> tuple[Station, Output]:
        if not self._loaded or not self._valve.text():
            raise BadInput("this box has no valve, or its rig file cannot be read.")
        return self._loaded[0], water.find_valve(self._loaded[1], self._valve.text())

    def _drop(self) -> None:
        def work(box: Box) -> str:
            fresh = water.find_valve(box.wiring, valve.name)  # it may have been calibrated since
            water.give_drop(box, fresh, given := water.read_drop(fresh, typed), subject)
            return f"Gave {given:g} µL from {valve.name}" + (f" to {subject}." if subject else ".")

        typed, subject = (
            self._volume.text(),
            self._subject.text() if self._subject.currentIndex() > 0 else None,
        )
        with self.status.showing_errors():
            station, valve = self._chosen()
            self.jobs.drive(station, "Giving a drop", work)

    def _flush(self, confirmed: bool = False) -> None:
        def work(box: Box) -> str:
            fresh = water.find_valve(box.wiring, valve.name)
            water.flush(box, fresh, seconds, confirmed, self.jobs.progress)
            return f"Opened {valve.name} for {seconds:g} s."

        with self.status.showing_errors():
            station, valve = self._chosen()
            seconds = water.read_flush(valve, self._time.text())
            if not confirmed and (warning := water.flush_warning(valve, seconds)):
                self._question.ask(warning, {"Flush it": partial(self._flush, True), "No": None})
            else:
                self.jobs.drive(station, "Flushing", work)
