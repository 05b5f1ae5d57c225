import json
import os
import subprocess
from collections import Counter
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pynwb
import pytest
from nwbinspector import Importance, inspect_nwbfile_object

from rig.errors import BadInput
from rig.export.bids import write_bids
from rig.export.details import Details
from rig.export.nwb import write_nwb
from rig.export.timeline import KINDS, timeline_of
from rig.subjects.editing import add_subject
from rig.usecases.export import with_typed
from tests.platforms import open_pseudo_terminal
from tests.results.sessions import interrupted, resumed, shortened, simulated, with_facts
from tests.sessions import RIG, rig_command, spans

LASTING = ("input", "output", "screen", "sound")


def table(path):
    return pd.read_csv(path, sep="\t", keep_default_na=False, na_values=["", "n/a"])


def filled(column):
    return ["" if pd.isna(cell) else cell for cell in column]


def as_rows(events):
    """From (onset, duration, kind, name, value): the log's rows, with their offsets."""
    events = [(round(a, 6), round(a + b, 6), *rest) for a, b, *rest in events]
    onsets = {(onset, kind, name) for onset, _, kind, name, value in events if value != 1}
    rows = Counter()
    for onset, end, kind, name, value in events:
        rows[onset, kind, name, None if pd.isna(value) else value] += 1
        if (
            kind in LASTING
            and not pd.isna(end)
            and (kind != "output" or (end, kind, name) not in onsets)
        ):
            rows[end, kind, name, 0] += 1
    return rows


def logged(stored, without=()):
    """A light that goes off and on again in one instant is left as a change of level."""
    log = table(stored.folder / "events.tsv").dropna(subset="ticks")
    rows = Counter(
        (row.time, row.kind, row.name, None if pd.isna(row.value) else row.value)
        for row in log.itertuples()
        if row.kind not in without
    )
    levels = {key[:3] for key in rows if key[1] == "output" and key[3] not in (0, 1)}
    return Counter({key: n for key, n in rows.items() if key[3] != 0 or key[:3] not in levels})


def nwb_events(nwb):
    for name, events in nwb.events.items():
        kind, _, own = (name, "", "") if name in KINDS else name.partition("_")
        for row in events.to_dataframe().to_dict("records"):
            label = row.get("annotation", own)
            yield row["timestamp"], row.get("duration", 0), kind, label, row.get("value", 1)
    for name in (name for name in nwb.intervals if name.startswith("stimulus_")):
        for row in nwb.intervals[name].to_dataframe().query("source != 'output'").itertuples():
            length = row.stop_time - row.start_time if row.finished else float("nan")
            yield row.start_time, length, row.source, row.stimulus, 1


def assert_valid_and_equal_to_the_log(stored, path):
    with pynwb.NWBHDF5IO(path) as file:
        assert not pynwb.validate(io=file)
        nwb = file.read()
        assert not list(inspect_nwbfile_object(nwb, importance_threshold=Importance.CRITICAL))
        assert as_rows(nwb_events(nwb)) == logged(stored)
        assert nwb.protocol == (stored.folder / "protocol.yaml").read_text(encoding="utf-8")
        assert nwb.session_description.startswith("Simulated") and nwb.subject.species is None
        ours, theirs = nwb.trials.to_dataframe(), table(stored.folder / "trials.tsv")
        assert list(ours.trial) == list(theirs.trial)
        assert list(ours.start_time) == list(theirs.start)
        assert list(ours.stop_time[ours.finished]) == list(theirs.end.dropna())
        for name in theirs.columns[3:]:
            cells = ours[name if name in ours else f"{name}_value"]
            assert filled(cells) == filled(theirs[name]), name
        for name in stored.protocol.outputs.keys() & stored.rig.outputs.keys():
            if stored.rig.outputs[name].kind.name == "laser" and (pulses := spans(stored, name)):
                laser = nwb.intervals[name if "laser" in name else f"laser_{name}"].to_dataframe()
                widths = (laser.stop_time - laser.start_time).round(6)
                assert list(zip(laser.start_time, widths, strict=True)) == pulses
        return None if nwb.invalid_times is None else nwb.invalid_times.to_dataframe()


def test_every_shipped_protocol_exports_to_valid_nwb_equal_to_its_log(shipped, tmp_path):
    write_nwb(timeline_of(shipped), Details("virtual"), tmp_path / "s.nwb")
    assert_valid_and_equal_to_the_log(shipped, tmp_path / "s.nwb")


