"""The plug-ins that the launcher hands to the processes inside a testbed."""

from pydantic import BaseModel

from common.plugins.files import PluginFile
from common.plugins.functions import PickledFunction
from common.plugins.loading import load_all
from common.registry import loaded_plugins
from controller.planning.plugins import plugins_needed
from controller.scenario.model import Scenario
from emulation.testbed.run_folder import RunFolder


class Plugins(BaseModel):
    offered: list[PluginFile | PickledFunction]


def write_plugins(folder: RunFolder, scenario: Scenario) -> list[str]:
    """Write every plug-in that a later setting could choose, and give a note on any left out."""
    offered, notes = [], []
    needed = plugins_needed(scenario)
    for plugin in loaded_plugins():
        copy = plugin.copied()
        if isinstance(copy, PickledFunction) and copy.problem:
            if plugin in needed:
                copy.require_copy()
            notes.append(f"The testbed lacks {copy.origin}, which cannot be copied.")
        else:
            offered.append(copy)
    # A function's copy holds the globals that it reads, which may be secrets.
    folder.write(Plugins(offered=offered), mode=0o600)
    return notes


def load_plugins(folder: RunFolder) -> None:
    load_all(folder.read(Plugins).offered)
