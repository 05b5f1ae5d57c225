"""Corridors, Gabors, images and stimuli that follow the board, in the X screen's own pixels."""

import math

import numpy as np
import pytest
from PIL import Image

from hardware.screen.messages import Order, Update
from hardware.screen.still import still
from rig.language.stimuli import picture_of
from tests.services.screen.desktop import filmed, rising_edges
from tests.services.screen.test_pixels import DEGREE, directions, extent, is_gray, screen_with
from tests.sessions import protocol_from

STIMULI = """
inputs: {wheel: encoder}
variables: {amount: 1}
stimuli:
  hall:
    {kind: corridor, position: wheel, length: 2 m, width: 24 cm, height: 14 cm, contrast: 50%}
  bars: {kind: corridor, position: wheel, width: 24 cm, period: 6 cm, wave: square}
  gabor: &gabor
    {kind: grating, mask: gaussian, size: 42 deg, spatial_frequency: 0.1 cycles/deg, contrast: 80%,
     x: wheel * 4 deg/mm, y: 5 deg}
  faint: {<<: *gabor, contrast: amount}
  tilted: {<<: *gabor, direction: 30 deg, phase: 90 deg, temporal_frequency: 2 Hz}
  whole: {kind: grating, spatial_frequency: 0.05 cycles/deg, x: wheel * 4 deg/mm, contrast: amount}
  disk: {kind: grating, spatial_frequency: 0.1 cycles/deg, size: 20 deg, x: wheel * 4 deg/mm}
  spot: {kind: flash, size: 10 deg, y: wheel * 4 deg/mm, brightness: amount}
  cross: {kind: fixation, size: 20 deg, x: wheel * 4 deg/mm}
  score: {kind: text, text: "Score: {amount}", size: 5 deg}
  photo: {kind: image, file: FILE, x: wheel * 4 deg/mm, contrast: amount}
  poster: {kind: image, file: FILE, size: 40 deg}
states: {only: {}}
"""
PHOTO = np.kron([[0, 60, 120], [180, 220, 255]], np.ones((40, 40))).astype(np.uint8)
USUAL = "gamma: 2.2"
CURVED = "gamma: 2.2, projection: altitude_azimuth"
ROUND = "gamma: 2.2, projection: spherical"
AZIMUTHS = (0, 43.2, -86.4, 170)
PLACES = (0.0, 0.033, -0.25, 1.7, 2.033)  # meters along the hall
FOLLOWED = [{}, {"wheel": -0.005, "amount": 0.25}, {"wheel": 0.5}]
FAINT = (0.0, 0.01, 0.0625)
SCENES = {  # by the screen's settings and the stimulus: the board's values on each frame
    **{(f"azimuth: {a} deg", "hall"): [{"wheel": m} for m in PLACES] for a in AZIMUTHS},
    (USUAL, "bars"): [{"wheel": 0.01}],
    **{(USUAL, name): FOLLOWED for name in ("gabor", "whole", "disk", "spot", "cross", "photo")},
    (USUAL, "tilted"): [{}] * 6,
    (USUAL, "score"): [{}, {"amount": 1234.0}],
    (USUAL, "poster"): [{}],
    (CURVED, "gabor"): [{"wheel": 0.007}],
    **{(screen, "faint"): [{"amount": c} for c in FAINT] for screen in (USUAL, CURVED)},
    (CURVED, "hall"): [{"wheel": 0.033}],
    (CURVED, "poster"): [{}],
    (ROUND, "disk"): [{"wheel": 0.007}],
}


@pytest.fixture(scope="module")
def pictures(tmp_path_factory):
    file = tmp_path_factory.mktemp("images") / "photo.png"
    Image.fromarray(PHOTO).save(file)
    stimuli = protocol_from(STIMULI.replace("FILE", str(file))).stimuli
    return {
        key: [picture_of(stimuli[key[1]], {"wheel": 0.0, "amount": 1.0} | each) for each in values]
        for key, values in SCENES.items()
    }


@pytest.fixture(scope="module")
def films(pictures, tmp_path_factory):
    scenes = {}
    for key, (first, *later) in pictures.items():
        updates = [Update(1, (n + 0.5) / 60, picture) for n, picture in enumerate(later)]
        order = Order(1, 0.0, key[1], (first,))
        scenes[key] = screen_with(key[0]), [order, *updates], range(1 + len(later))
    return filmed(scenes, tmp_path_factory.mktemp("films"))


def light_of(frame):
    return (frame / 255) ** 2.2


def project(point, azimuth):
    """The column and row at which an OpenGL-style camera sees a point (right, up, ahead)."""
    turn = math.radians(azimuth)
    forward, sideways = (math.sin(turn), 0, math.cos(turn)), (math.cos(turn), 0, -math.sin(turn))
    depth, focal = np.dot(point, forward), 80 * 800 / 150
    if depth < 0.001:
        return math.inf, math.inf
    return 400 + focal * np.dot(point, sideways) / depth, 240 - focal * point[1] / depth


@pytest.mark.parametrize("azimuth", AZIMUTHS)
@pytest.mark.parametrize("frame", range(len(PLACES)))
def test_each_point_of_the_walls_is_where_a_camera_at_the_eye_puts_it(films, azimuth, frame):
    """Rig casts a ray from each pixel. This goes the other way, from points of the walls."""
    light, eye = light_of(films[f"azimuth: {azimuth} deg", "hall"][frame]), PLACES[frame]
    eye -= 2 * (eye >= 2)
    checked = 0
    for along in np.arange(eye - 0.5, min(eye + 0.5, 1.995), 0.004):
        wanted = 0.5 + 0.25 * math.cos(2 * math.pi * along / 0.1)
        for side in (-0.12, 0.12):
            column, top = project((side, 0.07, along - eye), azimuth)
            if not 0 < column < 800:
                continue
            checked += 1
            strip = light[:, int(column)]
            assert strip[240] == pytest.approx(wanted, abs=0.04)  # half a pixel, at the far end
            if abs(wanted - 0.5) > 0.1:
                rows = np.flatnonzero(np.abs(strip - 0.5) > 0.02)
                edges = max(top, 0), min(480 - top, 480)
                assert (rows[0], rows[-1] + 1) == pytest.approx(edges, abs=1.1)
    assert checked > 50


