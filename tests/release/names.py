"""Every public name of the installed Sunward, one to a line, found as a user would find it.

A line also holds what a caller relies on: an argument's place, a default, a metric's labels.
"""

import dataclasses
import inspect
import json
import re
import urllib.request
from functools import cached_property
from importlib.resources import files
from typing import Literal, get_args, get_origin, get_type_hints

import typer
from prometheus_client.parser import text_string_to_metric_families
from pydantic import BaseModel

import sunward
import sunward.policy
from sunward.cli import app
from tests.support import samples
from tests.support.tools import sunward_json

_OURS = ("sunward", "emulation", "controller", "agents", "weather", "common")
_SHORT = ("--set", "weather.hours=2")
_SMALL_CORE = (
    "--set",
    "topology=topozoo/Arpanet196912",
    "--set",
    "head_ends=1",
    "--set",
    "slots=2",
)
_OFFLINE = {
    "simulate": ("simulate", *_SHORT, "--hourly", "--bound"),
    "compare": ("compare", *_SHORT),
    "sweep": ("sweep", *_SHORT, "--over", "routing.alpha=0", "--jobs", 1),
    "route": ("route", "default", "Seattle", "Atlanta"),
    "plan gct": ("plan", "gct"),
    "plan gct --over": ("plan", "gct", "--over", "zipf_exponent=0.6"),
    "plan metro": ("plan", "metro", "--set", "rings=1", "--set", "videos=8"),
    "plan core": ("plan", "core", *_SMALL_CORE),
    "plan redirect": ("plan", "redirect", "--set", "requests=5000"),
    "reproduce": ("reproduce", "gct"),
    "weather show": ("weather", "show", "weather.csv"),
    "topology show": ("topology", "show", "sndlib/nobel-us"),
    "wiring": ("wiring",),
    "doctor": ("doctor",),
    "down": ("down", "--name", "never-started"),
    "an error": ("simulate", "nowhere.toml"),
}
# Their keys are the user's own names, or are listed as scenario keys.
_OPEN_TABLES = ("links", "scenario")


def command_names(command=None, path="sunward"):
    command = command or typer.main.get_command(app)
    yield f"command {path}"
    hints = get_type_hints(command.callback) if command.callback else {}
    arguments = [
        parameter for parameter in command.params if parameter.param_type_name == "argument"
    ]
    yield f"command {path} needs {sorted(one.name for one in command.params if one.required)}"
    for parameter in command.params:
        spellings = [*parameter.opts, *parameter.secondary_opts]
        if parameter in arguments:
            spellings = [f"argument {arguments.index(parameter)}"]
        for spelling in spellings:
            yield f"command {path} {spelling} = {parameter.default}"
            for choice in _choices(hints[parameter.name]):
                yield f"command {path} {spelling} takes {choice}"
            if parameter.envvar:
                yield f"command {path} {spelling} reads {parameter.envvar}"
    for name, inner in getattr(command, "commands", {}).items():
        yield from command_names(inner, f"{path} {name}")


def _choices(hint):
    if get_origin(hint) is Literal:
        return get_args(hint)
    return [choice for inner in get_args(hint) for choice in _choices(inner)]


def python_names():
    for module in (sunward, sunward.policy):
        for name in module.__all__:
            yield from _described(f"{module.__name__}.{name}", getattr(module, name))


def _described(path, thing):
    yield f"python {path}"
    if inspect.isfunction(thing) or inspect.ismethod(thing):
        yield from _arguments(path, thing)
    if not inspect.isclass(thing):
        return
    yield from (f"python {path} is a {base.__name__}" for base in thing.__mro__[1:-1])
    if issubclass(thing, BaseModel):
        yield from (f"python {path}.{name}" for name in thing.model_fields)
    elif dataclasses.is_dataclass(thing) or issubclass(thing, tuple):
        yield from _arguments(path, thing)
    elif inspect.isfunction(thing.__init__):
        yield from _arguments(path, thing.__init__)
    for base in (base for base in thing.__mro__ if base.__module__.startswith(_OURS)):
        for name, member in vars(base).items():
            public = not name.startswith(("_", "model_")) or name in ("__getitem__", "__iter__")
            if public and isinstance(member, property | cached_property):
                yield f"python {path}.{name}"
            elif public:
                yield from _described(f"{path}.{name}", getattr(thing, name))


