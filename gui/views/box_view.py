"""The page for one box's session."""

from collections.abc import Callable
from functools import partial

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QHideEvent, QKeyEvent
from PyQt5.QtWidgets import QWidget

from gui.model.background import in_background
from gui.model.boxes import BOARD, GUEST
from gui.model.parameter_fields import fields_of, problems_in_change
from gui.model.room import Room, Station
from gui.model.subject_summary import summary_after_session
from gui.model.watched_session import WatchedSession
from gui.widgets.controls import ElidedLabel, Label, StatusLabel, button
from gui.widgets.diagram import Diagram
from gui.widgets.layouts import clear_layout, container, hbox, panel, vbox
from gui.widgets.manual_inputs import ManualInputs
from gui.widgets.order_bar import OrderBar
from gui.widgets.parameter_form import ParameterForm
from gui.widgets.plot import Plot
from gui.widgets.reports import open_report
from gui.widgets.session_cameras import SessionCameras
from gui.widgets.session_text import figures, message, phase_badge
from gui.widgets.signal_strip import SignalStrip
from rig.diagram.layout import layout
from rig.services.control.orders import shown_values
from rig.virtual.catalog import NOBODY


class BoxView(QWidget):
    """One session's states, plots, signals and figures, with the buttons that steer it."""

    def __init__(
        self, room: Room, back: Callable[[], None], open_start_row: Callable[[Station], None]
    ) -> None:
        super().__init__()
        self.room, self._back, self._open_start_row = room, back, open_start_row
        self.station: Station | None = None
        self.session: WatchedSession | None = None
        self._fresh = True
        self._title, self._task, self._phase = ElidedLabel("title"), ElidedLabel("muted"), Label()
        self._figures = [(Label(role="title"), Label(role="help")) for _ in range(3)]
        self._messages = ElidedLabel("help")
        self.alarm, self.status = StatusLabel(), StatusLabel()
        self.diagram, self.strip, self.raster, self.plot = Diagram(), SignalStrip(), Plot(), Plot()
        self.manual_inputs = ManualInputs(self._set_input)
        self.form = ParameterForm(room.record_worker)
        self.orders = OrderBar(self.status, self._edit, self._stop)
        self.orders.noted.connect(self.setFocus)
        self._plots = container(hbox((self.raster, 1), (self.plot, 1)))
        self._editor = self._make_editor()
        self.cameras: SessionCameras | None = None
        self._camera_layout = vbox()
        self._camera_page = container(self._camera_layout)
        self._camera_button = button("Camera", self._toggle_camera)
        self._report = button("Open report", self._open_report, "main")
        self._resume = button("Take it up again", self._resume_session)
        self._again = button("New session", self._start_another)
        clear = button("Clear the tile", self._clear)
        self._summary = Label(role="muted", wrap=True)
        self._summary_for: WatchedSession | None = None
        actions = hbox(self._report, self._resume, self._again, clear, (self._summary, 1))
        self._ended_bar = container(actions)
        self._lay_out()
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)  # for the number keys
        room.ticked.connect(self._refresh)

    def _make_editor(self) -> QWidget:
        apply = partial(self.form.validate, self._apply)
        self.form.entered.connect(apply)
        self.form.edited.connect(self._mark_unsent)
        heading = hbox(
            Label("Parameters", "heading"),
            (Label("A change applies from the next trial on.", "help"), 1),
            button("Apply", apply, "main"),
            button("Cancel", self._cancel_edit),
        )
        return panel(vbox(heading, (self.form, 1)))

    def _lay_out(self) -> None:
        for value, _ in self._figures:
            value.setMinimumWidth(120)
        heading = hbox(
            button("‹ Room", self._back),
            (vbox(self._title, self._task, gap=0), 1),
            self._camera_button,
            self._phase,
            *(vbox(*pair, gap=0) for pair in self._figures),
            gap=18,
        )
        states = panel(vbox(self.diagram.area), margin=8)
        states.setMinimumWidth(260)
        self._signals = panel(vbox(self.strip), margin=8)
        middle = vbox(
            (self._plots, 3), (self._editor, 3), (self._camera_page, 3), (self._signals, 1)
        )
        self._messages.setMinimumHeight(24)
        body = hbox((states, 1), (middle, 5))
        foot = hbox(self.manual_inputs, (self.status, 1), (self._messages, 1))
        page = vbox(heading, self.alarm, (body, 1), foot, self.orders, self._ended_bar, gap=8)
        self.setLayout(page)

    def follow(self, station: Station) -> None:
        """Show this station's session."""
        session = station.session
        assert session
        self.manual_inputs.release_all()
        self.station, self._summary_for, self._fresh = station, None, True
        self.raster.clear()
        self.plot.clear()
        if session is not self.session:
            self.session, facts = session, session.facts
            by_hand = facts["simulated"] and facts.get("virtual", NOBODY) == NOBODY
            inputs = [
                device.name
                for device in session.compiled.inputs
                if device.is_switch or device.kind.counts_distance
            ]
            self.manual_inputs.offer(inputs if by_hand else [])
            self.diagram.set_diagram(layout(session.compiled.protocol))
            self.strip.follow(session)
            self.orders.follow(session)
            self._offer_cameras(session)
            self.status.say()
            self._show_editor(False)
            self._title.setText(f"{facts['subject']} in {station.box.name}")
            self._task.setText(station.task + " · simulated" * facts["simulated"])
        self._draw(station, session)

    def _refresh(self) -> None:
        if not (self.isVisible() and self.station and self.session):
            return
        if not self.station.session:
            self._back()
        elif self.station.session is not self.session:
            self.follow(self.station)
        else:
            self._draw(self.station, self.session)
            self.session.replot(self.room.plot_worker, every=0.5)
            # The page and each plot are painted at a tick of their own, so no click waits long.
            if self._fresh:
                self._fresh = False
            elif (plots := self.session.plots) and not self.raster.draw(plots.raster):
                self.plot.draw(plots.task)

    def _draw(self, station: Station, session: WatchedSession) -> None:
        badge, color = phase_badge(session.phase)
        if badge != self._phase.text():
            self._phase.setText(badge)
            self._phase.setStyleSheet(f"color: {color}; font-size: 20px; padding-right: 24px")
        for labels, texts in zip(self._figures, figures(session, roomy=True), strict=True):
            for widget, text in zip(labels, texts, strict=True):
                widget.setText(text)
        self.alarm.problem(";  ".join(station.alarms))
        self.diagram.light(session.state)
        self.strip.refresh()
        self.orders.refresh()
        self._messages.setText(self._latest(session))
        self.orders.setVisible(not session.ended)
        self._ended_bar.setVisible(bool(session.ended))
        self._again.setVisible(station.box.kind != GUEST)
        self._resume.setVisible(station.box.kind == BOARD and session.ended != "completed")
        if session.ended:
            self.manual_inputs.hide()
        if session.ended and session is not self._summary_for:
            self._show_summary(session)

    def _show_summary(self, session: WatchedSession) -> None:
        def show(words: str) -> None:
            if session is self._summary_for:
                self._summary.setText(words)

        self._summary_for, worker = session, self.room.record_worker
        self._summary.clear()
        work = worker.job(summary_after_session, session.facts)
        in_background(self, work, show, show, worker.thread)

    def _latest(self, session: WatchedSession) -> str:
        if session.status and session.status.pending and not session.ended:
            return f"Waiting for the next trial: {', '.join(session.status.pending)}"
        messages = session.progress.messages
        return f"Last logged, in {message(messages[-1])}" if messages else ""

    def _show_editor(self, shown: bool) -> None:
        self._editor.hide()  # so that the page never has to hold both
        self._camera_page.hide()
        self._camera_button.setText("Camera")
        self._plots.setVisible(not shown)
        self._signals.setVisible(not shown)
        self._editor.setVisible(shown)

    def _offer_cameras(self, session: WatchedSession) -> None:
        clear_layout(self._camera_layout)
        names = list(session.facts.get("cameras", ())) if session.registration else []
        self._camera_button.setVisible(bool(names))
        self.cameras = SessionCameras(session, names, self.status) if names else None
        if self.cameras:
            if len(names) > 1:
                self._camera_layout.addLayout(self.cameras.tabs)
            self._camera_layout.addWidget(self.cameras, 1)

    def _toggle_camera(self) -> None:
        wanted = not self._camera_page.isVisible()
        self._show_editor(False)
        if wanted:
            self._plots.hide()
            self._signals.hide()
            self._camera_page.show()
            self._camera_button.setText("Plots")

    def _edit(self) -> None:
        if (session := self.session) and (status := session.status):
            now = status.parameters | status.pending
            first = shown_values(session.compiled)
            changed = {name: text for name, text in now.items() if text != first.get(name)}
            check = partial(problems_in_change, session.folder, changed)
            self.form.fill(fields_of(session.compiled.protocol, changed), check)
            self.status.say()
            self._show_editor(True)

    def _mark_unsent(self) -> None:
        self.status.say("⚠ Not applied yet. Press Apply." * bool(self.form.settings()), "warning")

    def _cancel_edit(self) -> None:
        self.status.say("Nothing was changed.")
        self._show_editor(False)

    def _apply(self, settings: dict[str, str]) -> None:
        if settings:
            self.orders.send("set", partial(self._show_editor, False), settings=settings)
        else:
            self._show_editor(False)

    def _set_input(self, name: str, active: bool) -> None:
        if (session := self.session) and not session.ended:
            session.order(
                "input", self, lambda _: None, self.status.problem, name=name, active=active
            )

    def _stop(self) -> None:
        assert self.station
        self.status.say()
        self.room.stop(self.station)

    def _open_report(self) -> None:
        assert self.session
        open_report(self.session.folder, self.status)

    def _resume_session(self) -> None:
        assert self.station and self.session
        facts = self.session.facts
        words = ["run", f"--resume={self.session.folder}"]
        words += [f"--override={facts['override']}"] if facts.get("override") else []
        self.room.start(self.station, words, facts["subject"])

    def _start_another(self) -> None:
        assert self.station
        self._open_start_row(self.station)

    def _clear(self) -> None:
        assert self.station
        self.room.clear(self.station)
        self._back()

    def keyPressEvent(self, a0: QKeyEvent | None) -> None:
        if not (a0 and self.manual_inputs.handle_key(a0, True)):
            super().keyPressEvent(a0)

    def keyReleaseEvent(self, a0: QKeyEvent | None) -> None:
        if not (a0 and self.manual_inputs.handle_key(a0, False)):
            super().keyReleaseEvent(a0)

    def hideEvent(self, a0: QHideEvent | None) -> None:
        self.manual_inputs.release_all()
