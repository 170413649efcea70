"""The `sunward` command. Exit codes: 0 done, 1 failed, 2 bad input."""

import errno
import io
import json
import os
import sys
from collections import defaultdict
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from common.collector import collect_less_often
from common.errors import InputError, SunwardError
from sunward.commands import readings, topology, weather
from sunward.examples import epilog
from sunward.output import err, out

# The help lists these commands under each heading. Command NAME is the function NAME in
# `sunward/commands/NAME.py`.
_COMMANDS = {
    "Your own sites": "new check",
    "The live testbed": (
        "up status logs execute feed replay settings fault flows capture down doctor"
    ),
    "Without a network": "simulate compare sweep report route plan reproduce",
    "On real servers": "steer",
    "On your own switches": "controller agent wiring",
}
# These commands' functions are named otherwise, since Python has `exec` and `set` already.
_TYPED_AS = {"execute": "exec", "settings": "set"}


class _Sections(TyperGroup):
    """Lists the commands under their headings, which plain help would leave out."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        sections = defaultdict(list)
        for name, command in self.commands.items():
            heading = getattr(command, "rich_help_panel", "Commands")
            sections[heading].append((name, command.get_short_help_str(200)))
        for heading, rows in sections.items():
            with formatter.section(heading):
                formatter.write_dl(rows)


# Typer's boxed help shows a flag as if it took a <bool>.
app = typer.Typer(
    cls=_Sections,
    rich_markup_mode=None,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

for heading, names in _COMMANDS.items():
    for name in names.split():
        function = getattr(import_module(f"sunward.commands.{name}"), name)
        typed = _TYPED_AS.get(name, name)
        app.command(typed, rich_help_panel=heading, epilog=epilog(typed))(function)
app.add_typer(readings.app, name="readings", rich_help_panel="On real servers")
app.add_typer(weather.app, name="weather", rich_help_panel="Files")
app.add_typer(topology.app, name="topology", rich_help_panel="Files")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        out.print(f"sunward {version('sunward')}")
        raise typer.Exit


@app.callback()
def sunward(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Run a content network on sun and wind."""


def main() -> None:
    collect_less_often()
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name may not fit the terminal's encoding.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            app(prog_name="sunward")
        finally:
            # The second call spares a search of all that is loaded as Python exits.
            collect_less_often()
            sys.stdout.flush()  # A full disk must fail here, where it gets a message.
    except SunwardError as error:
        _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except MemoryError:
        _fail("Memory ran out. Give fewer routers, hosts or chunks in caches, or more memory.", 1)
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        place = error.filename or ("The output" if full else "A file or socket")
        fix = "Make room, or write elsewhere." if full else "Check it, and try again."
        _fail(f"{place} cannot be used ({error.strerror or error}). {fix}", 1)


def _fail(message: str, code: int) -> None:
    err.print(f"error: {message}", style="red")
    # `--json` promises one object. If a plot fails after the results are out, no second follows.
    owes_json = "--json" in sys.argv and not out.has_printed_json
    answer = json.dumps({"error": message}) + "\n" if owes_json else ""
    try:
        print(answer, end="", flush=True)
    except OSError:  # Python would report the broken output again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(code)
