import io
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect

from roadmap.formats import parse_layout


def test_a_layout_is_drawn_checked_applied_and_driven(console, plant):
    console.open("layout")
    console.press("Station")
    console.click_at((7.1, 5.9))
    console.field("Name").fill("island")
    console.field("Name").press("Enter")
    expect(console.panel.locator("button.callout").first).to_contain_text("island")

    console.press("Lane")
    console.click_at((7, 10), (7, 6), (7, 6))
    console.press("Wall")
    console.click_at((2, 3), (4, 3), (4, 5), (2, 3), (9, 3), (9, 5), (9, 5))
    console.press("Undo")
    console.press("Area")
    console.click_at((6, 5), (8, 7), (8, 7))
    expect(console.panel.locator("button.callout", has_text="island")).to_have_count(0)

    console.page.reload()  # The draft outlives the page.
    console.press("Apply")
    console.press("Apply layout")
    expect(console.page.locator("#notices")).to_contain_text("in force")
    layout = plant.get("/layout")
    assert [wall["geometry"]["coordinates"] for wall in layout["walls"]] == [
        [[[2, 3], [4, 3], [4, 5], [2, 3]]]
    ]
    assert layout["areas"][0]["geometry"]["coordinates"][0][:3] == [[6, 5], [8, 5], [8, 7]]
    plant.complete(plant.submit(pickup="island", dropoff="west"))


def test_a_file_is_imported_changed_over_a_floor_plan_and_exported(console, plant):
    before = plant.get("/layout")
    console.open("layout")
    console.upload("Import", "row.yaml", b"nodes: {a: [0, 0], b: [4, 0]}\nedges: [a <-> b]")
    expect(console.status).to_have_text("Not applied")
    Image.new("RGB", (40, 20), "red").save(image := io.BytesIO(), "PNG")
    console.upload("Choose image", "plan.png", image.getvalue())
    expect(console.field("Width (m)")).to_have_value("4")

    console.page.mouse.move(*console.pixel_of(4, 0))
    console.page.mouse.down()
    console.page.mouse.move(*console.pixel_of(5.1, 0.9), steps=3)
    console.page.mouse.up()
    with console.page.expect_download() as download:
        console.press("Export LIF")
    exported = parse_layout(Path(download.value.path()).read_bytes(), "export.lif.json")
    assert {node.id: (node.x, node.y) for node in exported.nodes} == {"a": (0, 0), "b": (5, 1)}
    assert plant.get("/layout") == before
