import ast
import json
import re
import shlex
import tomllib
from pathlib import Path

import jsonschema
import pytest

from controller.daemon.problems import KINDS
from docs.commands import commands
from docs.generate import pages
from sunward.examples import EXAMPLES, example
from tests.support.tools import ROOT, sunward, sunward_json

COMMANDS = commands()
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *DOCS.glob("*.md"), *ROOT.glob("examples/*/README.md")]
SCHEMA = jsonschema.Draft202012Validator(json.loads((DOCS / "scenario.schema.json").read_text()))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def parse(line):
    """Raises for a flag that the command does not have."""
    words = shlex.split(line, comments=True)[1:]
    name = next(name for name in COMMANDS if words[: len(name.split())] == name.split())
    command = COMMANDS[name][1]
    command.make_parser(command.context_class(command)).parse_args(words[len(name.split()) :])
    return name


def test_generated_pages_are_current():
    for name, text in pages().items():
        assert (DOCS / name).read_text() == text, "Run: python -m docs.generate"


def test_links_lead_to_a_file_and_a_heading():
    for page in PAGES:
        for file, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name} links to {file}"
            assert not heading or heading in anchors(target), f"{page.name}: {file}#{heading}"


def test_the_architecture_names_only_code_that_is_where_it_says():
    text = (DOCS / "architecture.md").read_text()
    named = re.findall(r"\[`([\w.]+)`\]\((\S+\.py)\)", text)
    assert ("Loop.begin", "../controller/loop/epoch.py") in named
    for name, file in named:
        scope = ast.parse((DOCS / file).read_text())
        for part in name.split("."):
            defined = {getattr(node, "name", None): node for node in scope.body}
            assert part in defined, f"{file} has no {name}"
            scope = defined[part]
    for path in re.findall(r"`((?:common|controller|emulation|sunward|tests)/\S*)`", text):
        assert (ROOT / path.partition("KIND")[0]).exists(), path
    for folder, starts in re.findall(r"^\| `(\S+/)` \|.*\| (.*) \|$", text, re.MULTILINE):
        for file in re.findall(r"`(\S+)`", starts):
            assert (ROOT / folder / file).exists(), folder + file


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"docs/([\w-]+\.md)", PAGES[0].read_text()))
    assert linked == {page.name for page in DOCS.glob("*.md")}


def test_every_kind_of_problem_is_explained():
    manual = (DOCS / "monitoring.md").read_text()
    assert [kind for kind in KINDS if f"`{kind}`" not in manual] == []


def test_every_command_has_an_example_and_shows_it():
    assert [parse(example(name)) for name in EXAMPLES] == list(COMMANDS)
    assert example("sweep") in sunward("sweep", "--help").stdout


@pytest.mark.slow
def test_every_command_in_the_manual_has_only_flags_that_exist():
    text = "\n".join(page.read_text() for page in PAGES).replace("\\\n", "")
    lines = re.findall(r"^(?:\$ )?(?:sudo )?(sunward .*)", text, re.MULTILINE)
    assert set(map(parse, lines)) == set(COMMANDS)
    with pytest.raises(Exception, match="--windws"):
        parse("sunward compare --windws 2")


def test_a_new_scenario_points_editors_to_a_schema_that_it_fits(tmp_path):
    scenario = Path(sunward_json("new", tmp_path / "mine")["scenario"])
    named = scenario.read_text().splitlines()[0].removeprefix("#:schema ")
    assert json.loads((scenario.parent / named).read_text()) == SCHEMA.schema
    SCHEMA.check_schema(SCHEMA.schema)
    SCHEMA.validate(tomllib.loads(scenario.read_text()))


def test_the_schema_takes_what_sunward_takes():
    files = [
        *ROOT.glob("controller/scenario/bundled/*.toml"),
        *ROOT.glob("examples/*/scenario.toml"),
    ]
    shorthand = """
        weather.files = "bundled"
        network.servers = "Dallas"
        battery.routers = "Dallas"
        carbon.zones = { ERCO = "Dallas" }
        events = [{ hour = 1, fault = "router Dallas down", set = { routing.alpha = 1 } }]
    """
    for text in (shorthand, *(file.read_text() for file in files)):
        SCHEMA.validate(tomllib.loads(text))


@pytest.mark.parametrize(
    "wrong", ["routing.alhpa = 1", "routing.alpha = 2", "sites.A.machines = 'x'", "[sleeep]"]
)
def test_the_schema_marks_what_is_wrong(wrong):
    assert not SCHEMA.is_valid(tomllib.loads(wrong))
