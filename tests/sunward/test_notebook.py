"""The example notebook, from top to bottom in a real kernel, as a user who is not root."""

import os
import re
import sys

import nbformat
import pytest

from tests.support.tools import ROOT, run

NOTEBOOK = ROOT / "examples" / "drift_plus_penalty.ipynb"
SMALL = "import os\nWINDOWS, HOURS, WEIGHTS = 2, 12, [0.01, 100]\nprint(os.getuid())"
# The kernel's sockets are files, so that it listens on no port.
EXECUTE = """
import sys, nbclient, nbformat, traitlets.config
notebook = nbformat.read(sys.argv[1], 4)
config = traitlets.config.Config({"KernelManager": {"transport": "ipc", "ip": "kernel"}})
nbclient.NotebookClient(notebook, config=config).execute()
nbformat.write(notebook, sys.argv[1])
"""
# Python and the checkout may be in root's own folders, so this user keeps the right to use files.
AS_NOBODY = ("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups")
AS_NOBODY += ("--inh-caps=+dac_override", "--ambient-caps=+dac_override")


@pytest.mark.slow
def test_it_runs_in_fewer_hours_and_shows_its_tables_and_plots(tmp_path):
    notebook = nbformat.read(NOTEBOOK, 4)
    (parameters,) = [cell for cell in notebook.cells if cell.metadata.get("tags") == ["parameters"]]
    parameters.source = SMALL
    nbformat.write(notebook, copy := tmp_path / "copy.ipynb")
    user = AS_NOBODY if os.getuid() == 0 else ()
    environment = os.environ | {"HOME": str(tmp_path)}
    run(*user, sys.executable, "-c", EXECUTE, copy, cwd=tmp_path, env=environment)

    outputs = [each for cell in nbformat.read(copy, 4).cells for each in cell.get("outputs", ())]
    printed = [each.text for each in outputs if each.output_type == "stream"]
    shown = [each.data for each in outputs if "data" in each]
    assert int(printed[0]) != 0
    assert re.search(r"against follow: [+-]\d.*\n.*against timetable: [+-]\d", "".join(printed))
    assert sum("image/png" in each for each in shown) == 2
    result = next(each for each in shown if each["text/plain"].startswith("Result of 12 hours"))
    assert "<table" in result["text/html"]
    assert len(result["text/plain"]) < 2000
