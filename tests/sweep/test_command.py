"""`rig sweep`, on this computer and on a cluster, with stops and kills."""

import csv
import re
import shlex
import shutil
import subprocess
import wave
from contextlib import contextmanager
from pathlib import Path

import pytest

from rig.cli.sweep import sweep
from rig.errors import BadInput
from tests.processes import OWN_TERMINAL, family, is_alive, kill, press_ctrl_c
from tests.services.control.live import eventually
from tests.sessions import RIG, rig_command
from tests.sweep.cluster import dask_cluster

LAB = {
    "parent.yaml": """
inputs: [lick]
outputs: [water]
parameters: {drop: 5 uL}
trials: 4
states:
  ready: {lick.on: {do: "give(water, drop)", go: drinking}}
  drinking: {after(1 s): next_trial}
""",
    "task.yaml": """
extends: parent
virtual: mouse.py:Mouse
options:
  bonus:
    parameters: {extra: 1 uL}
    sounds: {call: {kind: file, file: call.wav}}
    states: {drinking: {do: ["give(water, extra, delay=0.5 s)", play(call)]}}
""",
    "habits.py": "import random\ndef jitter(): return random.random()\n",
    # While the file that $GATE names exists, a mouse with a gap of 3 s holds its worker up.
    "mouse.py": """
import os, time
from habits import jitter
from rig import VirtualSubject

class Mouse(VirtualSubject):
    traits = {"gap": "2 s"}

    def start(self):
        while self.gap == 3 and os.path.exists(gate := os.environ["GATE"]):
            open(f"{gate}-{os.getpid()}", "w").close()
            time.sleep(0.05)
        if self.gap == 7:
            os._exit(1)
        self.after(self.gap + jitter() + 0 / (self.gap - 8), self.lick)

    def lick(self):
        self.touch("lick", 0.04)
        self.start()
""",
}
SWEEP = "sweep", "lab/task.yaml", "--vary", "gap=2 s,3 s", "--vary", "drop=5uL,8uL", "--seeds", "2"


@pytest.fixture(autouse=True)
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GATE", str(tmp_path / "gate"))
    Path("lab").mkdir()
    for name, source in LAB.items():
        Path("lab", name).write_text(source)
    with wave.open("lab/call.wav", "wb") as call:
        call.setparams((1, 2, 48_000, 0, "NONE", ""))
        call.writeframes(b"\x00\x10\x00\xf0" * 2400)


def read(path, delimiter="\t"):
    return list(csv.DictReader(Path(path).read_text().splitlines(), delimiter=delimiter))


def undisturbed():
    assert rig_command(*SWEEP, "--out", "plain.tsv").returncode == 0
    return read("plain.tsv")


@contextmanager
def gated_sweep(*options):
    Path("gate").touch()
    command = [RIG, *SWEEP, "--out", "a.tsv", *options]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **OWN_TERMINAL) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                kill(*family(process.pid))


def held_worker():
    return int(eventually(lambda: list(Path().glob("gate-*")))[0].name[5:])


def wait_for_end(pid):
    eventually(lambda: not is_alive(pid))


def test_its_table_is_that_of_repeat_with_a_column_for_each_varied_name(data_folder):
    rows = undisturbed()
    assert not data_folder.exists()
    assert Path("plain.png").read_bytes().startswith(b"\x89PNG")
    assert [float(row["water"]) for row in rows] == pytest.approx([20, 20, 32, 32] * 2, abs=0.01)
    options = "--virtual", "lab/mouse.py:Mouse(gap=3 s)", "--set", "drop=8uL", "--seed", "1"
    rig_command("simulate", "lab/task.yaml", *options, "--repeat", "2", "--out", "runs")
    for row, repeated in zip(rows[-2:], read("runs/summary.tsv"), strict=True):
        del repeated["folder"]
        assert list(row.items()) == [("gap", "3 s"), ("drop", "8uL"), *repeated.items()]


@pytest.mark.parametrize(
    ("options", "water"),  # four trials, each with a drop and perhaps the extra
    [
        (["--vary", "drop=5uL,8uL", "--vary", "bonus=no,yes"], [20, 24, 32, 36]),
        (["--set", "bonus=yes", "--vary", "extra=1uL,3uL"], [24, 32]),
    ],
)
def test_an_option_can_be_varied_or_set_and_brings_its_files(options, water):
    done = rig_command("sweep", "lab/task.yaml", *options, "--seeds", "1", "--out", "a.tsv")
    assert done.returncode == 0, done.stderr
    assert [float(row["water"]) for row in read("a.tsv")] == pytest.approx(water, abs=0.01)