def test_every_shipped_protocol_exports_to_bids_equal_to_its_log(shipped, tmp_path):
    path = write_bids(timeline_of(shipped), Details("virtual"), tmp_path / "bids")
    task = shipped.protocol.name.replace("_", "")
    assert path == tmp_path / f"bids/sub-virtual/beh/sub-virtual_task-{task}_events.tsv"
    events, sidecar = table(path), json.loads(path.with_suffix(".json").read_text("utf-8"))
    assert (
        list(events.columns[:2]) == ["onset", "duration"] and events.onset.is_monotonic_increasing
    )
    assert set(events.columns) <= set(sidecar) and set(events.kind) == set(
        sidecar["kind"]["Levels"]
    )
    rest = events[events.kind != "trial"][["onset", "duration", "kind", "trial_type", "value"]]
    rows = [(*row[:3], row[3].removeprefix(f"{row[2]}_"), row[4]) for row in rest.to_numpy()]
    if "cue_onset" in events:
        cued = events[
            events.cue_onset.notna() & events.get("sequence", events.onset * np.nan).isna()
        ]
        rows += [(row.cue_onset, 0, "cue", row.trial_type, 1) for row in cued.itertuples()]
    assert as_rows(rows) == logged(shipped, ("trial", "draw", "variable"))
    ours, theirs = (
        events.query("kind == trial_type == 'trial'"),
        table(shipped.folder / "trials.tsv"),
    )
    assert list(ours.onset) == list(theirs.start)
    for name in theirs.columns[3:]:
        cells = ours[f"{name}_value" if f"{name}_value" in ours else name]
        assert filled(cells) == filled(theirs[name]), name


def test_a_resumed_simulation_exports_with_its_gap_and_no_questions(tmp_path):
    stored = resumed(tmp_path / "s")
    done = rig_command("export", stored.folder, "--to", "nwb", "--out", tmp_path / "s.nwb")
    assert (done.returncode, done.stderr) == (0, "")
    gaps = assert_valid_and_equal_to_the_log(stored, tmp_path / "s.nwb")
    (gap,) = (row for row in stored.rows if row.kind == "gap")
    assert list(gaps.stop_time - gaps.start_time) == [pytest.approx(gap.value, abs=0.001)]
    again = rig_command("export", stored.folder, "--to", "nwb", "--out", tmp_path / "s.nwb")
    assert again.returncode == 2 and "--force" in again.stderr


def test_an_empty_session_exports_without_empty_tables(tmp_path):
    stored = interrupted(simulated(tmp_path / "s", "action_timing", trials="1"), 0)
    write_nwb(timeline_of(stored), Details("virtual"), tmp_path / "s.nwb")
    with pynwb.NWBHDF5IO(tmp_path / "s.nwb") as file:
        assert not pynwb.validate(io=file)
        assert not (nwb := file.read()).events and nwb.trials is None


def real_session(folder, subject):
    return with_facts(shortened(folder, "tapping"), simulated=False, subject=subject)


def test_details_come_from_the_record_and_missing_ones_are_warned_about(tmp_path):
    add_subject("M1", species="mouse", born=str(date.today() - timedelta(90)), weight="24 g")
    stored = real_session(tmp_path / "s", "M1")
    done = rig_command("export", stored.folder, "--to", "nwb", "--out", tmp_path / "s.nwb")
    assert done.returncode == 0
    assert [line.split(": ")[1] for line in done.stderr.splitlines()] == ["no_sex"]
    with pynwb.NWBHDF5IO(tmp_path / "s.nwb") as file:
        mouse = file.read().subject
        assert (mouse.species, mouse.age, mouse.weight) == ("Mus musculus", "P90D", "24 g")
        assert mouse.sex == "U"


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_at_a_terminal_missing_details_are_asked_for_and_may_be_skipped(tmp_path):
    stored, (ours, theirs) = real_session(tmp_path / "s", "P-01"), open_pseudo_terminal()
    os.write(ours, b"human\n\n25\n25 years\n")
    command = [RIG, "export", stored.folder, "--to", "bids", "--out", tmp_path / "bids"]
    done = subprocess.run(command, stdin=theirs, stdout=theirs, stderr=subprocess.PIPE, timeout=120)
    assert b"is no age" in os.read(ours, 10_000) and b"no_sex" in done.stderr
    os.close(ours), os.close(theirs)
    rows = (tmp_path / "bids" / "participants.tsv").read_text().splitlines()
    assert rows[1].split("\t") == ["sub-P01", "homo sapiens", "25", "n/a", "P-01", "no"]


def test_a_bids_data_set_grows_and_never_mixes_up_people_or_sittings(tmp_path):
    timeline, root = timeline_of(real_session(tmp_path / "s", "P-01")), tmp_path / "bids"
    write_bids(timeline, Details("P-01"), root)
    with pytest.raises(BadInput, match="--run"):
        write_bids(timeline, Details("P-01"), root)
    with pytest.raises(BadInput, match="someone else"):
        write_bids(timeline, Details("P_01"), root, run=2)
    with pytest.raises(BadInput, match="no BIDS data set"):
        write_bids(timeline, Details("P-01"), tmp_path / "s")
    assert write_bids(timeline, Details("P-01"), root, run=2).name.endswith("_run-2_events.tsv")
    write_bids(timeline, Details("P-02"), root)
    assert list(table(root / "participants.tsv").participant_id) == ["sub-P01", "sub-P02"]


@pytest.mark.parametrize(("typed", "iso"), [("90 days", "P90D"), ("P12W", "P12W"), ("3 mo", "P3M")])
def test_an_age_is_kept_in_the_unit_that_it_was_given_in(typed, iso):
    assert with_typed(Details("a"), {"age": typed}).age == iso
