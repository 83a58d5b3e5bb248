"""Works the console as a user would."""

from tests.support.rest import PATIENCE_S

_PIXEL_OF = """async ([draft, point]) => {
  const stage = draft
    ? (await import("./editor/scene.js")).board
    : (await import("./map/live.js")).liveMap;
  await new Promise((drawn) => requestAnimationFrame(() => requestAnimationFrame(drawn)));
  const { left, top } = stage.host.getBoundingClientRect();
  const [x, y] = stage.camera.toScreen(point);
  return [left + x, top + y];
}"""


class Console:
    def __init__(self, page, url):
        self.page, self.url = page, url
        self.panel = page.locator("#panel")
        self.errors = []
        """What the browser has complained of. A test that provokes something takes it out."""
        page.set_default_timeout(PATIENCE_S * 1000 / 2)
        page.on("console", self._hear)
        page.on("pageerror", lambda error: self.errors.append(error.stack))
        page.on("dialog", lambda dialog: (self.errors.append(dialog.message), dialog.dismiss()))

    def open(self, address="map"):
        self.page.goto(f"{self.url}/#/{address}")
        self.panel.get_by_role("heading", level=1).wait_for()

    def visit(self, title):
        self.page.get_by_role("navigation").get_by_role("link", name=title).click()

    def pixel_of(self, x, y):
        """Where on the screen a place of the floor is."""
        return self.page.evaluate(_PIXEL_OF, [self.page.locator("#draft").is_visible(), [x, y]])

    def click_at(self, *places):
        for place in places:
            self.page.mouse.click(*self.pixel_of(*place))

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def press(self, name):
        """Once it is no longer dimmed by its last request."""
        self.button(name).and_(self.page.locator(":not([aria-busy], [aria-busy] *)")).click()

    def field(self, label):
        return self.panel.locator(f"label.field:has(> span:text-is('{label}')) > :last-child")

    def fact(self, name):
        return self.panel.locator(f"dt:text-is('{name}') + dd")

    def upload(self, button, name, content):
        with self.page.expect_file_chooser() as chooser:
            self.press(button)
        chooser.value.set_files({"name": name, "mimeType": "text/plain", "buffer": content})

    @property
    def status(self):
        """The chip beside the panel's heading."""
        return self.panel.locator(".heading .chip")

    def forgive(self, text):
        assert any(text in error for error in self.errors)
        self.errors[:] = [error for error in self.errors if text not in error]

    def _hear(self, message):
        if message.type in ("error", "warning"):
            self.errors.append(f"{message.text} at {message.location['url']}")