def test_it_goes_on_after_ctrl_c_and_kills_to_the_same_table():
    for stop in ("Ctrl-C", "kill"):
        with gated_sweep("--workers", "1") as process:
            held = held_worker()
            if stop == "kill":
                kill(*set(family(process.pid)) - {held})
            else:
                press_ctrl_c(process)
            assert process.wait(30) and "Traceback" not in process.stderr.read()
            wait_for_end(held)
        Path(f"gate-{held}").unlink()
        assert len(Path("a.tsv.done.jsonl").read_text().strip().splitlines()) == 4  # none ran twice
    with open("a.tsv.done.jsonl", "r+") as journal:
        journal.truncate(journal.seek(0, 2) - 9)  # tears the last line
    with gated_sweep("--workers", "1") as process:
        kill(held_worker())
        Path("gate").unlink()
        assert process.wait(60) == 0
    assert read("a.tsv") == undisturbed()


def test_it_runs_only_what_is_new_or_has_changed(capsys):
    def run(seeds):
        sweep("lab/task.yaml", seeds, Path("a.csv"), ["trials=2"], workers=1)
        return capsys.readouterr().out

    assert "earlier" not in run(1)
    assert "3 sessions, 1 of them from an earlier run" in run(3)
    Path("lab/habits.py").write_text("def jitter(): return 0.5")
    assert "earlier" not in run(1)
    (row,) = read("a.csv", ",")
    assert (row["set_trials"], row["trials"], row["duration"]) == ("2", "2", "6")


def test_faults_and_warnings_are_told_and_cost_no_other_session():
    options = "--vary", "gap=2s,7s,8s", "--set", "water_ceiling=12uL", "--seeds", "1"
    done = rig_command("sweep", "lab/task.yaml", *options, "--out", "a.tsv")
    assert done.returncode == 1
    assert [row["ended"] for row in read("a.tsv")] == ["completed", "fault", "fault"]
    assert "gap=2s, seed 1: water_ceiling: water was held back" in done.stderr
    assert "gap=7s, seed 1: its process died" in done.stderr
    assert re.search(r"gap=8s, seed 1: subject.mouse.py:15: ZeroDivisionError", done.stderr)


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ({"vary": ["gab=1 s"]}, 'Did you mean "gap"'),
        ({"vary": ["drop=5 uL,2 s"]}, "with drop=2 s: "),
        ({"vary": ["gap=1 s,-1 s"]}, "with gap=-1 s: .*negative"),
        ({"vary": ["drop=5 uL,"]}, "NAME=A,B,C"),
        ({"vary": ["drop=5 uL", "drop=6 uL"]}, "twice"),
        ({"vary": ["drop=5 uL"], "settings": ["drop=6 uL"]}, "both --set and --vary"),
        ({"vary": ["bonos=no,yes"]}, 'Did you mean "bonus"'),
        ({"vary": ["bonus=no,maybe"]}, "with bonus=maybe: "),
        ({"vary": ["bonus=no,yes"], "settings": ["bonus=no"]}, "both --set and --vary"),
        ({"vary": ["bonus=yes,no", "extra=2uL"]}, 'with bonus=no, extra=2uL: no parameter "extra"'),
        ({"plot": ["watr"]}, 'Did you mean "water"'),
        ({"seeds": 10**9}, "at most 100,000"),
        ({"out": Path("lab/task.yaml")}, "is not this sweep's"),
        ({"out": Path("lab")}, "names the table"),
        ({"scheduler": ""}, "needs an address"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_written(options, told):
    before = set(Path().rglob("*.*"))
    with pytest.raises(BadInput, match=told):
        sweep("lab/task.yaml", **{"seeds": 1, "out": Path("a.tsv")} | options)
    assert {path for path in Path().rglob("*.*") if path.suffix != ".pyc"} == before


def test_a_cluster_needs_no_shared_disk_and_outlasts_a_killed_worker(tmp_path):
    expected = undisturbed()
    with dask_cluster(tmp_path / "dask") as cluster:
        with gated_sweep("--scheduler", cluster.address) as process:
            eventually(Path("a.tsv.done.jsonl").exists)
            shutil.rmtree("lab")
            first, held = cluster.add_worker(), held_worker()
            kill(*set(family(first.pid)) - {held})
            wait_for_end(held)
            Path("gate").unlink()
            cluster.add_worker()
            assert process.wait(90) == 0
        assert read("a.tsv") == expected


def test_the_manuals_sweeps_run():
    """With fewer seeds and trials, since they take minutes."""
    ramps, power = manual_sweeps()
    done = rig_command(*ramps[0], "--seeds", "1", "--set", "trials=5")
    assert done.stdout.split()[:2] == ramps[1].split()[:2]
    fewer = ["trials=100" if word.startswith("trials=") else word for word in power[0]]
    done = rig_command(*fewer, "--seeds", "1")
    assert done.stdout.splitlines()[0] == power[1].splitlines()[0]
    assert all(0 < float(row["laser_p"]) <= 1 for row in read("power.tsv"))


def manual_sweeps():
    page = (Path(__file__).parents[2] / "docs" / "sweeps.md").read_text(encoding="utf-8")
    found = re.findall(r"^\$ rig (sweep .*)\n([^`]*)", page.replace("\\\n", ""), re.MULTILINE)
    return [(shlex.split(command), shown) for command, shown in found]
