"""Both ways through the app in Chromium. With LEXNASH_PICTURES set to a folder, each page is saved there."""

import csv
import json
import os
from pathlib import Path

import openpyxl
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect
from running_server import Server
from samples import DEPTH

SCRIPT, FORMULA = "<script>alert(1)</script>", "=1+1"
PHONE = 360

expect.set_options(timeout=15_000)


@pytest.fixture
def open_page(browser, tmp_path):
    """Pages that must raise nothing, break no policy, and fetch from the server alone."""
    trouble, contexts = [], []

    def open_page(width, url):
        contexts.append(browser.new_context(viewport={"width": width, "height": 740}))
        page = contexts[-1].new_page()
        page.on("console", lambda message: "status of 4" in message.text or trouble.append(message.text))
        page.on("pageerror", trouble.append)
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith(server.url) or trouble.append(request.url))
        page.goto(url or server.link)
        return page

    with Server(tmp_path / "data", key=None) as server:
        yield open_page
        for context in contexts:
            context.close()
    assert trouble == []


def look(page, name):
    page.wait_for_load_state()
    width = page.viewport_size["width"]
    if folder := os.environ.get("LEXNASH_PICTURES"):
        page.screenshot(path=Path(folder) / f"{name}-{width}.png", full_page=True, caret="initial")
    assert page.evaluate("document.documentElement.scrollWidth") <= width, name
    found = Axe().run(page, options={"resultTypes": ["violations"], "preload": False}).response["violations"]
    assert [
        (name, each["id"], each["nodes"][0]["html"]) for each in found if each["impact"] in ("serious", "critical")
    ] == []


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("link", name=name).click()
    return started.value.path()


@pytest.mark.parametrize("width", [PHONE, 1100] if DEPTH > 1 or os.environ.get("LEXNASH_PICTURES") else [PHONE])
def test_from_a_file(open_page, width, tmp_path):
    path, page = tmp_path / "choices.csv", open_page(width, None)
    rows = [(SCRIPT, "Owl", "AB"), (FORMULA, "Fox", "AC"), ("Cy", "Elk", "AB"), ("Di", "Bee", "BC")]
    path.write_text(
        "Name,Badge,Choice 1,Choice 2\n" + "".join(f"{a},{b},Club {c[0]},Club {c[1]}\n" for a, b, c in rows)
    )
    expect(page.get_by_role("heading", name="From a file")).to_be_visible()
    assert "key" not in page.url
    look(page, "home")
    page.get_by_label("Drop a form's export").set_input_files(path)
    page.get_by_text("Correct the reading").click()
    page.get_by_label("Column B").select_option("name")
    press(page, "Read again")
    expect(page.get_by_role("rowheader", name="Owl")).to_be_visible()
    look(page, "reading")
    press(page, "Undo corrections and tables")
    expect(page.get_by_role("rowheader", name=SCRIPT)).to_be_visible()

    for label, count in (("Seats in each option", 2), ("Fewest people in an option", 2), ("Most options for one", 1)):
        page.get_by_label(label).fill(str(count))
    press(page, "Solve")
    expect(page.get_by_label("Fewest people in an option")).to_have_attribute("aria-invalid", "true")
    look(page, "clash")
    page.get_by_label("An option with too few people").check()
    press(page, "Solve")
    expect(page.get_by_text("3 of 4 got their first choice")).to_be_visible()
    look(page, "result")
    assert json.loads(download(page, "Result with its proof").read_text())["status"] == "optimal"
    assert f"'{FORMULA}" in download(page, "Rosters").read_text()
    with download(page, "Workbook").open("rb") as file:
        kinds = {cell.value: cell.data_type for row in openpyxl.load_workbook(file).active for cell in row}
    assert kinds[FORMULA] == "s"
    press(page, "Compare objectives")
    page.get_by_role("link", name="See the objectives side by side").click(timeout=120_000)
    look(page, "comparison")
    page.go_back()
    page.get_by_role("link", name="Read the report").click()
    look(page, "report")
    page.fill("#search", "cy")
    expect(page.locator("details[data-name]:visible")).to_have_count(1)


def test_from_a_poll(open_page):
    page = open_page(PHONE, None)
    page.get_by_label("Title").fill(f"Clubs {SCRIPT}")
    page.get_by_label("Options, one").fill(f"Choir\n{SCRIPT}\n{FORMULA}")
    page.get_by_label("People, one").fill(f"Ana\n{FORMULA}\nCy")
    press(page, "Make the links")
    look(page, "links")
    with download(page, "Download for a mail merge").open(encoding="utf-8-sig") as table:
        links = dict(csv.reader(table))
    page.get_by_role("link", name="Go on to the poll").click()

    ana, other = open_page(PHONE, links["Ana"]), open_page(PHONE, links[f"'{FORMULA}"])
    for name in (SCRIPT, FORMULA, "Choir"):
        press(ana, f"Add {name}")
    ana.locator(".handle").nth(2).drag_to(ana.locator(".handle").first, target_position={"x": 5, "y": 1})
    expect(ana.locator("#ranked .name")).to_have_text(["Choir", SCRIPT, FORMULA])
    press(ana, "Save my ranking")
    expect(other.get_by_role("button", name="Add Choir")).to_be_visible()
    for key in ("Tab", "Tab", "Enter", "Shift+Tab", "Enter"):  # add the second option, and then the first
        other.keyboard.press(key)
    for key in ("Shift+Tab", "Shift+Tab", "Shift+Tab", "Enter"):  # and move that up
        other.keyboard.press(key)
    expect(other.locator("#ranked .name")).to_have_text(["Choir", SCRIPT])
    look(other, "ballot")
    other.get_by_role("button", name="Save my ranking").press("Enter")
    for voter in (ana, other):
        expect(voter.get_by_role("status")).to_contain_text("Saved.")

    page.reload()
    expect(page.get_by_text("2 of 3 have answered")).to_be_visible()
    press(page, "Close the poll and solve")
    page.get_by_role("button", name="Publish").click(timeout=120_000)
    expect(page.get_by_text("This result is published")).to_be_visible()
    look(page, "poll")
    first = json.loads(download(page, "Result with its proof").read_text())["allocation"]
    other.reload()
    expect(other.locator("#headline")).to_contain_text(first[FORMULA][0])
    assert "Ana" not in other.inner_text("main")
    look(other, "share")

    press(page, "Open the poll again")
    late = open_page(PHONE, links["Cy"])
    for name in ("Add Choir", f"Add {FORMULA}", "Save my ranking"):
        press(late, name)
    expect(late.get_by_role("status")).to_contain_text("Saved.")
    press(page, "Close the poll and solve")
    expect(page.get_by_role("button", name="Publish")).to_be_visible()
    second = json.loads(download(page, "Result with its proof").read_text())
    assert (second["allocation"], second["moved"]) == (first | {"Cy": [FORMULA]}, [])

    page.get_by_text("Delete this poll").click()
    press(page, "Delete for good")
    late.reload()
    expect(late.get_by_role("status")).to_contain_text("This link does not work")


def test_an_example_and_the_stop_button(open_page):
    page = open_page(1100, None)
    press(page, "Project teams of three or four")
    press(page, "Compare objectives")
    press(page, "Stop")
    expect(page.get_by_text("It was stopped")).to_be_visible()
    press(page, "Solve")
    expect(page.get_by_text("of 14 got their first choice")).to_be_visible()
    look(page, "example")
    look(open_page(PHONE, page.url), "sign-in")
