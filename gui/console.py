"""Setting Qt up, and running the window."""

import gc
import signal
import sys
from types import TracebackType

from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtWidgets import QApplication

from gui.demo import start_demo, use_demo_folder
from gui.model.room import Room
from gui.theme import apply_theme
from gui.window import Window


def make_application() -> QApplication:
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_EnableHighDpiScaling)
    app = QApplication(["rig-gui"])
    apply_theme(app)
    sys.setswitchinterval(0.001)  # background work must hand the interpreter back quickly
    return app


def collect_garbage_here(window: Window) -> None:
    """Only on the window's thread, since Qt crashes if another destroys a widget. What exists by
    now stays for good, and is left out. A full search takes long, so it waits for a quiet room."""

    def collect() -> None:
        _, young, old = gc.get_count()
        quiet = not any(slot.live for slot in window.room.slots)
        gc.collect(2 if old >= 10 and quiet else 1 if young >= 10 else 0)

    gc.disable()
    gc.freeze()
    timer = QTimer(window)
    timer.timeout.connect(collect)
    timer.start(500)


def run(demo: bool) -> int:
    if demo:
        use_demo_folder()
    app = make_application()
    room = Room(tethered=demo)
    if demo:
        start_demo(room)
    window = Window(room)

    def carry_on(
        kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        """PyQt would abort, and take Stop All with it."""
        sys.__excepthook__(kind, error, trace)
        window.tell(f"An error in the console itself: {error!r}. The sessions are not affected.")

    sys.excepthook = carry_on
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: app.exit(0))
    collect_garbage_here(window)
    if screen := app.primaryScreen():
        window.resize(screen.availableSize())
    window.showMaximized()
    status = app.exec_()
    room.close()
    return status
