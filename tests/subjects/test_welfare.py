"""Implants, water by weight, free water, pauses, the list of what is due, and sheets."""

from datetime import date, timedelta

import pytest

from rig import subjects
from rig.errors import BadInput
from rig.subjects import add_subject, change_subject, day_of, get_subject, give_water, weigh
from rig.subjects.cohort import find_due
from rig.subjects.sheet import write_sheets
from tests.sessions import rig_command


def day(offset):
    return date.today() + timedelta(offset)


def mouse(name="M1", **details):
    """Restricted, and first weighed eight days ago."""
    add_subject(name, species="mouse", baseline="25", **{"daily_water": "1 mL"} | details)
    return weigh(name, "24", day=day(-8))


def test_an_implant_cannot_hide_an_animal_under_its_floor():
    mouse()
    change_subject("M1", implant="2.5 g")
    found = weigh("M1", "22", sure=True)
    assert [weight.grams for weight in found.weights] == [24, 19.5]
    assert "19.5 g without its implant" in found.under_floor()  # 80% of 25 g is 20 g
    with pytest.raises(BadInput, match="more than the implant"):
        weigh("M1", "2")


def test_water_by_weight_follows_the_last_weight_without_the_implant():
    mouse(daily_water="40 mL/kg")
    change_subject("M1", implant="2")
    found = weigh("M1", "25")
    assert (day_of(found, day(-1)).owed, day_of(found).owed) == (24 * 40, 23 * 40)
    assert day_of(change_subject("M1", daily_water="1.2 mL")).owed == 1200


def test_free_water_excuses_water_and_a_pause_excuses_weighing_too():
    mouse()
    subjects.free_water("M1", day=str(day(-6)), until=str(day(-5)))
    subjects.pause("M1", "surgery", day=str(day(-3)))
    found = subjects.resume("M1", day="yesterday")
    both, weight = ["no weight", "1.00 mL too little water"], ["no weight"]
    expected = [both, weight, weight, both, [], [], both, both]
    assert [day_of(found, day(n)).problems for n in range(-7, 1)] == expected


@pytest.mark.parametrize("until", ["yesterday", str(day(400)), "soon"])
def test_a_slip_in_a_date_excuses_nothing(until):
    mouse()
    with pytest.raises(BadInput):
        subjects.pause("M1", "rest", until=until)
    assert get_subject("M1").needs_weighing


def test_the_due_list_exits_with_1_until_every_restricted_animal_is_seen_to():
    mouse("M1"), mouse("M2")
    add_subject("F1", weight="400", restriction="food")
    add_subject("free", species="mouse")
    weigh("M2", "24"), give_water("M2", "0.6 mL")
    done = rig_command("subject", "due")
    assert done.returncode == 1
    assert done.stdout.splitlines()[:-1] == [
        "M1  no weight, 1.00 mL too little water",
        "M2  0.40 mL too little water",
    ]
    give_water("M2", "0.4 mL")
    assert rig_command("subject", "pause", "M1", "--reason", "surgery").returncode == 0
    assert rig_command("subject", "due").returncode == 0


def test_no_day_of_the_week_is_exempt():
    mouse()
    assert all(find_due(day(-n)).problems for n in range(7))


def test_a_scheduled_check_cannot_pass_by_seeing_nothing(data_folder):
    with pytest.raises(BadInput, match="RIG_DATA"):
        find_due(date.today())
    mouse()
    with pytest.raises(BadInput, match="no cohort"):
        find_due(date.today(), "B")
    with (data_folder / "M1/record.jsonl").open("a") as record:
        record.write("damaged\n")
    assert "cannot be read" in find_due(date.today()).problems["M1"]


def test_a_cohorts_sheet_has_every_day_of_its_animals_and_what_was_taken_back():
    mouse("M1", cohort="A"), mouse("M2", cohort="A"), mouse("M3", cohort="B")
    weigh("M1", "23.1"), subjects.undo("M1"), subjects.note("M1", "<b>limps</b>")
    page = write_sheets(cohort="A").read_text(encoding="utf-8")
    assert "<h2>M2</h2>" in page and "<h2>M3</h2>" not in page
    assert all(page.count(f"{day(-n)} {day(-n):%a}") == 2 for n in range(9))
    assert page.count("! no weight") == 16
    assert "took back: 23.1 g" in page and "&lt;b&gt;limps" in page


def test_a_sheet_gives_changes_as_they_were_typed():
    mouse()
    change_subject("M1", floor="85%", daily_water="1.2 mL")
    change_subject("M1", daily_water="40 mL/kg", implant="2 g")
    page = write_sheets(["M1"]).read_text(encoding="utf-8")
    changes = "floor to 85%", "water to 1.2 mL", "water to 40 mL/kg", "implant to 2 g"
    assert [change for change in changes if change not in page] == []
