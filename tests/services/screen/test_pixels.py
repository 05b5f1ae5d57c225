"""What real PsychoPy puts on the X screen, from a protocol's and a rig file's words."""

import math

import numpy as np
import pytest

from hardware.screen.contrast import contrasts
from hardware.screen.messages import Order
from rig.language.stimuli import pictures
from tests.services.screen.desktop import MOUSE_SCREEN, filmed, rising_edges
from tests.sessions import protocol_from, rig_from

STIMULI = """
stimuli:
  faint: &sine {kind: grating, spatial_frequency: 0.05 cycles/deg, contrast: 40%, frames: 2}
  up: {<<: *sine, contrast: 1, temporal_frequency: 2 Hz, direction: 90 deg, frames: 9}
  oblique: {<<: *sine, contrast: 1, temporal_frequency: 2 Hz, direction: 210 deg, frames: 9}
  fine: {<<: *sine, contrast: 1, spatial_frequency: 0.1 cycles/deg}
  patchy: {<<: *sine, contrast: 1, size: 20 deg, x: -20 deg}
  rising: {<<: *sine, contrast: 1, direction: 90 deg}
  one: {<<: *sine, wave: square, contrast: 1%}
  two: {<<: *sine, contrast: 2%}
  blank: {kind: gray, frames: 3}
  pair: {kind: sequence, items: [faint, blank, fine]}
  spot: {kind: flash, size: 10 deg, x: 20 deg, y: 10 deg, frames: 3}
  dim: {kind: flash, brightness: 25%}
  cross: {kind: fixation, size: 4 deg}
  words: {kind: text, text: Get ready}
states: {only: {}}
"""
DEGREE = 149 / 20  # pixels


def screen_with(more):
    return rig_from(f"board: none\nscreens:\n  main: {{{MOUSE_SCREEN}, {more}}}").screens["main"]


def orders(protocol, *names, time=0.0):
    return [
        Order(n, time, name, pictures(name, protocol.stimuli, protocol.values), name == "pair")
        for n, name in enumerate(names, 1)
    ]


@pytest.fixture(scope="module")
def films(tmp_path_factory):
    own, paper = protocol_from(STIMULI), protocol_from("sync_continuation")
    linear, usual = screen_with("gamma: 1"), screen_with("gamma: 2.2, patch: top_left")
    curved = screen_with("gamma: 1, projection: spherical, patch: bottom_right")
    mouse = screen_with("gamma: 1, projection: altitude_azimuth")
    scenes = {
        "paper": (linear, orders(paper, "grating", time=2 / 60), range(65)),
        **{name: (linear, orders(own, name), [0, 5]) for name in ("up", "oblique")},
        **{name: (linear, orders(own, name), [0]) for name in ("faint", "fine", "patchy", "words")},
        "marked": (linear, orders(own, "cross", "spot"), [0, 3]),
        "gamma": (usual, orders(own, "faint"), [0, 2]),
        "dim": (usual, orders(own, "dim"), [0]),
        "pair": (usual, orders(own, "pair"), range(9)),
        **{name: (usual, orders(own, name), [0]) for name in ("one", "two")},
        "curved": (curved, orders(own, "fine"), [0, 2]),
        "azimuth": (mouse, orders(own, "fine"), [0]),
        "altitude": (mouse, orders(own, "rising"), [0]),
        "placed": (mouse, orders(own, "spot"), [0]),
    }
    return filmed(scenes, tmp_path_factory.mktemp("films"))


def is_gray(frame):
    return int(frame.max()) - int(frame.min()) <= 1


def test_the_papers_grating_has_a_period_of_149_pixels(films):
    assert np.diff(rising_edges(films["paper"][2][240])) == pytest.approx(149, abs=1)


def test_the_papers_grating_is_a_full_square_wave_of_vertical_bars(films):
    frame = films["paper"][2]
    assert np.mean((frame <= 1) | (frame >= 254)) > 0.97
    assert frame[:, 27:772].mean() == pytest.approx(127.5, abs=2)  # five whole cycles
    assert np.abs(frame.astype(int) - frame[0]).mean() < 0.5


def test_the_papers_grating_drifts_right_at_2_hz(films):
    wave = np.exp(2j * np.pi * np.arange(745) / 149)
    phases = np.unwrap([np.angle(films["paper"][n][240, :745] @ wave) for n in range(2, 62)])
    assert np.diff(phases) * 60 / (2 * np.pi) == pytest.approx(2, abs=0.2)
    assert (phases[-1] - phases[0]) / (59 / 60) / (2 * np.pi) == pytest.approx(2, rel=0.005)


def test_the_papers_grating_lasts_60_frames_on_mean_gray(films):
    assert [n for n, frame in films["paper"].items() if not is_gray(frame)] == list(range(2, 62))
    assert films["paper"][64][0, 0] in (127, 128)


