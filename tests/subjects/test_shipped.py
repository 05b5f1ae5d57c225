"""The shipped curricula, against their papers. Figures here are worked out from the raw log."""

from datetime import date, timedelta
from statistics import median

import pytest

from rig.storage.stored_session import open_session
from rig.subjects import add_subject, get_subject, load_curriculum, shipped_curricula, today
from rig.subjects.progress import enroll, record_advance
from rig.subjects.record import append
from rig.subjects.start_checks import choose_protocol
from tests.sessions import (
    BOX,
    assert_replays,
    compiled_from,
    on_firmware,
    rig_command,
    spans,
    times,
    touches,
)


def pokes_of(stored):
    """Each poke that began a delay, with what followed before the next one."""
    pokes, state = [], None
    for row in stored.rows:
        state = row.name if row.kind == "state" else state
        if (row.kind, row.name) == ("state", "delaying"):
            pokes.append({"at": row.time, "trial": row.trial, "licks": []})
        elif (row.kind, row.name) == ("state", "flash"):
            pokes[-1]["flash"] = row.time
        elif row.kind == "output" and row.name.endswith("_eye"):
            pokes[-1]["seen"] = True
        elif (row.kind, row.name, row.value) == ("input", "lick", 1) and state != "poked_too_soon":
            pokes[-1]["licks"].append(row.time)
    return pokes


def test_one_command_takes_a_virtual_rat_through_shaping_as_the_paper_has_it(data_folder, tmp_path):
    (tmp_path / "box.yaml").write_text(BOX)
    options = ("--seed", 1, "--subject", "V1", "--rig", tmp_path / "box.yaml")
    done = rig_command("subject", "simulate", "rat_shaping", *options)
    assert done.returncode == 0, done.stderr
    assert done.stdout.endswith("V1 has reached: trained\n")
    assert today(get_subject("V1")).stage == "trained"
    sessions = [open_session(path.parent) for path in data_folder.glob("V1/*/session.json")]
    sessions.sort(key=lambda stored: stored.facts["started"])
    pause, in_a_row, stalled = 0.4, 0, 0
    for number, stored in enumerate(sessions, 1):
        assert in_a_row < 3
        assert len(stored.trials) == 390
        pauses = [row.value for row in stored.rows if (row.kind, row.name) == ("draw", "pause")]
        assert pause - 0.05 < max(pauses) <= pause

        pokes, free_trials = pokes_of(stored), {1: 390, 2: 200, 3: 100, 4: 20}.get(number, 0)
        widths = {round(onset, 4): width for onset, width in spans(stored, "water")}
        for before, poke in zip([{"flash": 0}, *pokes], pokes, strict=False):
            due = poke["trial"] <= free_trials and "flash" in before
            near = (widths.get(round(poke["at"] + 0.5 + d, 4)) for d in (0, -1e-4, 1e-4))
            assert next(filter(None, near), None) == (0.084 if due else None)  # 20 uL in this box

        seen = [poke for poke in pokes if "seen" in poke]
        early = sum(any(lick < poke["flash"] for lick in poke["licks"]) for poke in seen)
        firsts = ([t - p["flash"] - 0.1 for t in p["licks"] if t > p["flash"] + 0.1] for p in seen)
        if pause == 1.2:
            in_a_row = in_a_row + 1 if median(w[0] for w in firsts if w) > 1 else 0
        elif number == 3 or (number > 3 and early / len(seen) < 0.1):
            pause = round(pause + 0.2, 1)
        elif number > 3:
            stalled += 1
    assert in_a_row == 3
    assert stalled  # or the criterion was never put to the test


def test_free_drops_on_the_firmware_skip_the_poke_after_an_early_exit(tmp_path):
    compiled = compiled_from("action_timing_shaping", trials="3", free_trials="2", duration="30 s")
    stays = {1: 0.3, 3: 0.3, 5: 2.5, 10: 2.5, 15: 2.5}  # the first two end before any flash
    pokes = [touch for at, length in stays.items() for touch in touches("poke", at, length=length)]
    stored, port = on_firmware(compiled, tmp_path / "session", pokes)
    assert times(stored, "output", "water", 1) == pytest.approx([1.5, 10.5], abs=0.005)
    assert len(port.pulses("water")) == 2
    assert_replays(stored)


@pytest.mark.parametrize("name", shipped_curricula())
def test_every_shipped_curriculum_loads_with_its_source(name):
    assert "(20" in load_curriculum(name).checked().about


