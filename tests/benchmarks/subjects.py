"""`rig subject list` for a large lab, through the installed command."""

import json
import os
import shutil
import statistics
from datetime import datetime, timedelta

from rig.storage.folders import data_folder
from rig.subjects import add_subject, get_subject
from rig.subjects.sessions import link_session, store_results
from rig.usecases.simulate import SimulationRequest, simulate_protocol
from tests.benchmarks.host import seconds_for

SUBJECTS = SESSIONS = 200


def make_lab():
    """Each day of each rat has a weight, a session with a folder, and a top-up.

    Every rat is still at its first stage, so that all its sessions must be judged.
    """
    add_subject("model", virtual=True)
    request = SimulationRequest("action_timing", settings={"trials": "3"}, subject="model", seed=1)
    folder = simulate_protocol(request).folder
    facts = json.loads((folder / "session.json").read_text()) | {"simulated": False}
    link_session(get_subject("model"), folder, facts, "waiting")
    store_results("model")
    link, result = (dict(entry.fields) for entry in get_subject("model").entries[-2:])
    log = (folder / "events.tsv").read_bytes()
    shutil.rmtree(folder.parent)
    course = data_folder() / "course.yaml"
    until = "until: {sessions: 3, with: median_wait > 9 s}"
    course.write_text(f"stages:\n  waiting:\n    protocol: action_timing\n    {until}\n  done:\n")
    for name in (f"R{n}" for n in range(SUBJECTS)):
        rat = add_subject(name, baseline="300", daily_water="15 mL", curriculum=str(course))
        lines = []
        for ago in reversed(range(SESSIONS)):
            start = datetime.now().astimezone() - timedelta(ago)
            when = {"day": str(start.date()), "time": start.isoformat(timespec="seconds")}
            started = {"started": start.isoformat(timespec="milliseconds")}
            (session := rat.folder / f"{start:%Y-%m-%d_%H%M%S}").mkdir()
            (session / "session.json").write_text(json.dumps(facts | started | {"subject": name}))
            (session / "events.tsv").write_bytes(log)
            lines += [
                {"kind": "weight", "grams": 280.5, "by": "lab"} | when,
                link | when | started | {"folder": session.name},
                result | when | started,
                {"kind": "water", "microliters": 9000.0, "by": "lab"} | when,
            ]
        with (rat.folder / "record.jsonl").open("a") as record:
            record.writelines(json.dumps(line) + "\n" for line in lines)


def measure():
    make_lab()
    os.sync()  # or the disk would still be taking the new files
    median = statistics.median(seconds_for("subject", "list") for _ in range(5))
    for name in range(SUBJECTS):
        shutil.rmtree(data_folder() / f"R{name}")
    return {f"rig subject list, {SUBJECTS} subjects with {SESSIONS} sessions": f"{median:.2f} s"}
