import json
import shutil
from datetime import date, datetime, timedelta

import pytest

from rig.errors import BadInput
from rig.subjects import (
    add_subject,
    day_of,
    enroll,
    get_subject,
    hold,
    load_curriculum,
    move,
    past_sessions,
    release,
    today,
)
from rig.subjects.start_checks import choose_protocol
from tests.sessions import Script, rig_command
from tests.subjects.lab import COURSE, NO_BOARD, session, stage_of, write_course


@pytest.fixture
def mouse(tmp_path):
    def enrolled(course=COURSE):
        path = write_course(tmp_path / "lab", course)
        return add_subject("M1", species="mouse", weight="25", daily_water="1 mL", curriculum=path)

    return enrolled


def test_a_bad_session_breaks_the_run(mouse):
    mouse()
    stages = []
    for drinks in (4, 2, 3, 4):
        session("M1", drinks=drinks)
        stages.append(stage_of("M1"))
    assert stages == ["easy", "easy", "easy", "hard"]
    stored = session("M1")
    assert (stored.facts["stage"], stored.facts["parameters"]["drop"]) == ("hard", 5)
    assert "2 sessions in a row with consumed_share >= 75%" in stored.facts["why"]
    assert get_subject("M1").of_kind("stage")[-1].fields["stage"] == "hard"
    with pytest.raises(BadInput, match="has finished course"):
        choose_protocol("M1", None, {})


def test_a_false_start_neither_counts_nor_breaks_the_run(mouse):
    mouse()
    session("M1")
    session("M1", drinks=0, trials="1")
    assert stage_of("M1") == "easy"
    session("M1")
    assert stage_of("M1") == "hard"


def test_a_long_session_with_too_little_work_breaks_the_run(mouse):
    mouse()
    session("M1")
    session("M1", gap="20 min", duration="30 min")
    session("M1")
    assert "has 1" in today(get_subject("M1")).reason
    assert "1 had too few trials" in today(get_subject("M1")).reason


def test_a_named_protocol_counts_for_the_stage_only_if_it_is_the_same(mouse, tmp_path):
    mouse()
    drops = str(tmp_path / "lab/drops.yaml")
    assert "stage" not in session("M1", name=drops).facts
    assert session("M1", name=drops, drop="20 uL").facts["stage"] == "easy"
    assert day_of(get_subject("M1")).earned == pytest.approx(4 * 10 + 4 * 20, abs=0.1)


def test_a_hold_keeps_the_stage_until_it_is_released(mouse):
    mouse()
    session("M1")
    session("M1")
    assert "surgery" in today(hold("M1", "surgery on Friday")).reason
    assert session("M1").facts["stage"] == "easy"
    assert today(release("M1")).stage == "hard"


def test_a_move_back_starts_the_count_anew(mouse):
    mouse()
    session("M1")
    session("M1")
    assert move("M1", "easy", "forgot it").entries[-1].fields["reason"] == "forgot it"
    session("M1")
    assert stage_of("M1") == "easy"
    with pytest.raises(BadInput, match='Did you mean "hard"'):
        move("M1", "hrad")


def test_a_day_counts_with_enough_sessions_and_once_it_is_over(mouse):
    mouse(COURSE.replace("sessions: 2,", "days: 2, sessions_a_day: 2,"))
    for ago in (5, 5, 4, 0, 0):  # a full day, a short one, days off, and a full day
        session("M1", day=date.today() - timedelta(ago))
    assert (stage_of("M1"), stage_of("M1", date.today() + timedelta(1))) == ("easy", "hard")


def test_settings_for_the_start_end_for_good(mouse):
    eased = "at_first: {set: {drop: 30 uL}, until: {sessions: 1, with: consumed_share > 50%}}"
    mouse(COURSE + eased)
    drops = [session("M1", drinks=n).facts["parameters"]["drop"] for n in (1, 4, 1, 1)]
    assert drops == [30, 30, 20, 20]


def test_a_session_written_elsewhere_counts_even_after_it_is_moved(mouse, tmp_path):
    mouse()
    for name in "ab":
        session("M1", out=tmp_path / name)
    shutil.rmtree(tmp_path / "a")
    shutil.copytree(tmp_path / "b", get_subject("M1").folder / "copy")
    assert day_of(get_subject("M1")).owed == pytest.approx(1000 - 2 * 4 * 20, abs=0.1)
    assert stage_of("M1") == "hard"


