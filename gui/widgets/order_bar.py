"""The buttons that give orders to one running session."""

from collections.abc import Callable

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QWidget

from gui.model.error_text import as_sentence
from gui.model.watched_session import WatchedSession
from gui.widgets.controls import Dropdown, StatusLabel, button, text_field
from gui.widgets.layouts import hbox
from rig.services.control.orders import usual_drop, usual_flush, valves


class OrderBar(QWidget):
    """Pause, Parameters, Drop, Flush, Add note and Stop."""

    noted = pyqtSignal()

    def __init__(
        self, status: StatusLabel, edit: Callable[[], None], stop: Callable[[], None]
    ) -> None:
        super().__init__()
        self._status = status
        self._session: WatchedSession | None = None
        self._pause = button("Pause", self._pause_or_resume)
        self._pause.setMinimumWidth(110)
        self._valve, self._volume = Dropdown(), text_field(width=84, name="Drop volume")
        self._valve.currentTextChanged.connect(self._show_valve_controls)
        self._drop = button("Drop", self._give)
        self._flush = button("Flush", lambda: self.send("flush", valve=self._valve.currentText()))
        self._note = text_field("Write a note", name="Note")
        self._note.returnPressed.connect(self._write)
        parameters, end = button("Parameters", edit), button("■ Stop", stop, "danger")
        water = self._valve, hbox(self._volume, self._drop, gap=4), self._flush
        note = hbox(self._note, button("Add note", self._write), gap=4)
        self.setLayout(hbox(self._pause, parameters, *water, (note, 1), end, gap=14))

    def follow(self, session: WatchedSession) -> None:
        """Send orders to this session from now on, and offer its valves."""
        self._session = session
        self._note.clear()
        self._valve.offer([])
        self._valve.offer(valve.name for valve in valves(session.compiled))
        self._valve.setVisible(self._valve.count() > 1)
        self._show_valve_controls()

    def refresh(self) -> None:
        """Label the first button Pause or Resume, as fits."""
        self._pause.setText("▶ Resume" if self._paused() else "❚❚ Pause")

    def send(self, order: str, then: Callable[[], object] = lambda: None, **fields: object) -> None:
        """Send an order and show the answer. `then` is called if it succeeds."""

        def done(words: str) -> None:
            if session is self._session:
                then()
                self._status.done(f"{words if order == 'set' else as_sentence(words)}.")

        if session := self._session:
            self._status.say("Waiting for the session…")
            session.order(order, self, done, self._status.problem, **fields)

    def _show_valve_controls(self, _: str = "") -> None:
        assert self._session
        compiled = self._session.compiled
        valve = {valve.name: valve for valve in valves(compiled)}.get(self._valve.text())
        for widget in (self._volume, self._drop):
            widget.setVisible(bool(valve and valve.calibration))
        self._flush.setVisible(bool(valve))
        if valve:
            self._volume.setText(f"{usual_drop(compiled, valve):g} µL")
            self._flush.setText(f"Flush {usual_flush(valve):.2g} s")

    def _paused(self) -> bool:
        return bool(self._session and self._session.phase in ("pausing", "paused"))

    def _pause_or_resume(self) -> None:
        self.send("resume" if self._paused() else "pause")

    def _give(self) -> None:
        self.send("drop", valve=self._valve.currentText(), volume=self._volume.text())

    def _write(self) -> None:
        """Send the note. Its text stays in the field until the session has it."""
        text = self._note.text()

        def written() -> None:
            self._note.setText(self._note.text().removeprefix(text))
            if not self._note.text():
                self.noted.emit()

        self.send("note", written, text=text)