@pytest.mark.parametrize(("name", "direction"), [("up", 90), ("oblique", 210)])
def test_direction_runs_counterclockwise_from_rightward(films, name, direction):
    rows, columns = np.mgrid[:480, :800]
    angle = math.radians(direction)
    along = (columns - 399.5) * math.cos(angle) + (239.5 - rows) * math.sin(angle)
    for frame, seen in films[name].items():
        wanted = 127.5 * (1 + np.cos(2 * np.pi * (along / 148.9 - 2 * frame / 60)))
        assert np.abs(seen - wanted).max() < 6


@pytest.mark.parametrize(("name", "gamma"), [("faint", 1), ("gamma", 2.2)])
def test_contrast_and_mean_are_true_in_light_whatever_the_gamma(films, name, gamma):
    light = (films[name][0][240, :745] / 255) ** gamma
    assert (light.max() - light.min()) / (light.max() + light.min()) == pytest.approx(0.4, abs=0.01)
    assert light.mean() == pytest.approx(0.5, abs=0.01)
    assert light.std() == pytest.approx(0.5 * 0.4 / math.sqrt(2), rel=0.02)  # as a sine's is


def test_gray_and_flashes_are_corrected_for_gamma_too(films):
    assert (films["gamma"][2][100:] / 255) ** 2.2 == pytest.approx(0.5, abs=0.01)
    assert (films["dim"][0][100:] / 255) ** 2.2 == pytest.approx(0.25, abs=0.01)


def periods_in_degrees(frame):
    millimeters = (rising_edges(frame[240]) - 400) * 150 / 800
    return np.diff(np.degrees(np.arctan(millimeters / 80)))


def test_spherical_projection_keeps_the_period_across_the_midline(films):
    periods = periods_in_degrees(films["curved"][0])
    assert len(periods) >= 7
    assert periods == pytest.approx(10, rel=0.05)
    assert periods_in_degrees(films["fine"][0]).min() < 6.5  # which a flat one does not


def directions():
    """The azimuth and altitude of each pixel in degrees, from its unit vector from the eye."""
    rows, columns = np.mgrid[:480, :800]
    rays = np.stack([(columns - 399.5) * 150 / 800, (239.5 - rows) * 90 / 480, 80 + 0 * rows])
    right, up, ahead = rays / np.linalg.norm(rays, axis=0)
    return np.degrees(np.angle(ahead + 1j * right)), 90 - np.degrees(np.arccos(up))


def test_the_mouse_labs_projection_draws_bars_of_equal_azimuth_and_altitude(films):
    azimuth, altitude = directions()
    for name, cycles in (("azimuth", 0.1 * azimuth), ("altitude", 0.05 * altitude)):
        assert np.abs(films[name][0] - 127.5 * (1 + np.cos(2 * np.pi * cycles))).max() < 4
    spot = films["placed"][0] > 190
    for angles, center in ((azimuth[spot], 20), (altitude[spot], 10)):
        assert (angles.min(), angles.max()) == pytest.approx((center - 5, center + 5), abs=0.2)


@pytest.mark.parametrize("name", ["one", "two"])
def test_the_contrast_that_a_warning_gives_is_the_one_on_the_screen(films, name):
    light = (films[name][0][240] / 255) ** 2.2
    (picture,) = orders(protocol_from(STIMULI), name)[0].pictures
    seen = (light.max() - light.min()) / (light.max() + light.min())
    assert contrasts(picture, 2.2)[1] == pytest.approx(seen)


def test_the_patch_stays_in_its_corner_under_spherical_projection(films):
    assert (films["curved"][0][-80:, -80:] == 255).all()  # 15 mm
    assert (films["curved"][2][-80:, -80:] == 0).all()
    assert is_gray(films["curved"][2][:-80])


def test_a_sequence_gives_each_item_its_frames_and_the_patch_marks_each(films):
    frames = films["pair"].values()
    periods = [0 if is_gray(f[100:]) else np.diff(rising_edges(f[240])).mean() for f in frames]
    assert periods == pytest.approx([149, 149, 0, 0, 0, 74.5, 74.5, 0, 0], abs=1)
    assert [f[0, 0] // 255 for f in frames] == [1, 1, 0, 0, 0, 1, 1, 0, 0]


def extent(mask):
    """Center and width, in degrees."""
    rows, columns = np.nonzero(mask)
    x, y = (columns.max() + columns.min() - 799) / 2, (479 - rows.max() - rows.min()) / 2
    return np.array([x, y, columns.max() - columns.min() + 1]) / DEGREE


def test_sizes_and_places_are_in_degrees_and_a_mark_outlasts_a_flash(films):
    during, after = films["marked"].values()
    assert extent(during > 250) == pytest.approx([20, 10, 10], abs=0.3)
    assert extent(during < 5) == pytest.approx([0, 0, 4], abs=0.3)
    assert after.max() < 130 and (after < 5).sum() == (during < 5).sum()
    patchy = np.abs(films["patchy"][0] - 127.5) > 5
    assert extent(patchy) == pytest.approx([-20, 0, 20], abs=0.5)


def test_text_is_written_in_the_middle(films):
    x, y, width = extent(films["words"][0] < 60)
    assert abs(x) < 1 and abs(y) < 1 and 6 < width < 20
