import json
import shutil
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path

import pytest

from rig.errors import BadInput
from rig.subjects import (
    UnusualValue,
    add_subject,
    change_subject,
    day_of,
    find_subject,
    get_subject,
    give_water,
    history,
    note,
    past_sessions,
    today,
    undo,
    weigh,
)
from tests.sessions import rig_command


@pytest.fixture
def mouse():
    return add_subject("M1", species="mouse", weight="25 g", restriction="water")


def test_nothing_is_invented_about_a_subject():
    subject = add_subject("X7")
    details = subject.details
    assert (details.species, details.sex, details.born, details.baseline) == (None,) * 4
    assert subject.weight_by() is None


def test_details_are_kept_as_export_needs_them():
    details = add_subject("R1", species="Rat", sex="F", born="2020/3/9").details
    assert details.latin_name == "Rattus norvegicus"
    assert (details.sex, details.born) == ("female", date(2020, 3, 9))


@pytest.mark.parametrize("typed", ["24.5", "24.5 g", "24.5g", " 24.5\u00a0G ", "0.0245 kg", 24.5])
def test_a_weight_is_read_however_it_is_typed(mouse, typed):
    assert weigh("M1", typed).weight_by().grams == 24.5


@pytest.mark.parametrize("typed", ["24,5", "0", "-24", "24 mL", "nan", "1e999", "heavy", "2400%"])
def test_what_is_no_weight_is_refused_even_when_sure(mouse, typed):
    with pytest.raises(BadInput):
        weigh("M1", typed, sure=True)


@pytest.mark.parametrize(
    "slip",
    [
        lambda **sure: weigh("M1", "250 g", **sure),
        lambda **sure: weigh("M1", "2.5", **sure),
        lambda **sure: weigh("M1", "52", **sure),
        lambda **sure: weigh("M1", "25", day="2016-01-05", **sure),
        lambda **sure: give_water("M1", "500 mL", **sure),
        lambda **sure: give_water("M1", "0.5 uL", **sure),
        lambda **sure: change_subject("M1", baseline="250", **sure),
        lambda **sure: change_subject("M1", floor="8%", **sure),
        lambda **sure: change_subject("M1", daily_water="1 uL", **sure),
    ],
)
def test_a_slip_is_stored_only_once_confirmed_and_says_so(mouse, slip):
    with pytest.raises(UnusualValue):
        slip()
    assert get_subject("M1").entries == mouse.entries
    assert slip(sure=True).entries[-1].fields["confirmed"]


def test_a_slip_in_a_first_weight_registers_nobody(data_folder):
    with pytest.raises(UnusualValue, match="not a usual weight for a mouse"):
        add_subject("M2", species="mouse", weight="250")
    assert not (data_folder / "M2").exists()


@pytest.mark.parametrize(
    ("details", "words"),
    [
        ({"species": "mose"}, 'Did you mean "mouse"'),
        ({"born": "03/04/2020"}, "year-month-day"),
        ({"born": "2099-01-01"}, "future"),
        ({"floor": "80"}, "like 80%"),
        ({"daily_water": "1"}, "has no unit"),
        ({"species": "rat", "restriction": "water"}, "--daily-water"),
        ({"restriction": "food", "daily_water": "1 mL"}, "only for"),
        ({"species": "human", "born": "1990-01-01"}, "only an ID"),
        ({"species": "human", "weight": "70 kg"}, "only an ID"),
        ({"curriculum": "rat_shapng"}, 'Did you mean "rat_shaping"'),
    ],
)
def test_bad_details_register_nobody(details, words):
    with pytest.raises(BadInput, match=words):
        add_subject("S1", sure=True, **details)
    assert find_subject("S1") is None


def test_an_id_is_taken_once_in_any_case(mouse):
    with pytest.raises(BadInput, match="already registered"):
        add_subject("M1")
    with pytest.raises(BadInput, match="only in case"):
        add_subject("m1")


def test_the_floor_is_80_percent_of_the_first_weight(mouse):
    assert not weigh("M1", "20.0", sure=True).under_floor()
    assert "under its floor of 20 g" in weigh("M1", "19.9").under_floor()
    assert not change_subject("M1", floor="75%").under_floor()


def test_a_weight_entered_late_is_not_the_latest_nor_the_baseline(mouse):
    subject = weigh("M1", "24", day="yesterday")
    assert (subject.weight_by().grams, subject.details.baseline) == (25, 25)
    assert subject.weight_by(date.today() - timedelta(1)).grams == 24