def test_water_earned_before_a_subject_was_registered_counts(tmp_path):
    write_course(tmp_path)
    session("M9", name=str(tmp_path / "drops.yaml"))
    assert day_of(add_subject("M9")).earned == pytest.approx(40, abs=0.1)


def test_water_earned_after_midnight_belongs_to_the_next_day(tmp_path):
    write_course(tmp_path)
    stored = session("M9", name=str(tmp_path / "drops.yaml"))
    started = datetime(2025, 3, 1, 23, 59, 58).astimezone().isoformat()
    (stored.folder / "session.json").write_text(json.dumps(stored.facts | {"started": started}))
    subject = add_subject("M9")
    earned = [day_of(subject, date(2025, 3, n)).earned for n in (1, 2)]
    assert earned == pytest.approx([10, 30], abs=0.1)


def test_a_drop_by_hand_counts_as_drunk_and_a_flush_does_not(mouse):
    mouse()
    by_hand = Script(
        (1.5, lambda live: live.pulse("water", 0.5)), (3.5, lambda live: live.give("water", 7))
    )
    session("M1", by_hand)
    assert day_of(get_subject("M1")).earned == pytest.approx(4 * 20 + 7, abs=0.1)


def test_a_simulated_session_never_counts_for_a_real_animal(mouse, tmp_path):
    subject = mouse()
    (tmp_path / "none.yaml").write_text(NO_BOARD)
    quick = ("--subject", "M1", "--set", "gap=100 ms", "--rig", tmp_path / "none.yaml")
    assert rig_command("simulate", tmp_path / "lab/drops.yaml", *quick).returncode == 0
    assert "not_counted" in rig_command("run", *quick).stderr
    assert len(list(subject.folder.glob("*/session.json"))) == 2
    assert past_sessions(get_subject("M1")) == []
    assert day_of(get_subject("M1")).owed == 1000


def test_a_curriculum_in_the_data_folder_moves_with_it(data_folder, monkeypatch, tmp_path):
    add_subject("M1", curriculum=write_course(data_folder / "curricula"))
    monkeypatch.setenv("RIG_DATA", str(data_folder.rename(tmp_path / "mounted")))
    assert choose_protocol("M1", None, {}).protocol.values["drop"] == 20


def test_a_stage_that_was_renamed_asks_for_a_move(mouse, tmp_path):
    mouse()
    path = write_course(tmp_path / "lab", COURSE.replace("easy", "gentle"))
    with pytest.raises(BadInput, match="rig subject move M1"):
        stage_of("M1")
    assert today(move("M1", "gentle")).stage == "gentle"
    assert today(enroll("M1", path, "hard")).stage == "hard"
    assert today(enroll("M1", None)) is None


@pytest.mark.parametrize(
    ("right", "wrong", "error"),
    [
        ("protocol: drops", "protocol: dorps", ":5: no protocol"),
        ("drop: 20 uL", "dorp: 20 uL", ':6: no parameter "dorp". Did you mean "drop"'),
        ("drop: 5 uL", "drop: 5 mL", ":10: .*above its max"),
        ("consumed_share", "consumed_shar", ':7: .*Did you mean "consumed_share"'),
        ("consumed_share", "correct_share", ":7: drops does not measure correct_share"),
        ("75%", "75", ":7: .*from 0 to 1"),
        (">= 75%", "= 75%", ":7: cannot read"),
        ("consumed_share >= 75%", "duration > 5", ":7: .*has no unit"),
        ("sessions: 2", "sessions: 1.5", ":7: sessions must be a whole number"),
        ("sessions: 2", "sessions: 2, days: 2", ":7: until needs one of"),
        ("until: {sessions: 1}", "untl: {sessions: 1}", ':11: .*Did you mean "until"'),
        ("  finished:", "", ":8: .*nowhere to go"),
        ("  finished:", "    then: esy", ':12: no stage "esy"'),
        ("least_trials: 2", "extends: course", "circle"),
    ],
)
def test_a_mistake_in_a_curriculum_is_told_at_its_line(tmp_path, right, wrong, error):
    with pytest.raises(BadInput, match=error):
        load_curriculum(write_course(tmp_path, COURSE.replace(right, wrong))).checked()
