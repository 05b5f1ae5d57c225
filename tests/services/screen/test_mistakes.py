"""Mistakes in stimuli and screens are refused with their place and their cure."""

import pytest

from rig.errors import BadInput
from rig.services.screen.service import screen_services
from tests.services.screen.simulated import simulate
from tests.sessions import compiled_from, protocol_from, rig_from

GRATING = "kind: grating, spatial_frequency: 0.05 cycles/deg"
SIZE = "width: 15 cm, distance: 8 cm"


def task(stimulus):
    return (
        "inputs: [lick]\nstimuli:\n  endless: {kind: flash}\n"
        f"  one: {{{stimulus}}}\n"
        "trials: 20\neach_trial: {drawn: 'uniform(0.5, 1.5)'}\nvariables: {count: 0}\n"
        "states: {only: {do: show(one), after(1 s): next_trial}}"
    )


@pytest.mark.parametrize(
    ("stimulus", "words"),
    [
        ("kind: gratting", 'Did you mean "grating"'),
        ("contrast: 1", "the kind of"),
        ("kind: grating", "spatial_frequency: 0.05 cycles/deg"),
        (f"{GRATING}, contrast: 80", "For a percentage, write %"),
        (f"{GRATING}, contrst: 80%", 'Did you mean "contrast"'),
        (f"{GRATING}, direction: 90", "has no unit"),
        (f"{GRATING}, wave: sqare", 'Did you mean "square"'),
        (f"{GRATING}, direction: count * 1 deg", "cannot be used in direction"),
        (f"{GRATING}, x: lick", "has no unit"),
        (f"{GRATING}, contrast: chance(0.5)", "Name it under each_trial"),
        (f"{GRATING}, mask: gaussian", 'needs a "size"'),
        (f"{GRATING}, frozen: lick", "nothing to freeze"),
        ("kind: corridor", "position: travel(wheel)"),
        ("kind: corridor, position: travel(lick)", 'no encoder "lick"'),
        ("kind: image", "file: cat.png"),
        ("kind: flash, duration: 1 s, frames: 60", "not both"),
        ("kind: flash, frames: 1.5", "whole number"),
        ("kind: gray, contrast: 1", 'no key "contrast"'),
        ("kind: text", "text: Get ready"),
        ("kind: instructions, text: Hi, brightness: drawn", "before any value is drawn"),
        ("kind: sequence, items: [one]", "which no item can be"),
        ("kind: sequence, items: [1, 2]", "list of stimuli"),
    ],
)
def test_a_bad_stimulus_is_refused_at_its_line(stimulus, words):
    with pytest.raises(BadInput) as caught:
        protocol_from(task(stimulus))
    assert str(caught.value).startswith("task.yaml:4:") and words in str(caught.value)


def test_an_item_of_a_sequence_needs_a_length():
    with pytest.raises(BadInput, match=r'task.yaml:3: .*needs "duration" or "frames"'):
        protocol_from(task("kind: sequence, items: [endless]"))


def test_a_drawn_value_out_of_range_ends_the_session_and_is_never_clipped(tmp_path):
    stored = simulate(task(f"{GRATING}, contrast: drawn"), tmp_path, [])
    assert 'task.yaml:4: the contrast of "one" must be from 0 to 1' in stored.ended


@pytest.mark.parametrize(
    ("screens", "words"),
    [
        (SIZE, "give each screen a name"),
        ("main: {width: 15 cm}", 'needs its "distance"'),
        ("main: {width: 150, distance: 8 cm}", "has no unit"),
        (f"main: {{{SIZE}, refresh: 60 Hz}}", 'Did you mean "refresh_rate"'),
        (f"main: {{{SIZE}, gamma: 22}}", "from 0.5 to 4"),
        (f"main: {{{SIZE}, resolution: 800}}", "like 800 x 480"),
        (f"main: {{{SIZE}, fullscreen: no}}", 'needs a "resolution"'),
        (f"main: {{{SIZE}, photodiode: diode}}", "needs a corner"),
        (f"main: {{{SIZE}, patch: top_left, photodiode: diod}}", 'Did you mean "diode"'),
        (f"a: {{{SIZE}}}, b: {{{SIZE}}}", "on display 0 too"),
    ],
)
def test_a_bad_screen_is_refused_at_its_line(screens, words):
    with pytest.raises(BadInput) as caught:
        rig_from(f"board: uno\ninputs: {{diode: {{pin: 2}}}}\nscreens: {{{screens}}}")
    assert str(caught.value).startswith("box.yaml:3:") and words in str(caught.value)


def test_a_screen_or_a_key_that_does_not_exist_is_refused():
    box = f"board: uno\ninputs: {{lick: {{pin: 2}}}}\nscreens: {{left: {{{SIZE}}}}}"
    with pytest.raises(BadInput, match=r'task.yaml:4: .* Did you mean "left"'):
        screen_services(compiled_from(task("kind: gray, screens: lft"), box), False, None)
    keyed = compiled_from("tapping", "board: none\ninputs: {tap: {key: spacebar}}")
    with pytest.raises(BadInput, match=r'box.yaml:2: .* Did you mean "space"'):
        screen_services(keyed, False, None)


def test_made_up_wiring_has_every_screen_that_the_protocol_names(tmp_path):
    stored = simulate(task("kind: flash, frames: 3, screens: [left, right]"), tmp_path, [])
    assert {row.name for row in stored.rows if row.kind == "screen"} == {"one", "one@right"}


def test_choosing_an_output_that_the_rig_lacks_is_refused():
    compiled_from("sequence_test", "board: none")
    with pytest.raises(BadInput, match="has no output"):
        compiled_from("sequence_test", "board: none", laser="excite")
