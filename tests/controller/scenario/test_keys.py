"""A key has one spelling before any guard sees it, and its depth is checked first."""

import json
import tomllib

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from common.errors import InputError
from common.inputs.text import Text
from controller.scenario import keys
from controller.scenario.loader import load_scenario
from controller.scenario.toml import parse_series, parse_toml
from tests.support.daemon import WORLD, daemon

SPELLINGS = ["serving. idle_w", "serving . machines", " \"serving\".'full_w' ", "carbon.zones.x"]
NAMES = st.text("ab.\"'\\ #=[é", min_size=1, max_size=5)
VALUES = st.one_of(st.text(".a\"'\\#\n", max_size=40), st.lists(st.floats(0, 9), max_size=20))


@pytest.mark.parametrize("key", SPELLINGS)
def test_no_spelling_lets_an_event_set_a_fixed_key(tmp_path, key):
    (tmp_path / "s.toml").write_text(f"[[events]]\nhour = 1\nset = {{{json.dumps(key)} = 0}}\n")
    with pytest.raises(InputError, match="is fixed while running"):
        load_scenario(tmp_path / "s.toml")


@pytest.mark.parametrize("key", SPELLINGS)
async def test_nor_the_api(key):
    async with daemon() as (engine, client):
        response = await client.patch("/api/v1/settings", json={key: 0})
        assert "is fixed while running" in (await response.json())["error"]
        assert engine.controls.scenario == WORLD.scenario


async def test_of_two_spellings_the_later_stands_after_a_restart(tmp_path):
    async with daemon(tmp_path / "state") as (_, client):
        for key, alpha in (("routing.alpha", 0.1), ("routing. alpha", 0.2), ("routing.alpha", 0.3)):
            await client.patch("/api/v1/settings", json={key: alpha})
    async with daemon(tmp_path / "state") as (engine, _):
        assert engine.controls.scenario.routing.alpha == 0.3


@pytest.mark.parametrize(
    "text",
    [
        f"[plugins{'.a' * 600}]\nx = 1",
        f"plugins.a.b = {'[' * 300}{']' * 300}",
        f"plugins = {'{a = ' * 100}1{'}' * 100}",
        f'[[events]]\nhour = 1\nset = {{"plugins{".a" * 600}" = 1}}',
    ],
    ids=["heading", "lists", "tables", "event"],
)
def test_a_file_that_nests_too_deeply_is_refused(tmp_path, text):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=r"s\.toml.*nests over 16 levels") as error:
        load_scenario(tmp_path / "s.toml")
    assert len(str(error.value)) < 400


async def test_the_api_refuses_it_too():
    async with daemon() as (_, client):
        for body in (
            json.dumps({f"plugins{'.a' * 600}": 1}),
            f'{{"plugins.a.b": {"[" * 600}{"]" * 600}}}',
            "[" * 30_000,
        ):
            assert (await client.patch("/api/v1/settings", data=body)).status == 400


@given(st.lists(NAMES, min_size=1, max_size=5), st.sampled_from([".", " .", ". ", "\t. "]))
def test_a_key_in_any_spacing_is_the_one_that_toml_reads(parts, dot):
    typed = dot.join(json.dumps(part, ensure_ascii=False) for part in parts)
    [key] = keys.canonical({typed: 1})
    assert (keys.parts_of(key), list(keys.canonical({key: 1}))) == (parts, [key])
    assert keys.overridden({}, {key: 1}) == tomllib.loads(f"{typed} = 1")


@given(st.dictionaries(NAMES, st.dictionaries(NAMES, VALUES)), st.booleans())
def test_dots_in_text_numbers_and_comments_are_no_depth(tables, multiline):
    text = f"# {'a.' * 30}\n{tomli_w.dumps(tables, multiline_strings=multiline)}"
    assert parse_toml(Text("s.toml", text)) == tables


def test_the_points_of_a_sweep_are_counted_before_they_are_all_made():
    with pytest.raises(InputError, match="b: brings the sweep to over 100,000 points"):
        parse_series(["a=0:9999:1", "b=0:9999:1", "no value"])
