"""Every command of docs/tutorial.md, as a reader would paste it."""

import os
import re
import sys
from pathlib import Path

from tests.support.lab import fresh_name
from tests.support.tools import ROOT, run, sunward

# With its continued lines or its here-document, and then what it prints.
STEP = re.compile(r"^\$ (.*<<'EOF'\n(?s:.*?)\nEOF|(?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
# What these print does not depend on the moment, so their figures must be the tutorial's.
EXACT = re.compile("sunward (new|check|simulate|compare)")


def shape(text, exact):
    return " ".join((text if exact else re.sub(r"\d[\d.,]*", "0", text)).split())


def test_the_tutorial_prints_what_it_shows(tmp_path):
    blocks = re.findall(r"```console\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    steps, name = [step for block in blocks for step in STEP.findall(block)], fresh_name()
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    env = os.environ | {"PATH": path, "SUNWARD_NAME": name}
    try:
        for command, shown in steps:
            done = run("bash", "-c", f"exec 2>&1\n{command}", cwd=tmp_path, env=env)
            exact = bool(EXACT.match(command))
            printed = shape(done.stdout.replace(f" --name {name}", ""), exact)
            pieces = [re.escape(shape(piece, exact)) for piece in shown.split("...")]
            assert re.fullmatch(".*".join(pieces), printed), f"{command}\n{done.stdout}"
    finally:
        sunward("down", "--name", name)
    assert len(steps) > 15
    assert (tmp_path / "mine/gain.pdf").read_bytes().startswith(b"%PDF")
