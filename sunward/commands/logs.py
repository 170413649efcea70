import sys
from typing import Annotated

import typer

from sunward.options import Name
from sunward.output import print_table


def logs(
    source: Annotated[
        str | None,
        typer.Argument(help="A server, for its --origin command, or a part such as `controller`."),
    ] = None,
    name: Name = "default",
) -> None:
    """Print one of the testbed's logs, or list them. It also works after a start that failed."""
    from emulation.testbed.launcher.logs import find_logs, read_log
    from emulation.testbed.run_folder import RunFolder

    folder = RunFolder(name)
    if source is None:
        print_table(["Log", "File"], ([key, str(path)] for key, path in find_logs(folder).items()))
    else:
        sys.stdout.buffer.write(read_log(folder, source))
