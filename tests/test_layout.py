"""What import-linter cannot say about the source's layout."""

import ast

import grimp
import networkx as nx
import pytest

from controller.planning.policies import POLICIES
from tests.support.tools import ROOT

PACKAGES = ("common", "weather", "agents", "controller", "emulation", "sunward")
# These also name a paper, or a value of some other setting.
AMBIGUOUS = {"none", "all", "repgbr", "gct", "metro", "core", "redirect"}
POLICY_NAMES = {name for kind in POLICIES.values() for name in kind.built_in} - AMBIGUOUS
CHOOSING_FIELDS = {key.rpartition(".")[2] for key in POLICIES}


def nodes_in(*folders):
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            yield f"{path.relative_to(ROOT)}:{getattr(node, 'lineno', 0)}", node


def test_no_two_modules_import_each_other_even_inside_functions():
    found = grimp.build_graph(*PACKAGES, cache_dir=None)
    graph = nx.DiGraph(
        {name: found.find_modules_directly_imported_by(name) for name in found.modules}
    )
    assert graph.has_edge("sunward.commands.simulate", "emulation.simulator.run")  # a deferred one
    assert [group for group in nx.strongly_connected_components(graph) if len(group) > 1] == []


def imported_by(node):
    """The packages that one statement or call imports. A name that is not spelled out is "?"."""
    match node:
        case ast.Import(names=aliases):
            names = [alias.name for alias in aliases]
        case ast.ImportFrom(module=module, level=level):
            names = ["?" if level else module]
        case ast.Call(func=ast.Name(id=called) | ast.Attribute(attr=called), args=arguments) if (
            called in ("import_module", "__import__")
        ):
            spelled_out = arguments and isinstance(arguments[0], ast.Constant)
            names = [arguments[0].value if spelled_out else "?"]
        case _:
            names = []
    return {name.partition(".")[0] or "?" for name in names}


def deferred_imports(nodes):
    """The places of the functions that import each package."""
    places = {}
    for place, node in nodes:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda):
            for package in set().union(*map(imported_by, ast.walk(node))):
                places.setdefault(package, []).append(place)
    return places


@pytest.mark.parametrize(
    ("line", "package"),
    [
        ("import weather.reader", "weather"),
        ("from weather.reader import read_trace", "weather"),
        ("importlib.import_module('weather.reader')", "weather"),
        ("import_module('weather.reader')", "weather"),
        ("__import__('weather')", "weather"),
        ("import_module(name)", "?"),
        ("from . import reader", "?"),
    ],
)
def test_a_deferred_import_is_seen_however_it_is_written(line, package):
    [function] = ast.parse(f"def load(name): {line}").body
    assert deferred_imports([("here", function)]) == {package: ["here"]}


def test_outside_the_public_package_only_a_few_libraries_are_imported_inside_functions():
    # Every simulation loads the papers' tools, and scipy would add a tenth to a short one's time.
    optional_or_slow = {"distributed", "openpyxl", "pandas", "scipy"}
    assert "emulation" in deferred_imports(nodes_in("sunward"))
    deferred = deferred_imports(nodes_in(*PACKAGES[:-1]))
    (of_users_modules,) = deferred.pop("?")
    assert of_users_modules.startswith("common/plugins/fresh.py:")
    assert deferred.keys() == optional_or_slow, deferred


def asks_which_policy(node):
    """Whether this asks if a policy is built in, or holds a policy's name against a constant."""
    if isinstance(node, ast.Attribute):
        return node.attr == "built_in"
    if isinstance(node, ast.Match):
        parts = [node.subject, *(case.pattern for case in node.cases)]
    elif isinstance(node, ast.Compare):
        parts = [node.left, *node.comparators]
    else:
        return False
    inside = [inner for part in parts for inner in ast.walk(part)]
    constants = {inner.value for inner in inside if isinstance(inner, ast.Constant)}
    reads_name = any(getattr(inner, "attr", "") in CHOOSING_FIELDS for inner in inside)
    names_key = bool(constants & POLICIES.keys())
    return bool(
        constants & POLICY_NAMES
        or (reads_name and constants)
        or (names_key and constants - POLICIES.keys())
    )


@pytest.mark.parametrize(
    "code",
    [
        "scenario.serving.policy == 'mine'",
        "scenario.serving.policy in SERVING.built_in",
        "scenario.value(key) in POLICIES[key].built_in",
        "scenario.value('sleep.policy') != 'none'",
        "name in ('follow', 'even')",
        "settings.eviction == 'mine'",
        "match scenario.caching.strategy:\n case 'none': pass",
    ],
)
def test_each_way_to_ask_which_policy_runs_is_seen(code):
    assert any(map(asks_which_policy, ast.walk(ast.parse(code))))


def test_no_code_compares_the_name_of_a_policy():
    allowed = (
        "common/registry.py:",  # finds a policy by its name
        "controller/planning/plugin_keys.py:",  # checks the keys under [plugins]
        "agents/caching/guard.py:",  # runs a plug-in under a time limit
        "agents/caching/checked.py:",  # checks the answers of a plug-in's eviction rule
    )
    asking = [
        place
        for place, node in nodes_in(*PACKAGES)
        if asks_which_policy(node) and not place.startswith(allowed)
    ]
    assert asking == []
