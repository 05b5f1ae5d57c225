"""Sessions with no seed differ for users, and repeat in tests."""

import os
import subprocess
import sys
from random import Random

from rig.session.launch import new_seed
from rig.storage.stored_session import open_session
from tests.sessions import rig_command


def simulated_seed(folder, **options):
    done = rig_command("simulate", "action_timing", "--set", "trials=1", "--out", folder, **options)
    assert done.returncode == 0, done.stderr
    return open_session(folder).facts["seed"]


def test_a_test_and_its_commands_take_their_seeds_from_its_name(tmp_path):
    stream = Random(os.environ["PYTEST_CURRENT_TEST"])
    first, second = stream.randrange(2**31), stream.randrange(2**31)
    assert (new_seed(), new_seed(), simulated_seed(tmp_path / "a")) == (first, second, first)


def test_outside_the_tests_each_session_has_a_seed_of_its_own(tmp_path):
    env = {name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"}
    assert simulated_seed(tmp_path / "a", env=env) != simulated_seed(tmp_path / "b", env=env)


def test_an_installations_own_sitecustomize_still_runs(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("print('its own')")
    env = os.environ | {"PYTHONPATH": f"{os.environ['PYTHONPATH']}{os.pathsep}{tmp_path}"}
    assert subprocess.check_output([sys.executable, "-c", ""], env=env, text=True) == "its own\n"
