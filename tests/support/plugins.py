"""Plug-ins for tests: in this process, or installed in a folder for other processes."""

import os
from contextlib import contextmanager
from unittest import mock

from controller.planning.policies import POLICIES


@contextmanager
def plugged(key, policy, name="mine"):
    with mock.patch.dict(POLICIES[key]._policies, {name: policy}):
        yield {key: name}


def install(folder, source, **groups):
    """`groups` has the functions of each kind. Returns an environment that finds them."""
    (folder / "own_policies.py").write_text(source)
    metadata = folder / "own_policies-1.dist-info"
    metadata.mkdir(exist_ok=True)
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: own-policies\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text(
        "".join(
            f"[sunward.{kind}]\n" + "".join(f"{name} = own_policies:{name}\n" for name in names)
            for kind, names in groups.items()
        )
    )
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    return os.environ | {"PYTHONPATH": path, "PYTHONDONTWRITEBYTECODE": "1"}


def cell(source):
    """The names that some source defines if it is run as a notebook's cell, in no module's file."""
    names = {"__name__": "__main__"}
    exec(compile(source, f"/tmp/kernel/{id(names)}.py", "exec"), names)
    return names
