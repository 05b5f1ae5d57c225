from datetime import date

import pytest

from hardware.camera.model import Camera, Licks, Patch
from rig.box.checks import check_without_board
from rig.errors import BadInput
from rig.wiring.rig_file import load_rig
from tests.services.camera.clips import camera_box, write_clip
from tests.sessions import BOX, compiled_from, rig_from


def test_a_cameras_licks_are_an_input_that_is_logged_even_if_the_task_does_not_name_it():
    camera = "face: {source: 0, licks: {input: tongue, patch: [715, 325, 8, 8]}}"
    compiled = compiled_from("random_water", f"{BOX}cameras:\n  {camera}")
    assert compiled.rig.cameras["face"] == Camera(
        "face", 0, licks=Licks("tongue", Patch(715, 325, 8, 8))
    )
    assert "tongue" in compiled.input_numbers


@pytest.mark.parametrize(
    "cameras, words",
    [
        ("{source: 0}", "give each camera a name"),
        ("{../a: {source: 0}}", "give each camera a name"),
        ("{a: {rate: 30 Hz}}", 'the source of "a"'),
        ("{a: {source: 0}, b: {source: 0}}", "has the source 0 too"),
        ("{a: {source: 0}, A: {source: 1}}", "differs only in case"),
        ("{a: {source: 0, pulses: poke}}", 'no input "poke" of kind ttl'),
        ("{a: {source: 0, licks: {input: lick, patch: [1, 1, 2, 2]}}}", "is wired already"),
        ("{a: {source: 0, licks: {input: t}}}", "four whole numbers"),
        ("{a: {source: 0, licks: {input: t, patch: [1, -1, 2, 2]}}}", "four whole numbers"),
        ("{a: {source: 0, licks: {input: t, patch: [1, 1, 2, 2], ratio: 80%}}}", "the rule yu"),
    ],
)
def test_a_mistake_is_refused_with_its_line(cameras, words):
    with pytest.raises(BadInput, match=rf"box.yaml:\d+: .*{words}"):
        rig_from(f"{BOX}cameras: {cameras}")


def test_the_doctor_opens_each_camera_and_finds_a_file_beside_the_rig_file(tmp_path):
    write_clip(tmp_path / "clip.mp4", 0.2)
    box = camera_box("clip.mp4", more=", rate: 30 Hz") + "  body: {source: gone.avi}\n"
    (tmp_path / "box.yaml").write_text(box)
    *_, face, body = check_without_board(load_rig(tmp_path / "box.yaml"), date.today())
    assert (face.verdict, body.verdict) == ("warning", "failed")
    assert "64 x 48 pixels at 50 Hz" in face.text and "not the rig file's 30 Hz" in face.text
