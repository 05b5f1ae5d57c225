"""`rig subject` and `rig run`, through the installed command."""

import subprocess
import time

import pytest

from rig.storage.stored_session import open_session
from rig.subjects import add_subject, day_of, get_subject, past_sessions, weigh
from tests.emulator.port import EmulatedPort, on_pseudo_terminal
from tests.sessions import BOX, RIG, compiled_from, rig_command, warnings
from tests.subjects.lab import DROPS, NO_BOARD, at_a_terminal, session, write_course

QUICK = ("--set", "gap=100 ms")


@pytest.fixture
def mouse(tmp_path):
    course = write_course(tmp_path)
    return add_subject("M12", species="mouse", weight="25", restriction="water", curriculum=course)


@pytest.fixture
def box(tmp_path):
    """The options that reach the shipped firmware, in the emulator."""
    (tmp_path / "box.yaml").write_text(BOX)
    with on_pseudo_terminal(EmulatedPort(compiled_from(DROPS))) as device:
        yield "--rig", tmp_path / "box.yaml", "--port", device


def test_250_g_for_a_25_g_mouse_is_never_stored_silently(mouse):
    slip = ("subject", "weigh", "M12", "250", "g")
    refused = rig_command(*slip)
    assert (refused.returncode, "--yes" in refused.stderr) == (2, True)
    status, written = at_a_terminal("", *slip)
    assert (status, "weighed 25 g" in written, "Is that right?" in written) == (1, True, True)
    assert get_subject("M12").weight_by().grams == 25
    assert at_a_terminal("y", *slip)[0] == 0
    assert get_subject("M12").weight_by().grams == 250


def test_a_misspelt_subject_is_never_stored_silently(mouse, tmp_path, data_folder):
    assert 'Did you mean "M12"?' in rig_command("subject", "weigh", "M21", "25").stderr
    (tmp_path / "rig.yaml").write_text(NO_BOARD)
    slip = ("run", tmp_path / "drops.yaml", "--subject", "M21", *QUICK)
    status, written = at_a_terminal("n", *slip, "--rig", tmp_path / "rig.yaml")
    assert (status, 'Did you mean "M12"?' in written) == (1, True)
    assert not (data_folder / "M21").exists()
    assert rig_command(*slip, "--out", "out", cwd=tmp_path).returncode == 0  # finds rig.yaml
    assert "unregistered_subject" in warnings(open_session(tmp_path / "out"))


def test_under_its_floor_an_animal_runs_only_with_a_logged_override(mouse, box):
    weigh("M12", "19", sure=True)
    refused = rig_command("run", "--subject", "M12", *box, *QUICK)
    assert (refused.returncode, "--override" in refused.stderr) == (1, True)
    assert rig_command("run", "--subject", "m12", *box).returncode == 2
    assert past_sessions(get_subject("M12")) == []
    done = rig_command("run", "--subject", "M12", *box, *QUICK, "--override", "vet agreed")
    assert done.returncode == 0, done.stderr
    assert "stage easy of course: it needs 2 sessions in a row" in done.stdout
    assert "0.00 mL earned (0.08 mL more was not drunk" in done.stdout  # nothing licks here
    assert "0.00 mL given, 1.00 mL still owed" in done.stdout
    [past] = past_sessions(get_subject("M12"))
    assert "under_floor" in warnings(past.stored)
    assert get_subject("M12").of_kind("override")[0].fields["reason"] == "vet agreed"


def test_a_killed_session_counts_its_water_once_even_when_resumed(mouse, box, tmp_path):
    out = tmp_path / "elsewhere"
    command = ["run", "--subject", "M12", *box, *QUICK, "--set", "trials=25", "--out", out]
    with subprocess.Popen([RIG, *map(str, command)], stdin=subprocess.DEVNULL) as process:
        while process.poll() is None and day_of(get_subject("M12")).not_drunk < 30:
            time.sleep(0.05)
        process.kill()
    [past] = past_sessions(get_subject("M12"))
    assert (past.ended, 30 < past.water < 490) == ("interrupted", True)
    assert "Leave out --seed" in rig_command("run", "--resume", out, "--seed", 0).stderr
    done = rig_command("run", "--resume", out, *box[2:])
    assert done.returncode == 0, done.stderr
    [past] = past_sessions(get_subject("M12"))
    logged = sum(row.value for row in open_session(out).rows if row.kind == "water")
    assert (past.ended, past.stage) == ("completed", "easy")
    assert past.water == pytest.approx(logged, abs=0.01)
    assert logged == pytest.approx(25 * 20, abs=21)  # the kill may have cut one trial's drop


def test_a_restricted_animal_with_no_weight_for_today_is_warned_of(tmp_path):
    add_subject("M1", restriction="food", curriculum=write_course(tmp_path))
    assert "not_weighed" in warnings(session("M1"))
    weigh("M1", "25")
    assert "not_weighed" not in warnings(session("M1"))


def test_a_faulty_protocol_is_refused_before_the_port_is_opened(mouse, tmp_path):
    (tmp_path / "box.yaml").write_text(BOX)
    (tmp_path / "faulty.yaml").write_text(DROPS.replace("give(water, drop)", "give(water, 5 uL)"))
    wiring = ("--rig", tmp_path / "box.yaml", "--port", tmp_path / "no-such-port")
    refused = rig_command(
        "run", tmp_path / "faulty.yaml", "--subject", "M12", *wiring, "--set", "drop=9uL"
    )
    assert refused.returncode != 0
    assert "faulty.yaml:" in refused.stderr and "no-such-port" not in refused.stderr


def test_a_day_s_routine_ends_with_nothing_owed(tmp_path):
    def subject(*args):
        done = rig_command("subject", *args)
        assert done.returncode == 0, done.stderr
        return done.stdout

    details = ("--species", "mouse", "--baseline", "25", "--daily-water", "1.5mL")
    subject("add", "M1", *details, "--curriculum", write_course(tmp_path))
    assert "88.0%" in subject("weigh", "M1", "22")
    session("M1")
    assert "1.42 mL given" in subject("water", "M1", "--top-up")
    header, row = subject("show", "M1", "--tsv").splitlines()
    day = dict(zip(header.split("\t"), row.split("\t"), strict=True))
    assert [day[key] for key in ("weight_g", "earned_uL", "owed_uL")] == ["22", "80", "0"]
    subject("hold", "M1", "--reason", "new cage")
    assert "easy (held)" in subject("list")


def test_a_lab_that_is_large_enough_for_several_processes_is_listed_whole(data_folder):
    names = [f"M{n:03}" for n in range(103)]
    for name in names:
        add_subject(name)
    with (data_folder / "M101" / "record.jsonl").open("a") as record:
        record.write('{"kind": "resume", "day": "2026-01-01"}, {"kind": "resume"}\n')
    done = rig_command("subject", "list")
    assert [line.split()[0] for line in done.stdout.splitlines()[1:]] == names
    assert done.returncode == 1 and "record.jsonl:2: this line is damaged" in done.stderr
