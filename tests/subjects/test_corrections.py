"""Refiling and voiding sessions."""

import getpass
import shutil
from datetime import date

import pytest

from rig.errors import BadInput, RigError
from rig.storage.locks import hold_lock
from rig.storage.stored_session import open_session
from rig.subjects import add_subject, corrections, day_of, get_subject, past_sessions
from rig.usecases.report import make_report
from tests.sessions import assert_replays, rig_command
from tests.subjects.lab import session, stage_of, write_course


@pytest.fixture(autouse=True)
def mice(tmp_path):
    course = write_course(tmp_path)
    for name in ("M1", "M2"):
        add_subject(name, species="mouse", weight="25", restriction="water", curriculum=course)


def earned(*names):
    return [round(day_of(get_subject(name)).earned) for name in names]


def test_a_refiled_session_takes_its_water_and_its_stage_along(data_folder):
    session("M2"), session("M1")
    wrong = session("M1").folder  # four drops of 20 uL each time; two sessions pass the stage
    log = (wrong / "events.tsv").read_bytes()
    assert (earned("M1", "M2"), stage_of("M1"), stage_of("M2")) == ([160, 80], "hard", "easy")

    done = rig_command("session", "refile", wrong, "--subject", "M2", "--reason", "cages swapped")
    assert done.returncode == 0, done.stderr
    assert (earned("M1", "M2"), stage_of("M1"), stage_of("M2")) == ([80, 160], "easy", "hard")
    moved = past_sessions(get_subject("M2"))[-1].stored
    assert not wrong.exists() and moved.folder.parent == data_folder / "M2"
    assert (moved.facts["subject"], (moved.folder / "events.tsv").read_bytes()) == ("M2", log)
    assert_replays(moved)
    for name, kind in (("M1", "refiled_out"), ("M2", "refiled_in")):
        (entry,) = get_subject(name).of_kind(kind)
        assert (entry.fields["by"], entry.written.date()) == (getpass.getuser(), date.today())
        assert "cages swapped" in rig_command("subject", "show", name).stdout


def test_a_session_can_be_refiled_back():
    there = corrections.refile(session("M1").folder, "M2")
    corrections.refile(there.folder, "M1")
    assert earned("M1", "M2") == [80, 0]
    session("M1")
    assert stage_of("M1") == "hard"


def test_a_session_under_a_mistyped_id_is_refiled(tmp_path):
    stray = session("M11", name=str(tmp_path / "drops.yaml"), drop="20 uL")
    corrections.refile(stray.folder, "M1")
    session("M1")
    assert (earned("M1"), stage_of("M1")) == ([160], "hard")


def test_a_refile_that_was_cut_short_can_be_run_again(monkeypatch, data_folder):
    def full_disk(*_, **__):
        raise RigError("the disk is full")

    folder = session("M1").folder
    with monkeypatch.context() as patch, pytest.raises(RigError):
        patch.setattr(corrections, "_rewrite_facts", full_disk)
        corrections.refile(folder, "M2")
    corrections.refile(data_folder / "M2" / folder.name, "M2")
    assert earned("M1", "M2") == [0, 80]


def test_the_copy_that_a_backup_keeps_under_the_old_subject_is_not_corrected(tmp_path):
    add_subject("M3", species="mouse", weight="25", restriction="water")
    old = session("M1").folder
    shutil.copytree(old, tmp_path / "backup")
    corrections.refile(old, "M2")
    shutil.copytree(tmp_path / "backup", old)
    for correct, argument in ((corrections.void, "leak"), (corrections.refile, "M3")):
        with pytest.raises(BadInput, match="was refiled to M2"):
            correct(old, argument)
    assert earned("M1", "M2", "M3") == [0, 80, 0]


def test_a_void_session_leaves_the_curriculum_and_the_curves_but_its_water_counts(data_folder):
    session("M1")
    bad = session("M1").folder
    log = (bad / "events.tsv").read_bytes()
    assert rig_command("session", "void", bad, "--reason", "spout fell off").returncode == 0
    assert (earned("M1"), stage_of("M1")) == ([160], "easy")
    assert (bad / "events.tsv").read_bytes() == log
    assert open_session(bad).facts["corrections"][0]["reason"] == "spout fell off"
    assert "is void: spout fell off" in str(make_report([data_folder / "M1"]))
    corrections.void(bad, "it was the other box", undo=True)
    assert stage_of("M1") == "hard"


def test_a_move_that_a_void_session_had_earned_is_taken_back():
    session("M1")
    bad = session("M1").folder
    assert session("M1").facts["stage"] == "hard"
    assert "had not earned its move" in corrections.void(bad, "leak").remarks[0]
    assert stage_of("M1") == "easy"


def test_a_refused_correction_changes_nothing(data_folder):
    folder = session("M1").folder
    add_subject("P1", species="human")
    before = {path: path.read_bytes() for path in data_folder.glob("**/*.json*")}
    for name, why in (("M1", "already"), ("M3", "registered"), ("P1", "person")):
        with pytest.raises(BadInput, match=why):
            corrections.refile(folder, name)
    with pytest.raises(BadInput, match="reason"):
        corrections.void(folder, " ")
    assert {path: path.read_bytes() for path in data_folder.glob("**/*.json*")} == before

    facts = folder / "session.json"
    facts.write_text(facts.read_text().replace('"completed"', "null"))
    lock = hold_lock(folder)
    with pytest.raises(BadInput, match="still running"):
        corrections.refile(folder, "M2")
    lock.release()
