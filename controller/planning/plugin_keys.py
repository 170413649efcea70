"""The scenario's [plugins.NAME] tables, held against the keyword-only arguments of that plug-in."""

from collections.abc import Mapping
from inspect import Parameter
from typing import Any

from pydantic import PydanticUserError, TypeAdapter, ValidationError

from common.errors import suggest
from common.registry import Registry
from controller.scenario.keys import BadKeyError

# The planner fills in this argument, so it is no key.
_PLANNER_ARGUMENT = "situation"


def check_plugin_keys(
    tables: Mapping[str, Mapping[str, Any]], chosen: Mapping[Registry[Any], str]
) -> None:
    """Check every table, and that each plug-in that is `chosen` has the keys that it needs.

    `chosen` has the policy's name for each kind. A table may be for a plug-in that is not chosen,
    so that a sweep can go over policies.
    """
    kinds = list(chosen)
    plug_ins = [name for kind, name in chosen.items() if name not in kind.built_in]
    for name in dict.fromkeys([*tables, *plug_ins]):
        owners = [kind for kind in kinds if kind.has(name)]
        if not owners:
            known = [
                known_name
                for kind in kinds
                for known_name in kind.names()
                if known_name not in kind.built_in
            ]
            hint = suggest(name, known) if known else "Install it, or give its file to --plugin."
            raise BadKeyError(f"plugins.{name}", f"is not an installed plug-in. {hint}")
        try:
            taken = {
                key: parameter for kind in owners for key, parameter in kind.keywords(name).items()
            }
        except ValueError as error:
            raise BadKeyError(f"plugins.{name}", str(error)) from None
        taken.pop(_PLANNER_ARGUMENT, None)
        _check_table(name, tables.get(name, {}), taken)


def _check_table(name: str, table: Mapping[str, Any], taken: Mapping[str, Parameter]) -> None:
    for key, value in table.items():
        if key not in taken:
            hint = suggest(key, taken) if taken else "It has no keyword-only argument."
            raise BadKeyError(f"plugins.{name}.{key}", f"is not a key of that policy. {hint}")
        if problem := _type_problem(taken[key].annotation, value):
            raise BadKeyError(f"plugins.{name}.{key}", problem)
    for key, parameter in taken.items():
        if parameter.default is parameter.empty and key not in table:
            raise BadKeyError(f"plugins.{name}.{key}", "is missing. Add it.")


def _type_problem(annotation: Any, value: Any) -> str | None:
    """Why a value does not suit an argument's annotation, or None if it does."""
    try:
        TypeAdapter(Any if annotation is Parameter.empty else annotation).validate_python(
            value, strict=True
        )
    except ValidationError as error:
        return f"{str(value)[:60]} {error.errors()[0]['msg'].removeprefix('Input ')}."
    except PydanticUserError:
        return "has a type that a scenario cannot hold. Use numbers, text, booleans and lists."
    return None
