import os
import re
import signal
from datetime import datetime

import pytest
from playwright.sync_api import expect

from tests.support import samples
from tests.support.browser import PHONE, cut_off, opened
from tests.support.lab import running
from tests.support.tools import eventually

NASTY = "<img src=x onerror=alert(1)>"
SHELLY = "$(touch pwned); Zürich " + "long " * 20 + "name"


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("map")
    (folder / "map.csv").write_text(
        f"source,target\nWest,{NASTY}\nWest,South\n{NASTY},{SHELLY}\nSouth,{SHELLY}\n"
    )
    (folder / "sites.csv").write_text(
        f"site,lat,lon\nWest,38,-122\n{NASTY},41,-105\nSouth,33,-97\n{SHELLY},41,-74\n"
    )
    network = {"topology": str(folder / "map.csv"), "sites": str(folder / "sites.csv")}
    changes = {f"network.{key}": value for key, value in network.items()}
    changes |= {
        "network.clients": ["West"],
        "network.servers": [SHELLY],
        "weather.start": "04-06T05:00",
    }
    with running(changes | {"replay.epoch_seconds": 0.7}) as lab:
        yield lab


@pytest.fixture
def page(lab):
    with opened(lab) as page:
        yield page


def test_the_map_follows_the_sun_and_names_stay_text(page, lab):
    def colours():
        return page.locator(".router .body").evaluate_all(
            "all => all.map(own => own.getAttribute('fill'))"
        )

    expect(page.locator("#latency-chart rect").first).to_be_attached()
    before = colours()
    eventually(lambda: colours() != before)
    assert "token" not in page.url
    page.select_option("#router", NASTY)
    expect(page.locator("#map .name", has_text=NASTY[:20])).to_be_visible()
    assert page.locator("img[src=x]").count() == 0
    assert "content 1" in lab.on("West", "curl", "-s", f"http://{lab.addresses[SHELLY]}/content/1")


def test_the_controls_work_by_keyboard(page, lab):
    page.locator("#alpha").press("End")
    eventually(lambda: lab.state()["settings"]["routing.alpha"] == 1)
    page.locator("#pause").press("Enter")
    expect(page.locator("#pace")).to_contain_text("paused")
    page.select_option('[data-key="sleep.policy"]', "never")
    expect(page.locator("#message")).to_contain_text("sleep.policy is never")
    page.locator("#step").press("Enter")
    expect(page.locator("#headline")).to_contain_text("4 / 4")
    page.locator("#map").press("ArrowRight")
    expect(page.locator("#router-detail")).to_contain_text("Awake: it has a server")
    page.locator("#map").press("ArrowLeft")
    expect(page.locator("#router")).not_to_have_value(SHELLY)
    page.select_option("#client", "West")
    expect(page.locator("#route-detail")).to_contain_text("Gradient")
    expect(page.locator(".route")).to_have_attribute("d", re.compile("^M.*L.*L"))


def test_a_dropped_trace_reaches_the_selected_router(page, lab):
    lab.replay(paused=True, seek="04-06T11:00")
    page.select_option("#router", NASTY)
    page.evaluate(
        """(text) => {
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([text], "dark.csv"));
            document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
        }""",
        samples.plain(48, datetime(2001, 4, 6), ghi=0, wind=0),
    )
    expect(page.locator("#message")).to_contain_text(f"New weather for {NASTY}")
    page.click("#step")
    expect(page.locator("#router-detail")).to_contain_text("Green ratio0.0%")


def test_charts_break_at_a_seek_and_mark_it(page, lab):
    for change in ({"paused": True, "seek": 3000}, {"step": True}):
        lab.replay(**change)
    seeks = sum(record["sought"] for record in lab.api.get("/history")["hours"][-47:])
    expect(page.locator("#power-chart .seek")).to_have_count(seeks)
    assert (
        page.locator("#power-chart .lines path").first.get_attribute("d").count("M")
        == seeks + 1
        > 1
    )


def test_without_the_token_it_only_shows(page, lab):
    page.evaluate("sessionStorage.clear()")
    expect(page.locator("#banner")).to_contain_text("View only")
    expect(page.locator("#banner code")).to_have_text("sunward status")
    expect(page.locator("#pause")).to_be_disabled()


def test_no_table_is_cut_off_on_a_phone(lab):
    with opened(lab, viewport=PHONE) as page:
        for menu, name in (("#router", SHELLY), ("#client", "West"), ("#server", SHELLY)):
            page.select_option(menu, name)
        for panel in ("#router-detail", "#route-detail"):
            expect(page.locator(f"{panel} td").first).to_be_visible()
        assert cut_off(page) == []


def test_it_says_when_the_controller_is_gone(page, lab):
    pid = lab.testbed.service("controller").pid
    os.kill(pid, signal.SIGSTOP)
    try:
        expect(page.locator("#banner")).to_contain_text("The controller is gone")
    finally:
        os.kill(pid, signal.SIGCONT)
    expect(page.locator("#banner")).to_be_hidden()
