"""What `make quick` leaves out."""

import os

import pytest

# Each of these files takes over 5 s, mostly in whole simulated sessions.
SLOW_FILES = """
    analysis/test_lab_measures.py analysis/test_*recovery.py checker/test_against_runs.py
    cli/test_stopping.py cli/test_wheel.py library/test_every_protocol.py library/test_guides.py
    library/test_paradigms.py library/test_subjects.py library/test_wheel_choice.py
    results/test_align_recordings.py
    results/test_export*.py results/test_report.py services/control/test_orders.py
    services/screen/test_following.py
    services/screen/test_protocols.py services/screen/test_subjects.py session/test_real_licks.py
    session/test_sensors.py storage/test_busy_disk.py storage/test_folder.py
    storage/test_harmed_files.py subjects/test_commands.py subjects/test_copies.py
    subjects/test_shipped.py analysis/test_sound_tasks.py library/test_column_mouse.py
    sweep/test_*.py
    services/camera/test_licks.py services/camera/test_sessions.py
    neural/test_*.py
""".split()
QUICK = bool(os.environ.get("QUICK_TESTS"))


def skip_if_quick(need):
    if QUICK:
        pytest.skip(f"`make quick` does without {need}")
