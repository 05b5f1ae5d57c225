"""Make a session that is given no seed take one that follows from the running test's name.

A test then does the same on every run. Without this, a scripted lick now and then falls just after
a random sync pulse, and is taken for crosstalk. conftest.py imports this file, and puts its folder
on PYTHONPATH, so that each Python that a test starts imports it too.
"""

import os
import secrets
from functools import cache
from random import Random

SEED_LIMIT = 2**31  # as in `new_seed`; other draws, such as a board's greeting, stay random
_truly_random = secrets.randbelow
_stream_for = cache(Random)


def _randbelow(limit):
    test = os.environ.get("PYTEST_CURRENT_TEST")
    if test and limit == SEED_LIMIT:
        return _stream_for(test).randrange(limit)
    return _truly_random(limit)


secrets.randbelow = _randbelow
