import re

import pytest

import lexnash
from lexnash import Instance, generators

HOSTILE = "<img src=x onerror=alert(1)>"
RANKINGS = {
    HOSTILE: ["Piano", "</script><b>Desk", "Rug"],
    "Zoë": ["Piano", "Rug"],
    "Benedict": ["Piano", "Hidden lamp", "</script><b>Desk"],
}


@pytest.fixture
def visit(browser, tmp_path):
    """Open a result's page on a phone, and check afterwards that it raised and fetched nothing."""
    page, path, trouble = browser.new_page(viewport={"width": 380, "height": 700}), tmp_path / "report.html", []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url.split("#")[0] == path.as_uri() or trouble.append(request.url))

    def visit(result, **options):
        lexnash.write(result, path, **options)
        page.goto(path.as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
        return page

    yield visit
    page.close()
    assert trouble == []


def test_the_report_shows_names_as_text_and_finds_an_agent(visit):
    page = visit(lexnash.solve(Instance.from_rankings(RANKINGS)))
    assert "1 of 3 got their first choice" in page.inner_text(".guarantee")
    assert "Proved optimal" in page.inner_text("main")
    assert HOSTILE in page.inner_text(".allocation") and "</script><b>Desk" in page.inner_text("body")
    assert page.locator("img, b").count() == 0
    page.fill("#search", "zoe")
    assert [text.split()[0] for text in page.locator("details[data-name]:visible").all_inner_texts()] == ["Zoë"]
    page.click(".allocation a >> nth=2")
    page.wait_for_selector("#agent-3:visible")
    assert page.locator("details[data-name]:visible").count() == 3


def test_a_large_report(visit):
    page = visit(lexnash.solve(generators.random(200, 600, phi=0.95), gap=1e-3))
    assert page.evaluate("document.querySelectorAll('*').length") < 20_000
    page.fill("#search", "a177")
    assert page.inner_text("details[data-name]:visible").startswith("a177 gets")


def test_the_personal_page_in_a_browser(visit):
    assert HOSTILE in visit(lexnash.solve(Instance.from_rankings(RANKINGS)), agent=HOSTILE).inner_text("h1")


def test_the_personal_page_does_not_depend_on_what_others_want(tmp_path):
    pages = []
    for lower in (["Lamp", "Desk", "Vase"], ["Vase", "Lamp"]):
        rankings = {"Zoë": ["Piano", "Rug"], "Benedict": ["Piano", *lower], "Carla": ["Clock"]}
        instance = Instance.from_rankings(rankings, goods=["Piano", "Rug", "Lamp", "Desk", "Vase", "Clock"])
        lexnash.write(lexnash.solve(instance, weights={"Benedict": 9}), tmp_path / "page.html", agent="Zoë")
        pages.append((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert pages[0] == pages[1]
    assert "Piano (1st choice) went to someone else" in pages[0]
    assert not any(word in pages[0] for word in ("Benedict", "Carla", "Lamp", "Clock"))


def test_pages_use_plain_words_and_leave_names_alone(tmp_path):
    rankings = {"Secret agent": ["Dry goods", "A utility room"], "Bo": ["Dry goods", "Rug"], "Cy": ["Dry goods"]}
    rankings["Di"] = ["Dry goods"]
    result = lexnash.solve(Instance.from_rankings(rankings), max_goods=1)
    for agent in (None, "Secret agent", "Di"):
        lexnash.write(result, tmp_path / "page.html", agent=agent)
        text = re.sub(r"(?s)<(style|script).*?</\1>|<[^>]*>", " ", (tmp_path / "page.html").read_text(encoding="utf-8"))
        assert "Dry goods" in text and not re.search("Secret person|Dry options|A score room", text)
        own_words = re.sub("Secret agent|Dry goods|A utility room", "", text)
        assert re.findall(r"\b(?:agents?|goods?|utility|max_goods)\b", own_words) == []


def test_the_headline_does_not_promise_every_first_choice(tmp_path):
    rankings = {"Ana": [["A", "B"], "C"], "Ben": [["A", "B"], "D"]}
    lexnash.write(lexnash.solve(Instance.from_rankings(rankings)), tmp_path / "page.html")
    assert "Everyone got at least one of their first choices." in (tmp_path / "page.html").read_text(encoding="utf-8")
