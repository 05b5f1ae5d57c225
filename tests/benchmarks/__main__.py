"""python -m tests.benchmarks [NAME...] prints the figures of docs/performance.md."""

import compileall
import os
import sys
import tempfile
from importlib import import_module
from pathlib import Path

TITLES = {
    "board": "The Uno image, in emulated cycles",
    "reactions": "Whole reactions of the Uno image, in emulated cycles",
    "baselines": "Baselines, in emulated cycles",
    "host": "The host, on this machine",
    "gratings": "Gratings against water, under Xvfb",
    "corridor": "The corridor against the wheel, under Xvfb",
    "camera": "Licks from a camera",
    "sound": "Sound, recorded from a null sink",
    "network_mouse": "The network mouse",
    "results": "Alignment, statistics and reports",
    "neural": "Neural analyses",
    "subjects": "A large lab's records",
    "sweeps": "Sweeps",
    "lab": "A whole lab in the console, over MQTT",
    "room": "A room of simulated boxes in the console",
}

if not set(sys.argv[1:]) <= set(TITLES):
    sys.exit(f"Choose from: {', '.join(TITLES)}.")
for package in ("rig", "hardware", "gui"):  # as pip does, or each command might compile them anew
    compileall.compile_dir(Path(__file__).parents[2] / package, quiet=1)
with tempfile.TemporaryDirectory() as folder:
    os.environ["RIG_DATA"] = folder
    for name in sys.argv[1:] or TITLES:
        print(f"\n{TITLES[name]}", flush=True)
        for figure, value in import_module(f"tests.benchmarks.{name}").measure().items():
            print(f"  {figure}: {value}", flush=True)
