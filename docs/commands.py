"""The reference of the commands, from their own help."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import groupby

import typer

from sunward.cli import app
from sunward.examples import example

# A flag that this many commands have is explained once.
_SHARED_BY = 4


def commands():
    """By what is typed, each with its heading."""
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        for inner, leaf in getattr(command, "commands", {"": command}).items():
            found[f"{name} {inner}".strip()] = command.rich_help_panel, leaf
    return found


def _rows(command) -> Iterator[tuple[str, str]]:
    context = command.context_class(command)
    for parameter in command.params:
        typed, text = parameter.get_help_record(context)
        text, _, more = text.partition("  [")
        if parameter.param_type_name == "argument":
            typed = typed.split()[0].upper() + "".join(re.findall(r" <\w+\|.*>", typed))
        typed = re.sub("<(int|float).*>", "N", typed)
        typed = (
            typed.replace("<path>", "PATH").replace("<str>", "TEXT").replace("<list[str]>", "TEXT")
        )
        default = re.search(r"default: \(?([^;)\]]+)", more)
        variable = re.search(r"env var: (\w+)", more)
        text += f" Default: `{default[1]}`." if default else ""
        text += f" Or set `{variable[1]}`." if variable else ""
        yield typed.replace("|", "\\|"), " ".join(text.split())


def _table(rows) -> str:
    return "| Argument | Meaning |\n|---|---|\n" + "".join(f"| `{a}` | {b} |\n" for a, b in rows)


def _section(name, command, shared) -> str:
    rows = list(_rows(command))
    usage = " ".join(command.collect_usage_pieces(command.context_class(command))[1:])
    usage = re.sub("[{}]", "", usage).upper()
    particular = [row for row in rows if row not in shared]
    flags = [row[0].split()[0] for row in rows if row in shared and row[0].startswith("-")]
    also = ", ".join(f"`{flag}`" for flag in flags)
    parts = [
        f"### {name} {usage}".rstrip(),
        command.help + f" It takes {also}." * bool(also),
        f"```sh\n{example(name)}\n```",
        *[_table(particular).rstrip()] * bool(particular),
    ]
    return "\n" + "\n\n".join(parts) + "\n"


def reference() -> str:
    found = commands()
    uses = Counter(row for _, command in found.values() for row in _rows(command))
    shared = [row for row, times in uses.items() if times >= _SHARED_BY]
    text = f"\n## Shared arguments\n\n{_table(shared)}"
    for heading, names in groupby(found, lambda name: found[name][0]):
        text += f"\n## {heading}\n"
        text += "".join(_section(name, found[name][1], shared) for name in names)
    return text
