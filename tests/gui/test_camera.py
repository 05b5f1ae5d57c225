import subprocess
import sys

from PyQt5.QtCore import QEvent, QPointF, Qt
from PyQt5.QtGui import QMouseEvent
from PyQt5.QtWidgets import QApplication

from gui.widgets.camera_panel import CameraPanel
from rig.wiring.rig_file import load_rig
from tests.services.camera.clips import camera_box, write_clip
from tests.services.control.live import live_session, logged

BESIDE = "[40, 20, 8, 8]"  # where no tongue comes
LICKS = range(0, 1500, 20)


def drag_onto_the_tongue(operator):
    """With the mouse, from the patch's middle. Returns the panel."""
    panel = operator.named("", CameraPanel)
    operator.wait(lambda: panel.preview and len(panel.preview.levels) > 50)
    assert panel.preview.licks == 0
    steps = [(QEvent.MouseMove, 44, 24), (QEvent.MouseButtonPress, 44, 24)]
    steps += [(QEvent.MouseMove, 30, 15), (QEvent.MouseMove, 22, 12)]
    for n, (kind, x, y) in enumerate([*steps, (QEvent.MouseButtonRelease, 22, 12)]):
        at = panel.canvas.mapFromScene(panel.view.mapViewToScene(QPointF(x, y)))
        viewport, held = panel.canvas.viewport(), Qt.LeftButton if 0 < n < 4 else Qt.NoButton
        pressed = Qt.NoButton if kind == QEvent.MouseMove else Qt.LeftButton
        event = QMouseEvent(kind, at, viewport.mapToGlobal(at), pressed, held, Qt.NoModifier)
        QApplication.sendEvent(viewport, event)
        operator.qtbot.wait(30)
    operator.sees("[18, 8, 8, 8] is not in use yet")
    return panel


def box_file(folder):
    write_clip(folder / "clip.mp4", 30, LICKS)
    (folder / "box.yaml").write_text(camera_box("clip.mp4", BESIDE) + "# by the door\n")
    return folder / "box.yaml"


def test_a_patch_is_dragged_and_saved_in_the_rig_file(operator, tmp_path):
    path = box_file(tmp_path)
    operator.click("Set-up")
    operator.window.setup_view.form.use_file(path)
    operator.click("Camera face")
    operator.click("Show the picture")
    panel = drag_onto_the_tongue(operator)
    operator.click("Save the patch")
    assert load_rig(path).cameras["face"].licks.patch == (18, 8, 8, 8)
    assert "# by the door" in path.read_text()
    operator.wait(lambda: panel.preview.licks)
    corner = panel.canvas.mapFromScene(panel.view.mapViewToScene(QPointF(63, 1)))
    operator.qtbot.mouseClick(panel.canvas.viewport(), Qt.LeftButton, pos=corner)
    operator.sees("[56, 0, 8, 8] is not in use yet")
    operator.click("Stop")
    operator.sees("The camera is closed")


def test_a_patch_is_moved_in_a_running_session_only_once_it_is_confirmed(operator, tmp_path):
    with live_session(tmp_path, "m1", "--rig", box_file(tmp_path)) as (_, entry):
        operator.open_running("test-box")
        operator.click("Camera")
        drag_onto_the_tongue(operator)
        assert logged(entry, "water") == []
        operator.click("Use this patch")
        operator.wait(lambda: logged(entry, "water"))
        assert logged(entry, "note")[0].name == "the patch of camera face is now [18, 8, 8, 8]"


def test_the_console_loads_no_video_library():
    code = "import sys, gui.window; print({'av', 'cv2'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