def test_undo_takes_back_an_entry_and_erases_nothing(mouse):
    weigh("M1", "15", sure=True)
    before = (mouse.folder / "record.jsonl").read_text()
    assert undo("M1").fields["grams"] == 15
    assert not get_subject("M1").under_floor()
    assert (mouse.folder / "record.jsonl").read_text().startswith(before)


def test_water_given_comes_off_that_day_s_top_up(mouse):
    give_water("M1", "0.3 mL", day="yesterday")
    assert day_of(give_water("M1", "400 µL")).owed == 600
    assert day_of(give_water("M1", "1 mL")).owed == 0
    assert day_of(get_subject("M1"), date.today() - timedelta(1)).owed == 700


@pytest.mark.parametrize("restriction", ["food", "none"])
def test_only_a_water_restricted_animal_is_owed_water(restriction):
    assert day_of(add_subject("M2", species="mouse", restriction=restriction)).owed is None


def test_a_forgotten_day_shows_with_its_water_owed(mouse):
    path, earlier = mouse.folder / "record.jsonl", date.today() - timedelta(2)
    path.write_text(path.read_text().replace(str(date.today()), str(earlier)))
    days = history(change_subject("M1", restriction="none"))
    assert [(day.day, day.owed) for day in days] == [
        (earlier, 1000),
        (date.today() - timedelta(1), 1000),
    ]


def test_boxes_that_write_at_once_lose_nothing(mouse):
    code = "import sys, rig.subjects as s\nfor n in range(25): s.note('M1', f'{sys.argv[1]}{n}')"
    boxes = [subprocess.Popen([sys.executable, "-c", code, box]) for box in "abc"]
    assert [box.wait() for box in boxes] == [0, 0, 0]
    notes = [entry.fields["text"] for entry in get_subject("M1").of_kind("note")]
    assert sorted(notes) == sorted(f"{box}{n}" for box in "abc" for n in range(25))


def test_a_line_torn_by_a_crash_harms_no_other(mouse):
    with (mouse.folder / "record.jsonl").open("a") as file:
        file.write('{"day": "2026-01-05", "kind": "wei')
    assert get_subject("M1").entries == mouse.entries
    assert [entry.kind for entry in note("M1", "after").entries] == ["added", "weight", "note"]
    assert "wei" in (mouse.folder / "record.torn").read_text()


def test_a_record_saved_by_notepad_can_be_added_to(mouse):
    path = mouse.folder / "record.jsonl"
    path.write_bytes(path.read_text().strip().replace("\n", "\r\n").encode("utf-8-sig"))
    assert [weight.grams for weight in weigh("M1", "24").weights] == [25, 24]


@pytest.mark.parametrize("damage", ['"25"', "NaN", "0"])
def test_a_damaged_record_is_named_and_hides_no_other(mouse, damage):
    add_subject("M2", weight="31")
    path = mouse.folder / "record.jsonl"
    path.write_text(path.read_text().replace("25.0", damage))
    listed = rig_command("subject", "list")
    assert listed.returncode == 1
    assert "record.jsonl:2: this line is damaged" in listed.stderr
    assert "31 g" in listed.stdout


def test_a_newer_format_is_refused_but_a_new_kind_of_entry_is_passed_over(mouse):
    path = mouse.folder / "record.jsonl"
    path.write_text(path.read_text() + json.dumps({"day": "2026-01-05", "kind": "surgery"}) + "\n")
    assert get_subject("M1").weight_by().grams == 25
    path.write_text(path.read_text().replace('"format": 1', '"format": 2'))
    with pytest.raises(BadInput, match="newer Rig"):
        get_subject("M1")


def test_a_record_of_format_1_still_opens(data_folder):
    """The folder was written by the first release. Never write it again."""
    shutil.copytree(Path(__file__).with_name("format_1"), data_folder)
    subject = get_subject("M1")
    day = day_of(subject, subject.entries[0].day)
    assert (subject.details.sex, subject.details.baseline, day.weight) == ("female", 25, 19.5)
    assert day.under_floor
    assert (day.earned, day.given, day.owed) == pytest.approx((180, 300, 720), abs=0.1)
    assert [past.stage for past in past_sessions(subject)] == ["easy", "easy", "hard"]
    assert (today(subject).stage, today(subject).held) == ("easy", True)
    assert "ear tag" in rig_command("subject", "show", "M1").stdout
