"""The app in Chromium. With LEXNASH_PICTURES set to a folder, each page that is looked at is saved there.

A page is then also looked at on a phone and in print, as it is with LEXNASH_TEST_DEPTH above 1.
"""

import contextlib
import os
from pathlib import Path

import openpyxl
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect
from samples import DEPTH

DESKTOP, PHONE = 1280, 375
PICTURES = os.environ.get("LEXNASH_PICTURES")
IS_THOROUGH = bool(PICTURES) or DEPTH > 1

_FOCUSED = """() => {
    const own = document.activeElement;
    return own === document.body ? "" : own.ariaLabel ?? own.labels?.[0]?.innerText ?? own.innerText;
}"""

expect.set_options(timeout=30_000)


class Tab:
    """It counts the `actions` of whoever sits at it."""

    def __init__(self, page):
        self.page, self.actions = page, 0

    def _act(self, locator):
        self.actions += 1
        return locator

    def press(self, name, within=None, *, then_loads=True):
        """A button or a link."""
        scope = within or self.page
        found = scope.get_by_role("button", name=name, exact=True).or_(scope.get_by_role("link", name=name, exact=True))
        with self.page.expect_event("load") if then_loads else contextlib.nullcontext():
            self._act(found).first.click()

    def confirm(self, name, *, then_loads=True):
        self.press(name, then_loads=False)
        self.press(name, self.page.locator("#confirm"), then_loads=then_loads)

    def step(self, name):
        with self.page.expect_event("load"):
            self._act(self.page.get_by_role("navigation").get_by_role("link", name=name)).click()

    def follow(self, text):
        with self.page.expect_event("load"):
            self._act(self.page.get_by_role("link", name=text)).first.click()

    def unfold(self, text):
        self._act(self.page.locator("summary", has_text=text)).click()

    def field(self, label):
        return self._act(self.page.get_by_label(label).locator("visible=true").first)

    def start(self, kind, title, file=None):
        self.field(kind).check()
        self.field("Title").fill(title)
        if file:
            self.field("If you have the answers").set_input_files(file)
        self.press("Start")
        self.poll = self.page.url.split("/")[-2]

    def paste(self, noun, rows):
        self.field("Copy the").fill("\n".join("\t".join(map(str, row)) for row in rows))
        self.press(f"Add these {noun}")

    def edit(self, old, new):
        self._act(self.page.get_by_role("gridcell", name=old, exact=True)).first.click()
        self.page.keyboard.type(new)
        self.page.keyboard.press("Enter")

    def tab_to(self, text):
        """Press Tab until what has the focus shows this text, or has it as its label."""
        for _ in range(80):
            self.page.keyboard.press("Tab")
            if text in self.page.evaluate(_FOCUSED):
                return
        raise AssertionError(f"the keyboard does not reach {text}")

    def enter(self, text, *, then_loads=True):
        self.tab_to(text)
        with self.page.expect_event("load") if then_loads else contextlib.nullcontext():
            self.page.keyboard.press("Enter")

    def sees(self, text):
        expect(self.page.get_by_text(text).locator("visible=true").first).to_be_visible(timeout=90_000)

    def card(self, title):
        return self.page.locator(".card", has=self.page.locator(".title").get_by_text(title, exact=True)).first

    def chip(self, name):
        return self.page.locator(".chip", has=self.page.get_by_text(name, exact=True)).first

    def workbook(self, name):
        with self.page.expect_download() as started:
            self.press(name, then_loads=False)
        with started.value.path().open("rb") as file:
            return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(file)}

    def look(self, name, *, with_axe=True):
        """Nothing is wider than the screen, and axe finds nothing."""
        page, size = self.page, self.page.viewport_size
        for width in dict.fromkeys([size["width"], PHONE, DESKTOP][: 3 if IS_THOROUGH else 2]):
            page.set_viewport_size(size | {"width": width})
            page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth", timeout=5000)
            if IS_THOROUGH or (with_axe and width == size["width"]):
                found = (
                    Axe().run(page, options={"resultTypes": ["violations"], "preload": False}).response["violations"]
                )
                assert [(name, width, each["id"], each["nodes"][0]["html"]) for each in found] == []
            if PICTURES:
                page.screenshot(path=Path(PICTURES) / f"{name}-{width}.png", full_page=True, caret="initial")
        page.set_viewport_size(size)
        if PICTURES:
            page.pdf(path=Path(PICTURES) / f"{name}.pdf", format="A4")


@contextlib.contextmanager
def tabs(browser):
    """Yields a function that opens a browser. Its pages must raise nothing, and fetch from their server alone."""
    trouble, contexts = [], []

    def open_tab(url, width=DESKTOP, **options):
        contexts.append(browser.new_context(viewport={"width": width, "height": 760}, **options))
        page, origin = contexts[-1].new_page(), "/".join(url.split("/")[:3])
        page.on("console", lambda message: "status of 4" in message.text or trouble.append(message.text))
        page.on("pageerror", trouble.append)
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.accept()))
        page.on("request", lambda request: request.url.startswith(origin) or trouble.append(request.url))
        page.goto(url)
        if "#key=" in url:
            page.get_by_role("button", name="Sign out").wait_for()
            page.wait_for_load_state()
        return Tab(page)

    try:
        yield open_tab
    finally:
        for context in contexts:
            context.close()
    assert trouble == []
