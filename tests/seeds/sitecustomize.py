"""Make a session that is given no seed take one that follows from the running test's name.

A test then does the same on every run. Without this, a scripted lick now and then falls just after
a random sync pulse, and is taken for crosstalk. conftest.py imports this file, and puts its folder
on PYTHONPATH, so that each Python that a test starts imports it too.
"""

import os
import secrets
import sys
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from random import Random

SEED_LIMIT = 2**31  # as in `new_seed`; other draws, such as a board's greeting, stay random
_truly_random = secrets.randbelow
_stream_for = cache(Random)


def _randbelow(limit):
    test = os.environ.get("PYTEST_CURRENT_TEST")
    if test and limit == SEED_LIMIT:
        return _stream_for(test).randrange(limit)
    return _truly_random(limit)


def _run_hidden_sitecustomize():
    """Python imports only the first file of this name, and an installation may need its own."""
    elsewhere = [folder for folder in sys.path if folder != os.path.dirname(__file__)]
    if spec := PathFinder.find_spec("sitecustomize", elsewhere):
        spec.loader.exec_module(module_from_spec(spec))


secrets.randbelow = _randbelow
if __name__ == "sitecustomize":
    _run_hidden_sitecustomize()
