from sunward.options import Json, Name
from sunward.output import out, print_json


def down(name: Name = "default", as_json: Json = False) -> None:
    """Stop the testbed, and remove all that it made."""
    from emulation.testbed.run_folder import RunFolder
    from emulation.testbed.running import stop

    stopped = stop(RunFolder(name))
    if as_json:
        print_json({"stopped": stopped})
    else:
        out.print("Stopped." if stopped else "No testbed was running.")
