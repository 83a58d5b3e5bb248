import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.console import Console
from tests.support.live import LivePlant
from tests.support.rest import PATIENCE_S


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if (path := next(found, None)) is None:
        pytest.skip("needs Chromium on the PATH")
    expect.set_options(timeout=PATIENCE_S * 1000 / 2)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(scope="module")
def plant(browser):
    with LivePlant(Path(__file__).with_name("yard.yaml"), "--speed", 15) as plant:
        yield plant


@pytest.fixture
def console(browser, plant):
    """Any error on the page fails the test, as does a breach of the API's content policy."""
    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        console = Console(context.new_page(), plant.url)
        yield console
        assert console.errors == []