def test_the_edges_of_square_bars_are_true_to_a_pixel(films):
    edges = rising_edges(films[USUAL, "bars"][0][240, :300])  # the left wall, going away
    wanted = [project((-0.12, 0, 0.06 * (n - 0.25) - 0.01), 0)[0] for n in range(3, 9)]
    assert edges[:6] == pytest.approx(wanted, abs=1)


def test_far_bars_fade_to_gray_and_do_not_flicker(films):
    assert light_of(films[USUAL, "bars"][0][240, 392:408]) == pytest.approx(0.5, abs=0.1)


def test_the_end_wall_is_black_and_has_its_true_size(films):
    rows, columns = np.nonzero(films["azimuth: 0 deg", "hall"][3] == 0)
    assert (columns.min(), rows.min()) == pytest.approx(project((-0.12, 0.07, 0.3), 0), abs=1)
    assert (columns.max(), rows.max()) == pytest.approx(project((0.12, -0.07, 0.3), 0), abs=1.5)


def test_a_projection_does_not_bend_the_corridor(films):
    assert (films[CURVED, "hall"][0] == films["azimuth: 0 deg", "hall"][1]).all()


def gabor(x, y, direction=0.0, phase=0.0):
    along = x * math.cos(math.radians(direction)) + y * math.sin(math.radians(direction))
    envelope = np.exp(-(x**2 + y**2) / (2 * 7**2))
    return 0.5 + 0.4 * envelope * np.cos(2 * np.pi * (0.1 * along - phase))


def test_a_gabor_is_true_in_light_and_goes_where_the_wheel_puts_it(films):
    rows, columns = np.mgrid[:480, :800]
    x, y = (columns - 399.5) / DEGREE, (239.5 - rows) / DEGREE - 5
    seen = films[USUAL, "gabor"]
    assert np.abs(light_of(seen[0]) - gabor(x, y)).max() < 0.01
    assert np.abs(light_of(seen[1]) - gabor(x + 20, y)).max() < 0.01
    assert is_gray(seen[2])
    drifted = gabor(x, y, 30, 0.25 + 2 * 5 / 60)
    assert np.abs(light_of(films[USUAL, "tilted"][5]) - drifted).max() < 0.01
    azimuth, altitude = directions()
    warped = light_of(films[CURVED, "gabor"][0])
    assert np.abs(warped - gabor(azimuth - 28, altitude - 5)).max() < 0.015


@pytest.mark.parametrize("screen", [USUAL, CURVED])
def test_a_faint_gabor_has_its_true_contrast_and_a_blank_one_leaves_no_trace(films, screen):
    rows, columns = np.mgrid[:480, :800]
    x, y = (
        directions() if screen == CURVED else ((columns - 399.5) / DEGREE, (239.5 - rows) / DEGREE)
    )
    pattern = (gabor(x, y - 5) - 0.5) / 0.8  # at full contrast
    blank, *faint = films[screen, "faint"].values()
    seen = [np.sum((light_of(frame) - 0.5) * pattern) / np.sum(pattern**2) for frame in faint]
    assert seen == pytest.approx(FAINT[1:], abs=0.0007)
    assert blank.min() == blank.max()


def test_a_grating_follows_in_place_and_contrast_and_always_fills_the_screen(films):
    x = (np.arange(800) - 399.5) / DEGREE
    for frame, (place, contrast) in enumerate([(0, 1), (-20, 0.25), (2000, 1)]):
        wanted = 0.5 + 0.5 * contrast * np.cos(2 * np.pi * 0.05 * (x - place))
        assert np.abs(light_of(films[USUAL, "whole"][frame]) - wanted).max() < 0.02


def test_a_flash_and_text_follow_too(films):
    dimmed = light_of(films[USUAL, "spot"][1])
    assert extent(dimmed < 0.3) == pytest.approx([0, -20, 10], abs=0.3)
    assert dimmed.min() == pytest.approx(0.25, abs=0.01)
    short, long = (extent(frame < 60)[2] for frame in films[USUAL, "score"].values())
    assert long - short == pytest.approx(3 * 0.556 * 5, rel=0.25)  # three more of Arial's digits


def test_an_image_is_upright_and_pixel_for_pixel_unless_it_has_a_size(films):
    assert np.abs(films[USUAL, "photo"][0][200:280, 340:460].astype(int) - PHOTO).max() <= 1
    faded = films[USUAL, "photo"][1][205:275:40, 200:300:40]
    assert faded == pytest.approx(186 + (PHOTO[::40, ::40] - 186.0) / 4, abs=1.5)
    poster = films[USUAL, "poster"][0]
    assert extent(np.abs(poster - 186.0) > 3) == pytest.approx([0, 0, 40], abs=0.3)


@pytest.mark.parametrize("key", [key for key in SCENES if key[1] != "score"], ids=str)
def test_a_preview_has_the_pixels_of_the_real_screen(films, pictures, key):
    for frame, picture in enumerate(pictures[key][: 1 if key[1] == "tilted" else None]):
        preview = still(picture, screen_with(key[0]), (800, 480)).convert("L")
        wrong = np.abs(np.asarray(preview).astype(int) - films[key][frame]) > 8
        assert wrong.mean() < 0.01  # at sharp edges
