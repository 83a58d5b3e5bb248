import pytest
from playwright.sync_api import expect

from tests.support.waiting import wait_until


def test_a_lost_connection_is_shown_and_the_page_catches_up(console, plant):
    console.open()
    console.page.route("**/api/**", lambda route: route.abort())
    plant.child("api").kill()
    expect(console.page.locator("#banner")).to_contain_text("You see the plant as it was")
    wait_until(plant.at_work, what="the API's restart")
    plant.call("PUT", "/closures/meanwhile", json={"nodes": ["rest-2"], "reason": "wet floor"})

    console.page.unroute("**/api/**")
    expect(console.panel).to_contain_text("wet floor")
    expect(console.page.locator("#banner")).to_be_empty()
    plant.http.delete("/closures/meanwhile").raise_for_status()
    console.forgive("net::ERR_")


@pytest.mark.parametrize(("role", "may_operate"), [("viewer", False), ("operator", True)])
def test_signing_in_enables_what_the_role_may_use(console, role, may_operate):
    session = {"required": True, "name": None, "role": None}

    def answer(route):
        if route.request.method == "POST":
            if route.request.post_data_json != {"token": "right"}:
                return route.fulfill(status=401, json={"detail": "the token is not known"})
            session.update(name="shift", role=role)
        elif route.request.method == "DELETE":
            session.update(name=None, role=None)
        return route.fulfill(json=session)

    console.page.route("**/api/v1/session", answer)
    console.page.goto(f"{console.url}/#/plant")
    console.page.get_by_label("Access token").fill("wrong")
    console.press("Sign in")
    expect(console.page.locator("#gate")).to_contain_text("The token is not known")
    console.forgive("401")
    console.page.get_by_label("Access token").fill("right")
    console.press("Sign in")

    expect(console.button("Add")).to_be_disabled()
    expect(console.button("Pause fleet")).to_be_enabled(enabled=may_operate)
    console.press("Sign out")
    expect(console.page.get_by_label("Access token")).to_be_visible()
