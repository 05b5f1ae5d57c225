import json
from contextlib import contextmanager

import pytest
from hypothesis import given, strategies
from paho.mqtt import publish

from gui.model.lab import find_computers
from rig.errors import BadInput
from rig.services.control import client
from rig.services.status.lab import MOST_BOXES, LabListener
from rig.services.status.message import decode
from rig.storage.lab_settings import Broker, backup_destination, status_broker
from rig.storage.stored_session import open_session
from tests.lab.broker import PASSWORD, made_up, mosquitto
from tests.processes import freeze
from tests.services.control.live import eventually, live_session
from tests.sessions import rig_command

TASK = """
outputs: [water]
trials: 5
states: {giving: {do: "give(water, 5 uL)", after(200 ms): next_trial}}
"""


@contextmanager
def listening():
    (listener := LabListener(status_broker())).start()
    try:
        yield listener
    finally:
        listener.close(5)


def hears(listener, condition):
    statuses = lambda: (box.status for box in listener.boxes().values())  # noqa: E731
    return eventually(lambda: next(filter(condition, statuses()), None))


def test_a_session_is_followed_through_tls_and_a_restart_of_the_broker(
    tmp_path, data_folder, monkeypatch
):
    with mosquitto(tmp_path, secure=True) as broker:
        monkeypatch.setenv("RIG_MQTT_PASSWORD", "wrong")
        broker.settings(data_folder, ", username: lab, tls: yes")
        with listening() as listener:
            eventually(lambda: "CERTIFICATE_VERIFY_FAILED" in listener.problem)
        login = f", username: lab, ca_file: {broker.certificate}"
        broker.settings(data_folder, login)
        with listening() as listener:
            eventually(lambda: "refused the login" in listener.problem)
        (tmp_path / "password").write_text(f"{PASSWORD}\r\n")
        broker.settings(data_folder, f"{login}, password_file: {tmp_path / 'password'}")
        monkeypatch.setenv("RIG_BOX", "left/#+")
        with (
            listening() as listener,
            live_session(tmp_path, "m1", "--set=water_ceiling=6 uL") as (process, entry),
        ):
            assert hears(listener, lambda status: status.state == "ready").box == "left/#+"
            broker.stop()
            eventually(lambda: listener.problem)
            client.send(entry, "drop", volume="4 uL")
            broker.start()
            hears(listener, lambda status: status.water == pytest.approx(4, abs=0.01))
            client.send(entry, "input", name="lick", active=True)
            hears(listener, lambda status: status.alarms == ("Water ceiling reached",))
            client.send(entry, "stop")
            assert process.wait(60) == 0
            assert hears(listener, lambda status: status.ended).phase == "stopped"
    stored = (path.read_bytes() for path in data_folder.rglob("*") if path.is_file())
    assert not any(PASSWORD.encode() in data for data in stored)


def test_a_dead_or_frozen_broker_or_a_bad_setting_changes_no_session(tmp_path, data_folder):
    def run(name):
        words = tmp_path / "task.yaml", "--real-time", "--seed=1", "--out", tmp_path / name
        done = rig_command("simulate", *words)
        assert done.returncode == 0
        return open_session(tmp_path / name).rows, done.stderr

    (tmp_path / "task.yaml").write_text(TASK)
    with mosquitto(tmp_path) as broker:
        alone, told = run("alone")
        assert told == ""
        broker.settings(data_folder)
        freeze(broker.process.pid)
        frozen = run("frozen")
    for rows, told in (frozen, run("dead")):
        assert rows == alone and "did not get the last status" in told
    (data_folder / "lab.yaml").write_text("mqtt: {hots: x}")
    rows, told = run("mistyped")
    assert rows == alone and 'Did you mean "host"' in told


def test_a_listener_outlives_rubbish(tmp_path, data_folder):
    rubbish = [b"", b"\xff", b"[" * 15_000, b"null", b"x" * 1_000_000, b'{"order": "stop"}']
    with mosquitto(tmp_path) as broker:
        broker.settings(data_folder)
        send = lambda *bodies: publish.multiple(  # noqa: E731
            [("rig/pc/box", body, 1, True) for body in bodies], "127.0.0.1", broker.port
        )
        send(made_up().encode())
        with listening() as listener:
            hears(listener, bool)
            send(*rubbish, made_up(trial=13).encode())
            hears(listener, lambda status: status.trial == 13)
            assert listener.ignored == len(rubbish) - 1  # the largest is never delivered


JSON = strategies.recursive(
    strategies.none() | strategies.integers() | strategies.floats() | strategies.text(max_size=300),
    strategies.lists,
    max_leaves=4,
)


@given(strategies.sampled_from(list(json.loads(made_up().encode()))), JSON)
def test_any_field_is_refused_or_made_fit_to_show(name, value):
    try:
        status = decode(json.dumps(json.loads(made_up().encode()) | {name: value}).encode())
    except ValueError:
        return
    texts = status.computer, status.box, status.subject, status.task, status.state, *status.alarms
    assert all(text.isprintable() and len(text) <= 120 for text in texts)
    assert all(0 <= number < 1e9 for number in (status.trial, status.water, status.time))


def test_only_a_computer_with_unfinished_sessions_that_are_all_unheard_is_silent():
    listener = LabListener(Broker("127.0.0.1", 1))  # never started
    for status in (made_up("dead"), made_up("done", phase="completed"), made_up("mixed")):
        listener.take(status, now=0)
    listener.take(made_up("restarted"), now=0)
    for now in (1, 9):
        listener.take(made_up("restarted", started="later"), now)
    listener.take(made_up("mixed", "box-2"), now=9)
    listener.take(made_up("dead"), now=9, stored=True)

    def seen():
        found = find_computers(listener, now=10)
        return {pc.name: (pc.silent, *(box.phase for box in pc.boxes.values())) for pc in found}

    assert seen()["dead"] == (False, "unknown")  # since this console has no broker
    listener.problem = ""
    assert seen() == {
        "dead": (True, "silent"),
        "done": (False, "completed"),
        "mixed": (False, "silent", "running"),
        "restarted": (False, "running"),
    }
    for n in range(2 * MOST_BOXES):
        listener.take(made_up(box=str(n)), now=10)
    assert len(listener.boxes()) == MOST_BOXES


@pytest.mark.parametrize(
    ("written", "told"),
    [
        ("mqtt: {host: a, password: b}", "must not be kept here"),
        ("mqtt: {host: a, username: u, password_file: DATA/secret}", "with the data"),
        ("mqtt: {host: 'mqtt://u:p@a:1883'}", "no port or login"),
        ("mqtt: {host: 'broker.neuroscience.some-large-university.example:1883'}", "no port"),
        ("mqtt: {host: a, port: 70000}", "1 to 65535"),
        ("mqtt: {host: a, topic: '#'}", "made of words"),
        ("mqtt:", "host needs"),
        ("backup: server", "whole path"),
        ("bakup: /server", 'Did you mean "backup"'),
    ],
)
def test_a_mistake_in_the_settings_is_told_with_its_line(written, told, data_folder):
    data_folder.mkdir()
    (data_folder / "lab.yaml").write_text("# nothing yet\n")
    assert status_broker() is backup_destination() is None
    (data_folder / "lab.yaml").write_text(written.replace("DATA", data_folder.as_posix()))
    with pytest.raises(BadInput, match=f"lab.yaml:1: .*{told}"):
        status_broker(), backup_destination()
