"""The live page in Chromium. Leaving it checks that no script failed or called elsewhere."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.tools import need

expect.set_options(timeout=30_000)


PHONE = {"width": 360, "height": 740}


@contextmanager
def blank_page(**options):
    with sync_playwright() as playwright:
        program = need("chromium", "chromium-browser", "google-chrome")
        yield playwright.chromium.launch(executable_path=program).new_page(**options)


def cut_off(page):
    """The text of each table cell that reaches past the screen."""
    return page.locator("td, th").evaluate_all(
        "all => all.filter(cell => cell.getBoundingClientRect().right > innerWidth)"
        ".map(cell => cell.textContent)"
    )


@contextmanager
def opened(lab, restarts=False, **options):
    """With `restarts`, the controller may be away at times."""
    with blank_page(**options) as page:
        page.errors, fetched = [], []
        page.on(
            "console", lambda message: message.type == "error" and page.errors.append(message.text)
        )
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        page.on("dialog", lambda dialog: page.errors.append("a script ran"))
        page.on("request", lambda request: fetched.append(request.url))
        page.goto(lab.status["page_url"])
        expect(page.locator("#headline")).to_contain_text("Routers awake")
        yield page
        assert [
            error for error in page.errors if not (restarts and "Failed to load" in error)
        ] == []
        assert all(url.startswith(lab.status["url"]) for url in fetched)
