"""Pages in a real Chromium."""

import contextlib
import os
import shutil

import pytest
from playwright.sync_api import sync_playwright


@contextlib.contextmanager
def open_page(width, server=None, locale="en-GB"):
    """Fails on any console error, or any request but for a page on disk or to `server`."""

    def is_ours(url):
        return url.startswith(server) if server else url.endswith(".html")

    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome", "chrome"))), None)
    if program is None:
        (pytest.fail if os.environ.get("WABAH_TEST_EVERYTHING") else pytest.skip)("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        page = browser.new_page(viewport={"width": width, "height": 800}, locale=locale)
        trouble = []
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", trouble.append)
        page.on("dialog", trouble.append)
        page.on("request", lambda request: is_ours(request.url) or trouble.append(request.url))
        yield page
        assert not trouble


def check_page(page, path):
    page.goto(path.as_uri())
    page.evaluate("for (const each of document.querySelectorAll('details')) each.open = true")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), f"{path.name} scrolls sideways"
    assert not {"nan", "None", "inf"} & set(page.inner_text("body").split()), path.name
