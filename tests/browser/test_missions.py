from playwright.sync_api import expect

HOSTILE = "<img src=x onerror=alert(1)>"


def test_two_clicked_stations_make_a_mission_that_completes(console, plant):
    console.open()
    console.click_at((2, -2))
    expect(console.panel.get_by_role("heading", level=1)).to_have_text(HOSTILE)
    console.click_at((14, 0))
    console.press("Create mission")

    expect(console.status).to_have_text("Completed")
    expect(console.panel.get_by_role("heading", level=1)).to_have_text(f"{HOSTILE} → east")
    expect(console.fact("Why this one")).to_contain_text("carrier-1")
    expect(console.panel.locator(".history")).to_contain_text(f"Picked up at {HOSTILE}")
    assert console.panel.locator("img").count() == 0
    stored = plant.get(f"/missions/{console.fact('Id').inner_text()}")
    assert (stored["pickup"], stored["dropoff"], stored["state"]) == (HOSTILE, "east", "completed")


def test_a_closed_lane_is_driven_round(console, plant):
    plant.complete(plant.submit(goto="east"))
    console.open()
    console.click_at((7, 0))
    console.press("Close lane")
    expect(console.status).to_have_text("Closed")
    (closure,) = plant.items("/closures")
    assert len(closure["edges"]) == 2

    console.open("vehicles/carrier-1")
    north = {node["id"] for node in plant.get("/layout")["nodes"] if node["y"] > 5}
    console.fact("Last node").evaluate(
        """(cell) => {
          window.shown = [];
          new MutationObserver(() => shown.push(cell.textContent))
            .observe(cell, { characterData: true, childList: true, subtree: true });
        }"""
    )
    plant.complete(plant.submit(pickup="east", dropoff="west"))
    assert north.intersection(console.page.evaluate("shown"))

    console.visit("Map")
    console.press("Reopen")
    expect(console.button("Reopen")).to_have_count(0)
    assert plant.items("/closures") == []


def test_a_table_is_uploaded_whole_or_not_at_all_and_a_mission_cancelled_and_retried(console):
    console.open("missions")
    console.upload("Upload CSV", "bad.csv", b"pickup,dropoff\nwest,east\nwest,nowhere\n")
    expect(console.panel.locator(".callout")).to_contain_text("nowhere")
    console.forgive("422")

    table = b"id,goto,earliest_start\nlater-1,west,2099-01-01 08:00\nlater-2,east,2099-01-01 08:00"
    console.upload("Upload CSV", "good.csv", table)
    expect(console.panel.locator("a.row")).to_have_count(2)
    for name in ("later-1", "later-2"):
        console.visit("Missions")
        console.page.get_by_label("Filter").fill(name)
        expect(console.panel.locator("a.row")).to_have_count(1)
        console.panel.locator("a.row").click()
        expect(console.fact("Id")).to_have_text(name)
        console.press("Cancel mission")
        console.press("Yes, cancel it")
        expect(console.status).to_have_text("Cancelled")
    console.press("Retry as a new mission")
    expect(console.status).to_have_text("Completed")


def test_a_tree_shows_the_state_of_each_node(console, plant):
    tree = [
        {"name": "either", "selector": {}},
        {"name": "first", "parent": "either", "constant": {"success": False}},
        {"name": "second", "parent": "either", "constant": {"success": True}},
    ]
    console.open(f"missions/{plant.submit(mission_tree=tree)}")
    expect(console.panel.locator(".steps .steps .step > small")).to_have_text(
        ["failed", "successful"]
    )


def test_the_keyboard_alone_creates_a_mission(console):
    console.open()
    for station in ("west", "east"):
        console.page.get_by_label("Search").blur()
        console.page.keyboard.press("/")
        console.page.keyboard.type(station)
        console.page.keyboard.press("Enter")
    expect(console.field("Drop-off")).to_have_value("east")
    console.field("Pickup").press("Enter")
    expect(console.status).to_have_text("Completed")
