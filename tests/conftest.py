import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.quick import QUICK, SLOW_FILES
from tests.seeds import sitecustomize

pytest.register_assert_rewrite("tests.sessions")

# Whether this machine can be kept awake must not change what a session logs.
os.environ["WAKEPY_FAKE_SUCCESS"] = "1"

# Sessions in a test's child processes get fixed seeds too.
_paths = str(Path(sitecustomize.__file__).parent), os.environ.get("PYTHONPATH")
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, _paths))

collect_ignore_glob = SLOW_FILES if QUICK else []

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def data_folder(tmp_path, monkeypatch):
    """No test may touch a real lab's data."""
    monkeypatch.setenv("RIG_DATA", str(tmp_path / "rig-data"))
    return tmp_path / "rig-data"
