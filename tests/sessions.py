"""Short ways to write a protocol, run it on the twin or the firmware, and read the log."""

import os
import shutil
import subprocess
import sys
import sysconfig
import textwrap
from pathlib import Path

import pytest

from hardware.twin.ports import VirtualPort, World
from rig.compiler.compile import compile_for
from rig.errors import Place
from rig.files.document import parse_document, text
from rig.files.inputs_table import InputChange, RecordedInputs
from rig.language.protocol import load_protocol, read_protocol
from rig.session.launch import Plan, run_session
from rig.session.replay import replay
from rig.session.service import Service
from rig.storage.stored_session import open_session
from rig.virtual.catalog import NOBODY, make_subject
from rig.virtual.restless import Restless
from rig.virtual.worlds import RecordedWorld, SubjectWorld
from rig.wiring.rig_file import read_rig
from tests.emulator.port import EmulatedPort

SCRIPTS = os.pathsep.join([str(Path(sys.executable).parent), sysconfig.get_path("scripts")])
RIG = shutil.which("rig", path=SCRIPTS)
SHARED = Path(__file__).parents[2] / "shared"  # real recordings, which are not in the project
EXAMPLES = Path(__file__).parent / "examples"

BOX = """
name: test-box
board: uno
inputs:
  poke: {pin: D2}
  lick: {pin: D3}
  lever: {pin: D10, active: low, debounce: 5 ms}
  beam: {pin: A0}
outputs:
  water:
    pin: D8
    kind: valve
    max_on: 1 s
    calibration: {4 ms: 0 uL, 204 ms: 50 uL, 804 ms: 200 uL}
  left_eye: {pin: D5, kind: light}
  right_eye: {pin: D6, kind: light}
  laser: {pin: D7, kind: laser, max_on: 35 s}
  odor_plus: {pin: A1, kind: valve, max_on: 2 s}
  odor_minus: {pin: A2, kind: valve, max_on: 2 s}
  sync: {pin: D12, kind: sync}
"""
MEGA_BOX = BOX.replace("board: uno", "board: mega").replace("pin: A0", "pin: A8")


def shared(name):
    if not (SHARED / name).exists():
        pytest.skip(f"{name} is in a folder beside the project that is absent here")
    return SHARED / name


def rig_command(*args, **options):
    """Run the installed command."""
    options = {"capture_output": True, "encoding": "utf-8", "stdin": subprocess.DEVNULL} | options
    return subprocess.run([RIG, *map(str, args)], **options)


def protocol_from(source, **settings):
    """From YAML text, a shipped name or a path."""
    if "\n" not in str(source):
        return load_protocol(source, settings)
    return read_protocol("task", parse_document(textwrap.dedent(source), "task.yaml"), settings)


def rig_from(source):
    return read_rig(parse_document(textwrap.dedent(source), "box.yaml"))


def compiled_from(source, box=BOX, **settings):
    """With box=None, wiring is made up."""
    return compile_for(protocol_from(source, **settings), rig_from(box) if box else None)


def subject_world(compiled, model=None, seed=1):
    source = text(model or compiled.protocol.virtual or "restless", Place("test"))
    if source == NOBODY:
        return World()
    return SubjectWorld(make_subject(source, compiled, seed), compiled)


def recorded_world(compiled, changes):
    """From (seconds, input, value)."""
    ordered = sorted((InputChange(*change) for change in changes), key=lambda change: change.time)
    return RecordedWorld(RecordedInputs(ordered, False, frozenset()), compiled)


def touches(name, *times, length=0.01):
    return [change for time in times for change in ((time, name, 1), (time + length, name, 0))]


class Script(Service):
    """Does things to a session: (seconds, function of the session)."""

    def __init__(self, *steps):
        self.steps = sorted(steps, key=lambda step: step[0])

    def max_wait(self):
        return 0.05

    def poll(self, session):
        now = session.link.port.now() - session.link.started_at
        while self.steps and now >= self.steps[0][0] and session.board_end is None:
            self.steps.pop(0)[1](session)


def run_on(port, compiled, folder, *services, seed=1):
    subject = getattr(getattr(port, "world", None), "subject", None)
    facts = {"virtual": "restless"} if isinstance(subject, Restless) else {}  # as a simulation's
    plan = Plan(compiled, "test", seed, seed, Path(folder), simulated=True, facts=facts)
    return open_session(run_session(plan, port, services).folder)


def on_twin(compiled, folder, world=None, *services, seed=1):
    world = recorded_world(compiled, world) if isinstance(world, list) else world
    port = VirtualPort(compiled.rig.board, world, compiled.rig.rate)
    return run_on(port, compiled, folder, *services, seed=seed)


def on_firmware(compiled, folder, world=None, *services, seed=1, ppm=0):
    """The stored session, and the port, which has the pins' record."""
    world = recorded_world(compiled, world) if isinstance(world, list) else world
    port = EmulatedPort(compiled, world, ppm)
    return run_on(port, compiled, folder, *services, seed=seed), port


def times(stored, kind, name, value=None):
    rows = (row for row in stored.rows if (row.kind, row.name) == (kind, name))
    return [row.time for row in rows if value is None or row.value == value]


def delay_of(stored, name, due):
    """How much later than scripted the log has its inputs, by one whose first onset was `due`.

    A script for the emulated board begins a little after the board has started.
    """
    return times(stored, "input", name, 1)[0] - due


def spans(stored, output):
    """(onset, width) of each of an output's pulses in the log."""
    found, onset = [], None
    for row in stored.rows:
        if (row.kind, row.name) == ("output", output):
            if row.value and onset is None:
                onset = row.time
            elif not row.value:
                found.append((onset, round(row.time - onset, 6)))
                onset = None
    return found


def warnings(stored):
    return [row.name.partition(":")[0] for row in stored.rows if row.kind == "warning"]


def assert_replays(stored):
    """For a firmware session, this is the comparison of firmware and twin."""
    result = replay(stored)
    assert result.difference is None, result.difference
    assert result.confirmed > 0


def assert_pins_follow_the_log(stored, port, outputs, within=0.003):
    """Edge for edge, on the emulated chip's own record of its pins."""
    start = port.origin / port.chip.hz
    for name in outputs:
        logged = [time for onset, width in spans(stored, name) for time in (onset, onset + width)]
        moved = [time - start for pulse in port.pulses(name) for time in pulse]
        assert moved == pytest.approx(logged, abs=within), name