def _arguments(path, function):
    parameters = inspect.signature(function).parameters.values()
    needed = [parameter.name for parameter in parameters if parameter.default is parameter.empty]
    yield f"python {path} needs {needed}"
    for place, parameter in enumerate(parameters):
        where = (
            place
            if parameter.kind is parameter.POSITIONAL_OR_KEYWORD
            else parameter.kind.name.lower()
        )
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        default = re.sub(r"<function .*>", "<function>", default)
        yield f"python {path} argument {where} {parameter.name}{default}"


def scenario_names():
    for section, keys in sunward.Scenario().model_dump(exclude={"version"}).items():
        if not isinstance(keys, dict):
            yield f"scenario {section} = {json.dumps(keys)}"
            continue
        yield from (
            f"scenario {section}.{key} = {json.dumps(default)}" for key, default in keys.items()
        )
    schema = sunward.Scenario.model_json_schema()
    yield from (f"scenario {line}" for line in _schema_names("", schema, schema["$defs"]))


def _schema_names(path, schema, shared):
    if "$ref" in schema:
        schema = shared[schema["$ref"].rpartition("/")[2]]
    for choice in schema.get("enum", [schema["const"]] if "const" in schema else []):
        yield f"{path} takes {choice}"
    for key, inner in schema.get("properties", {}).items():
        yield f"{path}.{key}".lstrip(".")
        yield from _schema_names(f"{path}.{key}".lstrip("."), inner, shared)
    for inner in (*schema.get("anyOf", ()), *filter(None, [schema.get("items")])):
        yield from _schema_names(path, inner, shared)


def json_names(label, value, path=""):
    if isinstance(value, list):
        for inner in value:
            yield from json_names(label, inner, path)
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield f"json {label}: {path}{key}"
            if key not in _OPEN_TABLES or isinstance(inner, list):
                yield from json_names(label, inner, f"{path}{key}.")


def offline_json_names(folder):
    (folder / "weather.csv").write_text(samples.tmy3())
    # These start cold, so that each command is seen to load all that it needs by itself.
    for label, arguments in _OFFLINE.items():
        yield from json_names(label, sunward_json(*arguments, cwd=folder, code=None, cold=True))


def rule_names():
    rules = (files("deploy") / "prometheus" / "rules.yml").read_text()
    return (f"rule {name}" for name in re.findall(r"(?:alert|record): (\S+)", rules))


def offline_names(folder):
    found = (command_names(), python_names(), scenario_names(), rule_names())
    return {line for lines in (*found, offline_json_names(folder)) for line in lines}


def live_names(status, folder):
    """Of a running `default` testbed, given what `up --json` printed."""

    def fetched(path):
        with urllib.request.urlopen(status["url"] + path, timeout=30) as answer:
            return answer.read().decode()

    found = {f"route GET {path}" for path in ("/", "/metrics", "/healthz") if fetched(path)}
    found.update(json_names("/healthz", json.loads(fetched("/healthz"))))
    found.update(_route_names(json.loads(fetched("/api/v1/openapi.json"))))
    for key, policies in json.loads(fetched("/api/v1/network"))["policies"].items():
        found.update(f"policy {key} = {name}" for name in policies)
    for family in text_string_to_metric_families(fetched("/metrics")):
        found.update(
            f"metric {sample.name} {family.type} {sorted(sample.labels)}"
            for sample in family.samples
            if sample.name.startswith("sunward_")
        )
    found.update(json_names("up", status))
    (folder / "weather.csv").write_text(samples.plain())
    feed = ("feed", folder / "weather.csv", "--router", "Tulsa")
    for words in ("status",), ("replay",), ("set",), ("fault",), feed, ("feed", "--undo"):
        found.update(json_names(words[0], sunward_json(*words, "--name", status["name"])))
    return {f"live {line}" for line in found}


def _route_names(described):
    for path, operations in described["paths"].items():
        for method, operation in operations.items():
            route = f"route {method.upper()} {path}"
            needed = [
                parameter["name"] for parameter in operation["parameters"] if parameter["required"]
            ]
            yield f"{route} needs {needed}"
            parts = {"takes": operation.get("requestBody"), "gives": operation["responses"]["200"]}
            for verb, part in parts.items():
                for content in part["content"].values() if part else ():
                    lines = _schema_names("", content["schema"], described["components"]["schemas"])
                    yield from (f"{route} {verb} {line}" for line in lines)
