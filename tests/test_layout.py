"""What import-linter cannot say about the source's layout."""

import ast

import grimp
import networkx as nx

from tests.support.tools import ROOT

PACKAGES = ("common", "weather", "agents", "controller", "emulation", "sunward")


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


def test_only_the_public_package_defers_an_import():
    def deferring(*packages):
        return [
            place
            for place, node in nodes_in(*packages)
            if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)
            and any(isinstance(inner, ast.Import | ast.ImportFrom) for inner in ast.walk(node))
        ]

    assert deferring("sunward")
    assert deferring(*PACKAGES[:-1]) == []


def test_no_code_compares_the_name_of_a_policy():
    rooms = ("controller", "emulation/simulator", "emulation/results", "emulation/testbed")
    named = [
        place
        for place, node in nodes_in(*rooms)
        if isinstance(node, ast.Compare)
        and any(getattr(part, "attr", "") in ("policy", "strategy") for part in ast.walk(node))
        and any(isinstance(part, ast.Constant) for part in ast.walk(node))
    ]
    assert named == []