def walk(curriculum, days, stage=None):
    """What is run for a subject whose sessions, day by day, have these figures."""
    add_subject("S1")
    enroll("S1", curriculum, stage)
    ran = []
    for n, sessions in enumerate(days):
        day = date.today() - timedelta(len(days) - n)
        for figures in sessions:
            subject = get_subject("S1")
            now = record_advance(subject, day)
            ran.append((now.protocol, dict(now.settings)))
            started, measures = f"{day}T09:00:{len(ran):02}+00:00", {"trials": 100} | figures
            link = {"folder": "gone", "protocol": now.protocol, "stage": now.stage}
            append(subject.folder, "session", day, started=started, **link)
            result = {"ended": "completed", "water": [], "measures": measures}
            append(subject.folder, "result", day, started=started, **result)
    return ran, today(get_subject("S1")).stage


def test_every_rat_takes_its_first_step_in_the_fourth_session():
    ran, _ = walk("rat_shaping", [[{"early_lick_share": share}] for share in (1, 1, 1, 0.1, 0, 0)])
    steps = [(settings.get("free_trials"), settings["longest_pause"]) for _, settings in ran]
    assert steps[2:] == [("100", "0.4 s"), ("20", "0.6 s"), (None, "0.6 s"), (None, "0.8 s")]


SESSIONS_LEFT = {"day_1": 9, "free_200": 8, "free_100": 7, "free_20": 7, "free_20_pause_600": 6}
SESSIONS_LEFT |= {f"pause_{400 + 200 * step}": 7 - step for step in range(5)}


@pytest.mark.parametrize("stage", SESSIONS_LEFT)
def test_a_rat_carries_on_from_any_released_stage(stage):
    days = [[{"early_lick_share": 0, "median_wait": 1.1}]] * (SESSIONS_LEFT[stage] + 1)
    ran, reached = walk("rat_shaping", days, stage)
    assert (reached, [bool(settings) for _, settings in ran[-2:]]) == ("trained", [True, False])


def test_the_long_ramp_lasts_until_the_median_wait_passes_one_second():
    ran, _ = walk("rat_shaping_long_ramp", [[{"median_wait": w}] for w in (0.6, 1, 1.01, 0.9)])
    assert [settings.get("ramp") for _, settings in ran] == ["2 s", "2 s", "2 s", None]
    assert choose_protocol("S1", None, {}).protocol.values["ramp"] == 1.5


def test_odor_training_is_habituation_then_conditioning_then_one_recording_day():
    consumed = [[{"consumed_share": share}] for share in (0.9, 0.89, 0.9, 0.95)]
    correct = [[{"correct_share": share}] for share in (0.89, 0.9, 0.5)]
    ran, stage = walk("odor_training", consumed + correct)
    assert ran[:4] == [("reward_habituation", {})] * 4
    assert ran[4:] == [("odor_conditioning", {"reward_probability": p}) for p in ("1", "1", "0.85")]
    assert stage == "finished"


def test_three_quick_runs_lead_to_seven_days_of_six_sessions():
    best = (299, 300, 299, None, 299, 250, 200)  # in the fourth, it never reaches 100 m
    runs = [[{"shortest_run_time": s, "trials": 1 if s else 0, "duration": 3600}] for s in best]
    ran, stage = walk("rhythm_training", runs + [[{}] * 5] + [[{}] * 6] * 6 + [[{}] * 8])
    assert [name for name, _ in ran] == ["run_to_reward"] * 7 + ["sync_continuation"] * 49
    assert stage == "finished"


def test_treadmill_sessions_that_passed_under_the_release_still_count_without_their_folders():
    days = [[{"longest_run_time": 280}]] * 2 + [[{"shortest_run_time": 280}]]
    assert walk("rhythm_training", days)[1] == "synchronization"


def test_a_person_has_seven_sittings_of_tapping_then_viewing():
    ran, stage = walk("human_sittings", [[{}, {}]] * 7)
    assert ([name for name, _ in ran], stage) == (["tapping", "passive_viewing"] * 7, "finished")


def test_a_rehearsal_that_gets_nowhere_says_so():
    dull = ("--virtual", "pavlovian_mouse(consumes=50%)", "--days", 2)
    done = rig_command("subject", "simulate", "odor_training", "--seed", 1, *dull)
    assert (done.returncode, "still at habituation" in done.stderr) == (1, True)
