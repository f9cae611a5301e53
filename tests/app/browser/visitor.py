"""A person at a browser. Every page that they reach is checked for errors, accessibility and fit."""

from pathlib import Path

from playwright.sync_api import expect

DESKTOP, PHONE = {"width": 1360, "height": 850}, {"width": 390, "height": 800}
PATIENCE = 60_000
expect.set_options(timeout=PATIENCE / 2)

_AXE = (Path(__file__).parents[2] / "vendor/axe-core/axe.min.js").read_text()
_FINDINGS = """async () => (await axe.run({resultTypes: ["violations"]})).violations
    .filter(({impact}) => impact === "serious" || impact === "critical")
    .map(({id, nodes}) => `${id}: ${nodes.map(({html}) => html).join(" ")}`)"""
_OUTLINE = """() => [innerWidth, matchMedia("(prefers-color-scheme: dark)").matches, ...new Set(
    [...document.querySelectorAll("body *")].map((one) => [
        one.parentElement.tagName, one.tagName, one.getAttribute("class"), one.getAttribute("name"),
        one.getAttributeNames(), !one.textContent.trim(),
    ].join()))].join()"""
_OVERFLOW = "() => document.documentElement.scrollWidth - document.documentElement.clientWidth"
# axe takes most of a test's time, and judges pages that differ only in their words alike.
_accessible = set()


class Visitor:
    def __init__(self, context, work=lambda: None):
        self.page, self._work, self._errors = context.new_page(), work, []
        self.page.set_default_timeout(PATIENCE)
        self.page.on("console", lambda message: message.type == "error" and self._errors.append(message.text))
        self.page.on("pageerror", lambda error: self._errors.append(str(error)))
        self.main = self.page.locator("main")

    def sign_in(self, username, password):
        self.go("/")
        return self.fill({"User name": username, "Password": password}).press("Sign in")

    # Acting

    def go(self, address):
        assert self.page.goto(address).status == 200, address
        return self.check()

    def menu(self, name):
        if (button := self.page.get_by_role("button", name="Menu")).is_visible():
            button.click()
        return self.click(self.page.get_by_role("navigation", name="Main").get_by_role("link", name=name, exact=True))

    def follow(self, name, within=None):
        return self.click((within or self.main).get_by_role("link", name=name).first)

    def tab(self, name):
        return self.follow(name, self.main.get_by_role("navigation", name="This index"))

    def press(self, name, status=200):
        return self.click(self.main.get_by_role("button", name=name, exact=True), status)

    def click(self, target, status=200, **where):
        with self.page.expect_navigation() as navigation:
            target.click(**where)
        assert navigation.value.status == status, self.main.inner_text()
        if status != 200:
            # Chromium logs every refusal's status as an error.
            self._errors[:] = [error for error in self._errors if f"status of {status}" not in error]
        self._work()
        self.page.wait_for_function("() => document.readyState === 'complete' && !document.querySelector('progress')")
        return self.check()

    def field(self, label):
        return self.main.get_by_label(label, exact=True)

    def fill(self, answers):
        """By label: True ticks, and a pair is a file's name and text."""
        for label, answer in answers.items():
            field = self.field(label)
            if answer is True:
                field.check()
            elif isinstance(answer, tuple):
                field.set_input_files({"name": answer[0], "mimeType": "text/plain", "buffer": answer[1].encode()})
            elif field.evaluate("field => field.tagName") == "SELECT":
                field.select_option(label=answer)
            else:
                field.fill(str(answer))
        return self

    def download(self, name):
        with self.page.expect_download() as download:
            self.main.get_by_role("link", name=name).first.click()
        return download.value.path().read_bytes()

    # Looking

    def sees(self, *texts):
        for text in texts:
            expect(self.main).to_contain_text(text, use_inner_text=True)
        return self

    def misses(self, text):
        expect(self.main).not_to_contain_text(text, use_inner_text=True)
        return self

    def row(self, *texts):
        rows = self.main.get_by_role("row")
        for text in texts:
            rows = rows.filter(has_text=text)
        expect(rows.first).to_be_visible()
        return rows.first

    def check(self):
        page = self.page
        if (outline := page.evaluate(_OUTLINE)) not in _accessible:
            page.evaluate(_AXE)
            findings = page.evaluate(_FINDINGS)
            assert not findings, f"{page.url}: {findings}"
            _accessible.add(outline)
        assert page.evaluate(_OVERFLOW) <= 0, f"{page.url} is wider than the screen"
        assert not self._errors, f"{page.url}: {self._errors}"
        return self
