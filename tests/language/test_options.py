"""`options`: parts of a protocol that --set switches on."""

import pytest

from gui.model.parameter_fields import fields_of
from rig.errors import BadInput
from rig.language.protocol import read_protocol
from rig.session.parameter_changes import with_changes
from tests.sessions import compiled_from, protocol_from

TASK = """
outputs: [water]
trials: 2
states:
  only: {do: "give(water, 5 uL)", after(1 s): next_trial}
options:
  light:
    about: With a laser.
    outputs: {laser: laser}
    parameters: {length: 1 s}
    states: {only: {do: "pulse(laser, length)"}}
"""


def verbs(protocol):
    return [action.verb for action in protocol.actions()]


def test_an_option_adds_to_lists_and_tables_only_when_it_is_on():
    assert verbs(protocol_from(TASK)) == verbs(protocol_from(TASK, light="no")) == ["give"]
    lit = protocol_from(TASK, light="yes", length="2 s")
    assert verbs(lit) == ["give", "pulse"]
    assert (list(lit.outputs), lit.values) == (["water", "laser"], {"length": 2})


@pytest.mark.parametrize(("setting", "count"), [({}, 2), ({"light": "no"}, 1)])
def test_the_saved_document_reads_as_it_ran_whatever_the_default(setting, count):
    protocol = protocol_from(TASK + "    value: yes\n", **setting)
    assert len(verbs(protocol)) == len(verbs(read_protocol("again", protocol.document))) == count


def test_a_variant_keeps_its_own_actions_and_its_own_use_of_the_name(tmp_path):
    variant = tmp_path / "mine.yaml"
    variant.write_text("extends: sync_continuation\nstates: {begin: {do: 'give(water, drop)'}}")
    steps = protocol_from(variant, corridor="yes").states["begin"].entry.steps
    assert len(steps) == 2 and steps[0].verb == "give"
    variant.write_text("extends: sync_continuation\nparameters: {corridor: 2 m}")
    own = protocol_from(variant, corridor="3 m")
    assert own.values["corridor"] == 3 and list(own.stimuli) == ["grating"]


@pytest.mark.parametrize(
    ("more", "settings", "words"),
    [
        ("    trials: 3\n", {"light": "yes"}, 'can only add .* has "trials" already'),
        ("    stats: {}\n", {}, 'Did you mean "states"'),
        ("", {"light": "2"}, '"light" cannot be "2"'),
        ("", {"ligth": "yes"}, 'Did you mean "light"'),
    ],
)
def test_a_mistake_in_an_option_is_refused(more, settings, words):
    with pytest.raises(BadInput, match=words):
        protocol_from(TASK + more, **settings)


def test_the_console_offers_an_option_before_a_session_and_none_can_change_in_one():
    compiled = compiled_from(TASK)
    assert fields_of(compiled.protocol)[0].choices == ("no", "yes")
    assert "light" not in [field.name for field in fields_of(compiled.protocol, {})]
    with pytest.raises(BadInput, match="cannot change during a session"):
        with_changes(compiled, {"light": "yes"})
