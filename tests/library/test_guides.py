"""The guides' examples, run in order in an empty folder.

A block whose first line is `# NAME` is saved as that file. In a console block, `...` is any text.
"""

import re
import shlex
import subprocess
from pathlib import Path

import pytest

from tests.sessions import rig_command

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize(
    "page", ["analysis", "writing-protocols", "virtual-subjects", "python-api", "sound"]
)
def test_the_examples_do_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = (DOCS / f"{page}.md").read_text(encoding="utf-8")
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", source, re.MULTILINE | re.DOTALL)
    assert blocks
    for language, block in blocks:
        if named := re.match(r"# (\S+)\n", block):
            Path(named[1]).write_text(block, encoding="utf-8")
        elif language == "python":
            exec(block, {})
        elif language != "yaml" or page != "sound":  # that page also has parts of rig files
            assert language == "console"
            for command, shown in re.findall(r"^\$ rig (.*)\n((?:[^$].*\n)*)", block, re.MULTILINE):
                done = rig_command(
                    *shlex.split(command),
                    capture_output=False,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.STDOUT,
                )
                pattern = ".*".join(map(re.escape, shown.split("...")))
                assert re.fullmatch(pattern, done.stdout, re.DOTALL), done.stdout
                assert bool(done.returncode) == (".yaml:" in shown and ": OK" not in shown)
