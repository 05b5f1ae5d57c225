import threading
from datetime import date

import pytest
from PyQt5 import sip

from gui.model.background import poster_to_window
from gui.views.setup_view import SetupView
from gui.widgets.calibration_panel import CalibrationPanel
from gui.widgets.water_panel import WaterPanel
from rig.wiring.rig_file import load_rig
from tests.box.boards import OPTIBOOT, NewBoard, idle, plugged_in, widths
from tests.emulator.port import EmulatedPort, on_pseudo_terminal
from tests.sessions import BOX


def test_a_blank_board_is_flashed_from_the_console(operator, data_folder):
    board = NewBoard(idle("board: uno"), OPTIBOOT)
    with plugged_in(board) as port:
        operator.add_box("new", "New Arduino box", port=port)
        operator.click("Flash the firmware")
        operator.sees("written, verified and running")
        saved = load_rig(next(data_folder.glob("_boxes/*.yaml"))).board_id
        operator.sees(f"has the ID {saved}")
    assert board.holds_the_firmware()


def test_a_box_is_tested_and_calibrated_from_the_console(operator, tmp_path):
    board, path = EmulatedPort(idle(BOX)), tmp_path / "box.yaml"
    with on_pseudo_terminal(board) as port:
        path.write_text(f"{BOX}port: {port}  # by the door\n")
        operator.click("Set-up")
        operator.window.setup_view.form.use_file(path)
        operator.click("2  Test")
        operator.click("Run the checks")
        operator.sees("At rest on D3")
        operator.sees("Checked")
        operator.click("Try laser")
        operator.click("No")
        operator.click("Try water")
        operator.sees("pulsed water for 50 ms")
        board.chip.drive("D3", 1)
        operator.click("Watch the inputs")
        operator.sees("●  lick")
        operator.click("Stop All")
        operator.sees("No longer watching")

        operator.click("3  Calibrate")
        operator.type("Pulses", "5")
        operator.click("Run")
        operator.sees("5 pulses are done")
    assert widths(board.chip, "D8") == pytest.approx([0.05] + [0.02] * 5, abs=1e-4)
    assert board.chip.pulses("D7") == []

    steps = operator.window.findChild(CalibrationPanel).steps
    operator.type_into(steps[0].reading, "0.03 g")
    operator.type_into(steps[2].reading, "0.02 g")
    operator.click("Save the calibration")
    operator.sees("does not rise")
    operator.type_into(steps[2].reading, "1.3 g")
    operator.click("Save the calibration")
    operator.click("No")  # ten times what the last calibration gave
    assert load_rig(path).outputs["water"].calibrated is None
    operator.type_into(steps[2].reading, "0.13 g")
    operator.click("Save the calibration")
    water = load_rig(path).outputs["water"]
    assert water.calibration.amount_at(0.1) == pytest.approx(130 / 5)
    assert water.calibrated == date.today().isoformat() and "# by the door" in path.read_text()


@pytest.mark.parametrize("make_view", [SetupView, WaterPanel])
def test_a_job_that_outlasts_its_view_reports_to_nobody(operator, qtbot, tmp_path, make_view):
    (path := tmp_path / "box.yaml").write_text(f"{BOX}port: none\n")
    operator.window.setup_view.form.use_file(path)
    room, gone, reported = operator.window.room, threading.Event(), threading.Event()
    view, post = make_view(room), poster_to_window(operator.window)
    jobs = view.jobs

    def work(wiring):
        gone.wait()
        jobs.progress("writing", 0.5)
        post(reported.set)
        return "done"

    jobs.run(room.stations[0], "Flashing", work)
    sip.delete(view)
    with qtbot.captureExceptions() as errors:
        gone.set()
        qtbot.waitUntil(reported.is_set)
    assert errors == []
