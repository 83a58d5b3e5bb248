import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.console import Console
from tests.support.live import LivePlant
from tests.support.rest import PATIENCE_S

STRICT_POLICY = "default-src 'self'; object-src 'none'; require-trusted-types-for 'script'"


@pytest.fixture(scope="package")
def browser():
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if (path := next(found, None)) is None:
        pytest.skip("needs Chromium on the PATH")
    expect.set_options(timeout=PATIENCE_S * 1000 / 2)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(scope="package")
def plant(browser):
    with LivePlant(Path(__file__).with_name("yard.yaml"), "--speed", 15) as plant:
        yield plant


@pytest.fixture
def console(browser, plant):
    """A page under a strict policy, on which any error fails the test."""

    def with_policy(route):
        response = route.fetch()
        headers = response.headers | {"content-security-policy": STRICT_POLICY}
        route.fulfill(response=response, headers=headers)

    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        page = context.new_page()
        page.route(f"{plant.url}/", with_policy)
        if plant.http.get(f"{plant.url}/api/v1/session").status_code == 404:
            page.route("**/api/v1/session", lambda route: route.fulfill(json={"required": False}))
        console = Console(page, plant.url)
        yield console
        assert console.errors == []
