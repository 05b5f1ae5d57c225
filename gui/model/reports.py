"""Making a session's report, in a process of its own, and showing it in the browser."""

from collections.abc import Callable
from pathlib import Path

from PyQt5.QtCore import QObject, QUrl
from PyQt5.QtGui import QDesktopServices

from gui.model.background import in_background
from gui.model.launch import run_command
from rig.errors import RigError


def open_file(path: Path) -> bool:
    return QDesktopServices.openUrl(QUrl.fromLocalFile(str(path.absolute())))


def open_report(
    owner: QObject, folder: Path, done: Callable[[str], object], failed: Callable[[str], object]
) -> None:
    def make() -> Path:
        status, words = run_command("report", str(folder))
        if status:
            raise RigError(words)
        return folder / "report.html"

    def show(path: Path) -> None:
        if open_file(path):
            done(f"The report is sent to the browser. It is saved as {path}.")
        else:
            failed(f"No browser would open the report. It is saved as {path}.")

    in_background(owner, make, show, failed)
