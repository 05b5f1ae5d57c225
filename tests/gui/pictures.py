"""Pictures of every view of the console, to be looked at. It takes about five minutes.

python -m tests.gui.pictures FOLDER [WIDTHxHEIGHT...]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from pytestqt.qt_compat import qt_api
from pytestqt.qtbot import QtBot

from gui.console import collect_garbage_on_window_thread, make_application
from gui.demo import start_demo
from gui.model.boxes import SIMULATED, Box
from gui.model.room import Room
from gui.window import Window
from rig.subjects import add_subject
from tests.box.boards import idle
from tests.emulator.port import EmulatedPort, on_pseudo_terminal
from tests.gui.operator import Operator
from tests.sessions import BOX, RIG

TASKS = ("action_timing_laser", "two_choice", "run_to_reward", "peak_interval", "sequence_test")


def a_morning(operator, folder, port):
    """Yields the name of each view once it shows."""
    window, room, qtbot = operator.window, operator.window.room, operator.qtbot
    yield "room-empty"
    start_demo(room)
    for seed in range(8):
        rat = f"--virtual=timing_rat(mean={0.5 + seed / 10} s)"
        words = [RIG, "simulate", "action_timing", "--subject=rat-1", rat, "--set=trials=150"]
        subprocess.run(words, check=True, capture_output=True)
    qtbot.wait(150_000)
    yield "room-4"
    for number in range(1, 5):
        operator.open(f"box-{number}")
        yield f"box-{number}"
    operator.open("box-1")
    operator.click("Parameters")
    operator.type("ramp", "2")
    yield "box-parameters"
    operator.click("Cancel")

    operator.click("Subjects")
    operator.wait(window.subjects_view.names.count)
    window.subjects_view.names.setCurrentRow(3)
    yield "subject"
    operator.click("Details")
    yield "subject-details"
    operator.click("Add a subject")
    operator.type("ID", "a/b")
    operator.type("Born", "3/4/25")
    operator.click("Add")
    yield "subject-new"
    operator.click("Cancel")

    operator.click("Set-up")
    operator.click("Add a box")
    yield "setup-new"
    (folder / "box.yaml").write_text(f"{BOX}port: {port}\n")
    window.setup_view.form.use_file(folder / "box.yaml")
    yield "setup-flash"
    operator.click("2  Test")
    operator.click("Run the checks")
    operator.sees("Checked")
    yield "setup-test"
    operator.click("3  Calibrate")
    yield "setup-calibrate"

    for name in ("R7", "R8"):
        details = {"baseline": "400", "daily_water": "10 mL", "curriculum": "rat_shaping"}
        add_subject(name, species="rat", **details)
    operator.click("Care")
    operator.sees("to see to")
    yield "care"
    by_hand = room.add(Box("bench", SIMULATED))
    row = operator.choose_subject("test-box", "R7", "310")
    operator.click("Start", row)
    operator.sees("under its floor", row)
    operator.choose_subject("bench", "R8", "365")
    operator.type("ramp", "61 s")
    yield "start"
    add_subject(person := "participant-2026-12-morning-group-B-0017", species="human")
    operator.add_box("desk", "This computer")
    operator.choose_subject("desk", person)
    operator.pick("Protocol", "tapping")
    yield "start-person"
    operator.named("bench").weight.clear()

    (folder / "touchy.yaml").write_text(f"{BOX}warn_stuck_after: 3 s\nwarn_silent_after: 8 s\n")
    live = ["--real-time", f"--rig={folder / 'touchy.yaml'}", "--virtual=none"]
    room.start(by_hand, ["simulate", "action_timing", *live], "virtual")
    more = [room.add(Box(f"box-{number}", SIMULATED)) for number in range(8, 25)]
    room.start(more[0], ["simulate", "action_timing", *live], "virtual")
    unplugged = [f"--rig={folder / 'box.yaml'}", f"--port={folder / 'unplugged'}"]
    room.start(more[1], ["run", "action_timing", "--subject=R9", *unplugged], "R9")
    dry = ["simulate", "random_water", "--real-time", "--set=water_ceiling=5 uL"]
    room.start(more[2], dry, "virtual")
    for number, station in enumerate(more[3:-1]):
        task = TASKS[number % len(TASKS)]
        room.start(station, ["simulate", task, "--real-time", f"--subject=WT-2041-{number}"], "")
    operator.open_running("bench")
    operator.named("Hold poke").click()
    operator.sees("Stuck input")
    yield "box-by-hand"
    qtbot.wait(40_000)
    more[3].session.order("pause", room, print, print)
    room.stop(more[4])
    os.kill(more[5].session.registration.pid, 9)
    operator.click("Room")
    yield "room-24"
    operator.open(more[5].box.name)
    yield "box-fault"
    operator.open(more[9].box.name)
    yield "box-choices"
    operator.open("box-1")
    operator.click("Flush 1 s")
    qtbot.wait(1500)
    operator.click("Stop")
    yield "box-ended"
    operator.click("Start")
    yield "start-24"
    operator.click("Room")
    room.tethered = False
    window.close()
    yield "closing"


def take(out, sizes):
    out.mkdir(parents=True, exist_ok=True)
    if not os.environ.get("DISPLAY"):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    qt_api.set_qt_api("pyqt5")
    app, qtbot = make_application(), QtBot(None)
    board = on_pseudo_terminal(EmulatedPort(idle(BOX)))
    with tempfile.TemporaryDirectory() as folder, board as port:
        os.environ["RIG_DATA"] = folder
        window = Window(Room(tethered=True))
        collect_garbage_on_window_thread(window)
        window.show()
        try:
            for name in a_morning(Operator(qtbot, window, []), Path(folder), port):
                for width, height in sizes:
                    window.resize(width, height)
                    qtbot.wait(1200)
                    window.grab().save(str(out / f"{name}-{width}x{height}.png"))
                    needed = window.pages.currentWidget().minimumSizeHint()
                    if window.pages.size().expandedTo(needed) != window.pages.size():
                        print(f"{name} does not fit {width} x {height}")
        finally:
            window.room.close()
            qtbot.wait(3000)
    app.quit()


if __name__ == "__main__":
    asked = sys.argv[2:] or ["1366x768", "1920x1080"]
    take(Path(sys.argv[1]), [tuple(map(int, size.split("x"))) for size in asked])
