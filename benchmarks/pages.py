"""The organiser's pages of a large school in Chromium, on loopback."""

import random
import re
import shutil
import statistics
import time

from ballots import KEY, ask, serving
from measure import SEED, heading, row

PEOPLE, CLASS_SIZE, WORKSHOPS, PERIODS = 2000, 25, 75, ("Morning", "Afternoon")
PAGES = ["options", "people", "rules", "rules?add=required", "answers", "result", "settings", "slips"]
PAGES += ["result-slips", "rosters?by=option", "rosters?by=class"]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
REPEATS = 3

_DRAWN = "() => new Promise((done) => requestAnimationFrame(() => setTimeout(() => done(performance.now()))))"
_MOVE = """async () => {
    const notice = document.getElementById("notice"), started = performance.now();
    const told = new Promise((done) => new MutationObserver(done).observe(notice, { childList: true }));
    document.querySelector("#mover button[value=move]").click();
    await told;
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    return performance.now() - started;
}"""


def _press(page, name):
    with page.expect_event("load"):
        page.get_by_role("button", name=name).first.click()


def _set_up(page, port):
    """Returns the poll's address."""
    rng = random.Random(SEED)
    page.get_by_label("One in each period").check()
    page.get_by_label("Title").fill("A large school")
    _press(page, "Start")
    here = page.url.rpartition("/")[0]
    workshops = [
        f"Workshop {k}\t30\t{'9+' if k % 5 == 0 else '7-12'}\tRoom {k}\tAll about it." for k in range(WORKSHOPS)
    ]
    pupils = [
        f"Pupil {k}\t{7 + k // CLASS_SIZE % 6}-{k // CLASS_SIZE}\t{7 + k // CLASS_SIZE % 6}" for k in range(PEOPLE)
    ]
    for tab, rows in (
        ("options", ["Name\tSeats\tYears\tRoom\tDescription", *workshops]),
        ("people", ["Name\tClass\tYear", *pupils]),
    ):
        page.goto(f"{here}/{tab}")
        page.locator("textarea").evaluate("(field, text) => (field.value = text)", "\n".join(rows))
        _press(page, "Add these")
    page.goto(f"{here}/rules")
    _press(page, "Add this rule")
    slips = (page.request.get(f"{here}/slips?page={part}").text() for part in range(1, PEOPLE // 250 + 2))
    for code in sorted({code for text in slips for code in re.findall('class="code">([^<]+)', text)})[:-50]:
        offered = ask(port, "GET", "ballot", code)[0]["offered"]
        ranking = {when: rng.sample([own for own in offered if when in own], 5) for when in PERIODS}
        ask(port, "PUT", "ballot", code, {"ranking": ranking})
    ask(port, "POST", f"polls/{here.rpartition('/')[2]}/solve", KEY)
    while page.request.get(f"{here}/progress").json():
        time.sleep(0.2)
    return here


def _milliseconds_to_draw(page, url):
    page.goto("about:blank")
    page.goto(url)
    return page.evaluate(_DRAWN)


def pages(places):
    """Each page with 2,000 people and 150 options, a move on the board, and an edit of a cell. Needs Chromium."""
    from playwright.sync_api import sync_playwright

    with serving(places.scratch / "pages") as port, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        page.set_default_timeout(120_000)
        page.goto(f"http://127.0.0.1:{port}/#key={KEY}")
        here = _set_up(page, port)
        poll = here.rpartition("/")[2]
        page.request.get(f"{here}/rules/check", timeout=120_000)
        heading("The pages", "page", "ms", "ms, just after a new answer")
        for name in PAGES:
            usual, after = [], []
            for _ in range(REPEATS):
                ranking = {when: [f"Workshop {k} ({when})" for k in (1, 2, 3)] for when in PERIODS}
                ask(port, "PUT", f"polls/{poll}/ballots", KEY, {"agent": "Pupil 0", "ranking": ranking})
                after.append(_milliseconds_to_draw(page, f"{here}/{name}"))
                page.wait_for_load_state("networkidle")
                usual.append(_milliseconds_to_draw(page, f"{here}/{name}"))
                page.wait_for_load_state("networkidle")
            row(name, *(round(statistics.median(own)) for own in (usual, after)))
        page.goto(f"{here}/result", wait_until="networkidle")
        moves = []
        for count in range(10):
            page.locator(".card").nth(count).locator(".chip").first.click()
            page.locator("#mover").wait_for()
            moves.append(page.evaluate(_MOVE))
        print(f"\nA move is drawn in {statistics.median(moves):.0f} ms at the median, and {max(moves):.0f} at most.")
        page.goto(f"{here}/people")
        page.get_by_role("gridcell", name="Pupil 1", exact=True).click()
        page.keyboard.type("Pupil One")
        started = time.perf_counter()
        page.keyboard.press("Enter")
        page.get_by_text("is now called").wait_for()
        print(f"A new name is saved in {1000 * (time.perf_counter() - started):.0f} ms.")
