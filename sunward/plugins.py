"""The forms that the Python API's `plugins=` takes."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from common.errors import InputError, excerpt
from common.plugins.loading import Function, offer_all
from controller.planning.plugins import function_problem

# A plug-in is a policy, or a Python file whose public functions are policies. A mapping gives each
# policy its name. They are offered for the rest of the process.
Plugins = Iterable[str | Path | Function] | Mapping[str, Function] | str | Path | Function
_BY_NAME = 'Give names, as in plugins={"mine": function}.'


def offer(plugins: Plugins) -> None:
    if isinstance(plugins, Mapping):
        files, named = [], list(plugins.items())
    else:
        is_one = isinstance(plugins, str) or not isinstance(plugins, Iterable)
        given = [plugins] if is_one else list(plugins)  # type: ignore[arg-type]
        files = [Path(each) for each in given if isinstance(each, str | os.PathLike)]
        named = [
            (_name_of(each), each) for each in given if not isinstance(each, str | os.PathLike)
        ]
    functions: dict[str, Function] = {}
    for name, policy in named:
        _check(name, policy)
        if functions.setdefault(name, policy) is not policy:
            raise InputError("plugins", f"has two functions named {name!r}. {_BY_NAME}")
    offer_all(files, functions)


def _name_of(policy: object) -> str:
    name = getattr(policy, "__name__", "")
    if callable(policy) and not name.isidentifier():
        raise InputError("plugins", f"has a lambda or an object, which has no name. {_BY_NAME}")
    return name.replace("_", "-")


def _check(name: object, policy: object) -> None:
    if not callable(policy):
        fix = "Give a list of functions, classes and files, or a dict of functions by name."
        raise InputError("plugins", f"has a value of the type {type(policy).__name__}. {fix}")
    if not (isinstance(name, str) and re.fullmatch(r"[\w-]+", name)):
        raise InputError("plugins", f"{excerpt(str(name))} is no name. Use letters, digits and -.")
    if problem := function_problem(name, policy):
        raise InputError(f"the function {name}", problem)
