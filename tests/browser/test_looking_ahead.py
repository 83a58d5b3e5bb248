from playwright.sync_api import expect


def test_a_what_if_compares_more_work_with_none_and_leaves_the_plant_alone(console, plant):
    missions = len(plant.items("/missions"))
    console.open("what-if")
    console.click_at((7, 0))
    console.field("More transports at once").fill("3")
    console.field("From").select_option("west")
    console.field("To").select_option("east")
    console.field("Seeds").fill("2")
    console.press("Run what-if")

    expect(console.status).to_have_text("Completed")
    expect(console.panel.get_by_role("heading", level=1)).to_contain_text("2 edges closed")
    expect(console.page.get_by_label("Missions completed").locator("b")).to_have_text(["0", "3"])
    assert len(plant.items("/missions")) == missions
    assert plant.items("/closures") == []


def test_figures_are_drawn_over_time(console, plant):
    console.open("figures")
    expect(console.panel.locator(".card")).to_have_count(6)
    throughput = console.page.get_by_label("Throughput")
    throughput.locator(".plot").hover()
    expect(throughput.locator("h2")).to_contain_text(" at ")
