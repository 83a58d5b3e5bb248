"""The console and the API's manual in Chromium, under the API's own policy and sign-in."""

import shutil

import pytest
from playwright.async_api import async_playwright, expect

from services.api.access.keyring import Keyring

pytestmark = pytest.mark.anyio

PATIENCE_MS = 120_000


async def test_the_pages_work_under_the_policy_and_follow_the_session(guarded, twin, tokens):
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("needs Chromium on the PATH")
    errors = []
    async with (
        async_playwright() as playwright,
        await playwright.chromium.launch(executable_path=chromium) as browser,
    ):
        page = await browser.new_page(base_url=str(guarded.base_url))
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("console", lambda said: said.type == "error" and errors.append(said.text))

        await page.goto("/")
        await page.locator("#gate input").fill(tokens["viewer"])
        async with page.expect_response("**/events") as stream:
            await page.keyboard.press("Enter")
        assert (await stream.value).status == 200
        await page.get_by_role("button", name="Pause fleet").wait_for()
        await page.get_by_text("Waiting for the plant").wait_for(state="hidden")
        assert await page.evaluate("document.cookie") == ""

        await page.goto("/docs")
        await page.locator('[data-path="/api/v1/session"]').first.click()
        await page.get_by_role("button", name="Try it out").click()
        await page.get_by_role("button", name="Execute").click()
        answer = page.locator(".live-responses-table")
        await expect(answer).to_contain_text('"viewer"', timeout=PATIENCE_MS)
        assert errors == []

        async with page.expect_response("**/events"):
            await page.goto("/")
        await Keyring(twin).revoke("viewer")
        await page.locator("#gate input").wait_for()
