"""How old the Lab page's tiles are, while ten made-up computers publish 200 boxes."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from rig.services.status.publisher import StatusSender
from rig.storage.folders import data_folder
from rig.storage.lab_settings import status_broker
from tests.lab.broker import made_up, mosquitto

COMPUTERS, BOXES_EACH, SECONDS = 10, 20, 30
QUIET_PASS = 0.25  # seconds between the statuses of a session in which nothing happens


def publish(computer):
    """Each box has its own connection, as a session does. Its `time` is when it made the status."""
    senders = [StatusSender(status_broker()) for _ in range(BOXES_EACH)]
    for sender in senders:
        sender.start()
    while True:
        for number, sender in enumerate(senders, 1):
            now = time.monotonic()
            sender.status = made_up(computer, f"box-{number}", time=now, trial=int(now) % 400)
            time.sleep(QUIET_PASS / BOXES_EACH)


def tile_ages():
    """The age of every tile, twenty times a second."""
    from PyQt5.QtCore import QTimer

    from tests.benchmarks.room import open_console, run_until

    window, timer, ages = open_console(), QTimer(), []
    window.show_page(view := window.lab_view)
    run_until(lambda: len(view.tiles) == COMPUTERS * BOXES_EACH, 60)
    assert len(view.tiles) == COMPUTERS * BOXES_EACH

    def look():
        ages.extend(time.monotonic() - tile.box.heard.status.time for tile in view.tiles.values())

    timer.timeout.connect(look)
    timer.start(47)  # out of step with the console's own timer
    run_until(lambda: False, SECONDS)
    timer.stop()
    view.listener.close(1)
    window.room.close()
    window.hide()
    return ages


def measure():
    from gui.console import make_application

    if not os.environ.get("DISPLAY"):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    app = make_application()
    with tempfile.TemporaryDirectory() as folder, mosquitto(Path(folder)) as broker:
        broker.settings(data_folder())
        command = [sys.executable, "-m", __name__]
        computers = [subprocess.Popen([*command, f"pc-{n}"]) for n in range(COMPUTERS)]
        try:
            ages = tile_ages()
        finally:
            for computer in computers:
                computer.kill()
                computer.wait()
            (data_folder() / "lab.yaml").unlink()
    app.processEvents()
    median, high = statistics.median(ages), statistics.quantiles(ages, n=100)[98]
    figure = f"median {median:.2f} s, 99th percentile {high:.2f} s, worst {max(ages):.2f} s"
    return {f"Age of a tile, of {COMPUTERS * BOXES_EACH}": figure}


if __name__ == "__main__":
    publish(sys.argv[1])
