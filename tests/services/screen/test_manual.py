"""The examples in docs/screen.md work as printed."""

import re
from pathlib import Path

from hardware.screen.model import KEYS
from tests.services.screen.simulated import simulate
from tests.services.screen.test_following import frames
from tests.sessions import times, warnings

ROOT = Path(__file__).parents[3]
PAGE = (ROOT / "docs" / "screen.md").read_text("utf-8")
EXAMPLES = re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)


def test_the_pages_protocol_runs_on_the_pages_rig(tmp_path):
    box, task, _, _ = EXAMPLES
    stored = simulate(task, tmp_path, [], box=box)
    assert stored.ended == "completed" and warnings(stored) == []
    assert len(times(stored, "screen", "A", 1)) == len(times(stored, "screen", "B", 1)) == 10


def test_the_pages_patch_stops_at_the_center_of_each_of_the_pages_three_screens(tmp_path):
    *_, task, screens = EXAMPLES
    box = f"board: uno\ninputs: {{wheel: {{pin: A3, kind: encoder, step: 1 mm}}}}\n{screens}"
    stored = simulate(task, tmp_path, [(n / 20, "wheel", n / 1000) for n in range(300)], box=box)
    assert stored.ended == "completed" and warnings(stored) == []
    for screen in ("left", "front", "right"):
        places = [x for _, x in frames(stored, "x", screen)]
        assert set(places) == set(range(-32, 1, 4)) and places.count(0) == 5


def test_the_page_explains_every_warning_and_names_every_special_key():
    source = "".join(
        path.read_text("utf-8") for path in (ROOT / "rig/services/screen").glob("*.py")
    )
    codes = re.findall(r'"([a-z_]+): [a-z{]', source)
    keys = [key for key in KEYS if key.isalpha() and len(key) > 1]
    assert len(codes) > 10
    assert [word for word in (*codes, *keys) if f"`{word}`" not in PAGE] == []
