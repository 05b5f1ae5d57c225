"""A small lab: a quick task, a curriculum over it, and sessions that count as real."""

import os
import subprocess
from dataclasses import replace

from hardware.twin.ports import VirtualPort
from rig.compiler.compile import compile_for
from rig.session.launch import Plan, run_session
from rig.storage.stored_session import open_session
from rig.subjects import get_subject, today
from rig.subjects.sessions import store_results
from rig.subjects.start_checks import admit, choose_protocol
from tests.platforms import open_pseudo_terminal
from tests.sessions import BOX, RIG, recorded_world, rig_from, touches

DROPS = """
inputs: [lick]
outputs: [water]
measures: [consumption]
parameters:
  drop: {value: 10 uL, max: 100 uL}
  gap: 1 s
trials: 4
states:
  waiting: {after(gap): giving}
  giving: {do: give(water, drop), after(gap): next_trial}
"""
NO_BOARD = """
board: none
inputs: {lick: {}}
outputs: {water: {kind: valve, calibration: {4 ms: 0 uL, 204 ms: 50 uL}}}
"""
COURSE = """
least_trials: 2
stages:
  easy:
    protocol: drops
    set: {drop: 20 uL}
    until: {sessions: 2, with: consumed_share >= 75%}
  hard:
    protocol: drops
    set: {drop: 5 uL}
    until: {sessions: 1}
  finished:
"""
SYNC_SEED = 1  # its pulses keep clear of the scripted licks, which would pass for crosstalk


def write_course(folder, course=COURSE):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "drops.yaml").write_text(DROPS)
    (folder / "course.yaml").write_text(course)
    return str(folder / "course.yaml")


def session(
    subject, *more, drinks=4, name=None, out=None, day=None, override=None, noise=(), **settings
):
    """As `rig run` does it, but in virtual time. The mouse takes the first `drinks` drops."""
    choice = choose_protocol(subject, name, settings)
    compiled = compile_for(choice.protocol, rig_from(BOX))
    plan = Plan(compiled, subject, sync_seed=SYNC_SEED, out=out)
    plan, keepers = admit(plan, choice.stage, override)
    licks = touches("lick", *(1.3 + 2 * n for n in range(drinks)))
    world = recorded_world(compiled, [*licks, *noise])
    port = VirtualPort(compiled.rig.board, world, compiled.rig.rate)
    outcome = run_session(plan, port, [*(replace(keeper, day=day) for keeper in keepers), *more])
    if keepers:
        assert store_results(subject) == []
    return open_session(outcome.folder)


def stage_of(subject, day=None):
    return today(get_subject(subject), day).stage


def at_a_terminal(answer, *args):
    """The installed command's exit status, and all that it wrote."""
    master, slave = open_pseudo_terminal()
    process = subprocess.Popen([RIG, *map(str, args)], stdin=slave, stdout=slave, stderr=slave)
    os.close(slave)
    os.write(master, f"{answer}\n".encode())
    written = b""
    try:
        while chunk := os.read(master, 4096):
            written += chunk
    except OSError:  # how Linux says that the other end has closed
        pass
    os.close(master)
    return process.wait(), written.decode()
