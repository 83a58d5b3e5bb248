import json

from paho.mqtt.publish import single
from playwright.sync_api import expect

from tests.support.waiting import wait_until


def test_a_vehicle_is_paused_broken_and_mended(console):
    console.open("vehicles/carrier-1")
    console.press("Pause")
    expect(console.status).to_have_text("Paused")
    console.press("Resume")
    console.press("Break down")
    expect(console.status).to_have_text("Out of service")
    expect(console.panel.get_by_role("heading", name="Errors")).to_be_visible()
    expect(console.page.locator(".alarms")).to_have_text("1 alarm")
    console.press("Mend")
    expect(console.page.locator(".alarms")).to_have_text("No alarms")


def test_a_vehicle_is_sent_to_charge_and_its_order_can_be_read(console):
    console.open("vehicles/carrier-1")
    console.press("Show")
    expect(console.panel.locator(".messages")).to_contain_text("connection")
    with console.page.expect_response("**/charge") as answer:
        console.press("Send to charge")
    assert answer.value.json()["charge"] == "charger"
    console.panel.locator(".messages button", has_text="order").first.click()
    assert json.loads(console.panel.locator("pre").inner_text())["serialNumber"] == "carrier-1"


def test_the_fleet_is_paused_and_resumed(console, plant):
    console.open()
    console.press("Pause fleet")
    expect(console.page.locator("#banner")).to_have_text("The fleet is paused.")
    console.press("Resume fleet")
    console.press("Resume")
    expect(console.page.locator("#banner")).to_be_empty()
    assert not plant.get(f"{plant.url}/api/v1/plants/default")["paused"]


def test_a_discovered_vehicle_is_admitted_and_removed(console, plant):
    def announce(state):
        header = {"headerId": 1, "timestamp": "2027-01-01T00:00:00Z", "version": "2.0.0"}
        body = header | {"manufacturer": "acme", "serialNumber": "7", "connectionState": state}
        topic = "uagv/v2/acme/7/connection"
        single(topic, json.dumps(body), 1, hostname="127.0.0.1", port=plant.mqtt_port)

    console.open("vehicles")
    announce("ONLINE")
    console.panel.get_by_role("link", name="acme/7").click()
    console.field("Name").fill("newcomer")
    console.field("Type").select_option("forklift")
    console.press("Admit")
    expect(console.fact("Address")).to_have_text("acme/7")
    assert plant.get("/vehicles/newcomer")["type"] == "forklift"
    console.press("Remove")
    console.page.get_by_role("dialog").get_by_role("button", name="Remove").click()
    announce("OFFLINE")
    expect(console.panel.locator("a.row")).to_have_count(1)


def test_the_fleet_and_the_policy_are_changed(console, plant):
    console.open("plant")
    console.field("Dispatching").select_option("fcfs")
    console.press("Apply")
    expect(console.page.locator("#notices")).to_contain_text("in force")
    assert plant.get(f"{plant.url}/api/v1/plants/default")["dispatch"]["policy"] == "fcfs"
    console.press("Add")
    expect(console.panel).to_contain_text("Emulated vehicles · 2")
    console.press("Remove")
    expect(console.panel).to_contain_text("Emulated vehicles · 1")
    # The removed one is listed as discovered until its goodbye has reached the twin.
    wait_until(lambda: [each["id"] for each in plant.items("/vehicles")] == ["carrier-1"])


def test_a_vehicle_is_shown_round_the_corner_between_two_reports(console):
    console.open()
    places = console.page.evaluate(
        """async () => {
          const [{ Motion }, { twin }] = await Promise.all(
            [import("./map/motion.js"), import("./plant/twin.js")]);
          const edge = (...ends) => [...twin.roadmap.ways.values()]
            .find(({ line }) => String(line) === String(ends)).edge.id;
          const route = { base: [edge(0, 8, 0, 10), edge(0, 10, 2, 10)] };
          const report = (at, x, y) => ({
            seen_at: new Date(at * 1000).toISOString(), pose: { x, y, theta: 0, map_id: "map" },
          });
          const first = report(100, 0, 9);
          const motion = new Motion(first.pose);
          motion.hear(first, route, 100);
          motion.hear(report(102, 1, 10), route, 100);
          return [100.5, 101, 101.5, 103].map((now) => (
            motion.advance(now), [motion.pose.x, motion.pose.y]));
        }"""
    )
    assert places == [[0, 9.5], [0, 10], [0.5, 10], [1, 10]]
