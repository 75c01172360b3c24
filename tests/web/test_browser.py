"""Whole jobs in Chromium, from the first page to the printed lists."""

import random
import re
from collections import Counter

import openpyxl
import pytest
from browsing import PHONE
from playwright.sync_api import expect
from running_server import KEY, Server, bearer

import lexnash

SCRIPT, FORMULA = "<script>alert(1)</script>", "=1+1"
WORKSHOPS = "Baking Chess Choir Climbing Comics Crêpes Drama Football Judo Kayaking Pottery Robotics Sewing Yoga"


@pytest.fixture
def organiser(server, open_tab):
    return open_tab(f"{server.url}/#key={KEY}")


def codes_on(tab):
    names = tab.page.eval_on_selector_all(".slip .who", "each => each.map((who) => who.firstChild.data.trim())")
    return dict(zip(names, tab.page.locator(".slip .code").all_inner_texts()))


def typing(open_tab, server, code, **options):
    voter = open_tab(f"{server.url}/vote", PHONE, **options)
    voter.page.locator("input.code").fill(code)
    voter.page.keyboard.press("Enter")
    return voter


def test_an_activity_day(server, organiser, open_tab):
    tab, rng = organiser, random.Random(1)
    pupils = [(f"Pupil {number}", f"{7 + number % 4}{'ab'[number // 4 % 2]}", 7 + number % 4) for number in range(240)]
    years = {"Climbing": "9-10", "Kayaking": "8+"}
    workshops = [
        (name, 20, years.get(name, "7-10"), f"Room {k}", f"All about {name}.")
        for k, name in enumerate(WORKSHOPS.split())
    ]
    tab.look("start")
    tab.start("One in each period", "Activity day")
    tab.look("no-options", with_axe=False)
    tab.paste("workshops", [("Workshop", "Places", "Years", "Room", "Description"), *workshops])
    tab.look("options")
    tab.press("Next: pupils")
    tab.paste("pupils", [("Name", "Class", "Year"), *pupils])
    tab.sees("Afternoon: 280 seats for 240 pupils")
    tab.look("people", with_axe=False)
    tab.press("Next: rules")
    tab.look("rules", with_axe=False)
    tab.press("Add this rule")
    tab.sees("A workshop is only for pupils whose Year is among its Years.")
    tab.press("Next: answers")
    tab.press("Slips to print")
    codes = codes_on(tab)
    assert (tab.page.locator(".paper").count(), len(set(codes.values()))) == (8, 240)
    tab.look("slips", with_axe=False)

    child = typing(open_tab, server, codes["Pupil 0"].lower().replace("-", " "), locale="de-DE", has_touch=True)
    morning, afternoon = (child.page.get_by_role("group", name=name) for name in ("Morning", "Afternoon"))
    expect(morning.locator(".add")).to_have_count(12)
    assert "Climbing" not in child.page.inner_text("main") and "All about Chess." in child.page.inner_text("main")
    morning.get_by_role("button", name="Chess hinzufügen").dblclick()
    expect(morning.locator(".ranked .name")).to_have_text(["Chess"])
    child.press("Antwort speichern", then_loads=False)
    child.sees("Morning: Wähle mindestens 3.")
    afternoon.get_by_label("Suchen").fill("CREP")
    expect(afternoon.locator(".options:not(.ranked) li:visible strong")).to_have_text(["Crêpes"])
    afternoon.get_by_label("Suchen").fill("")
    for group, names in ((morning, ("Yoga", "Judo")), (afternoon, ("Crêpes", "Drama", "Yoga"))):
        for name in names:
            group.get_by_role("button", name=f"{name} hinzufügen").press("Enter")
    morning.get_by_role("button", name="Judo nach oben").press("Enter")
    child.press("Antwort speichern", then_loads=False)
    child.sees("Gespeichert.")
    child.look("ballot")
    assert server.ballot(codes["Pupil 0"])["ranking"]["Morning"] == [
        f"{own} (Morning)" for own in ("Chess", "Judo", "Yoga")
    ]
    for name, _, year in pupils[1:230]:
        allowed = [own for own in WORKSHOPS.split() if year >= {"Climbing": 9, "Kayaking": 8}.get(own, 7)]
        ranking = {when: [f"{own} ({when})" for own in rng.sample(allowed, 3)] for when in ("Morning", "Afternoon")}
        server.vote(codes[name], ranking).raise_for_status()

    tab.press("Back to Activity day")
    tab.sees("230 of 240 pupils have answered.")
    assert (
        tab.page.locator("table a").all_inner_texts().count("Pupil 239") == 1 == tab.page.locator("table a").count() - 9
    )
    tab.look("answers")
    tab.press("Next: result")
    tab.confirm("Close the answers and solve")
    tab.sees("10 pupils did not answer, and were placed where there was room.")
    tab.sees("Proved best.")
    tab.confirm("Publish")
    tab.look("board", with_axe=False)
    tab.press("Rosters by workshop")
    assert tab.page.locator(".roster").count() == 28 and tab.page.locator(".roster tbody tr").count() == 480
    tab.look("rosters-by-workshop", with_axe=False)
    tab.press("Back to Activity day")
    tab.press("Rosters by class")
    assert tab.page.locator(".roster").count() == 8 and "no place" not in tab.page.inner_text("main")
    tab.look("rosters-by-class", with_axe=False)
    assert tab.actions <= 25

    result = server.result(tab.poll).json()
    assert lexnash.verify(lexnash.Instance.from_dict(server.instance(tab.poll)), result).status == "optimal"
    for name, _, year in pupils:
        options, periods = zip(*(good.split() for good in result["allocation"][name]))
        assert len(set(options)) == len(set(periods)) == len(options) == 2 and (year > 8 or "Climbing" not in options)
    child.page.select_option("#language", "fr")
    child.sees("Votre résultat")
    expect(child.page.locator(".place")).to_contain_text([re.compile("Morning.*Room"), re.compile("Afternoon.*Room")])
    assert set(child.page.locator(".what").all_inner_texts()) == {
        own.split()[0] for own in result["allocation"]["Pupil 0"]
    }
    child.look("share")


def thesis_workbook(path):
    rng, book = random.Random(2), openpyxl.Workbook()
    projects, students = (
        [f"Topic {letter}" for letter in "ABCDEFGHIJKLMNOPQRSTUVWX"],
        [f"Student {k}" for k in range(18)],
    )
    sheets = {
        "Answers": [
            ("Student", "Choice 1", "Choice 2", "Choice 3", "Choice 4"),
            *([own, *rng.sample(projects, 4)] for own in students),
        ],
        "Projects": [("Project", "Supervisor"), *((own, f"Dr {'KLMN'[k % 4]}") for k, own in enumerate(projects))],
        "Supervisors": [("Supervisor", "Max students"), *((f"Dr {letter}", 5) for letter in "KLMN")],
    }
    book.remove(book.active)
    for title, rows in sheets.items():
        list(map(book.create_sheet(title).append, rows))
    book.save(path)
    return path


def test_thesis_projects(server, organiser, tmp_path):
    tab = organiser
    tab.start("One place each", "Theses", thesis_workbook(tmp_path / "theses.xlsx"))
    tab.sees("18 of 18 students have answered.")
    tab.look("reading")
    tab.step("Rules")
    tab.sees("The projects of one Supervisor together take no more students than the Supervisor limit.")
    tab.sees("20 seats for 18 students")
    tab.follow("a place given in advance")
    tab.field("Names of students").fill("student 3")
    tab.field("Names of projects").fill("Topic Z")
    tab.press("Save the rule", then_loads=False)
    tab.sees("There is no project called")
    tab.look("editor")
    tab.field("Names of projects").fill("Topic X")
    tab.press("Save the rule")
    tab.sees("Student 3 must get Topic X.")
    tab.step("Result")
    tab.press("Solve")
    tab.sees("Proved best.")
    tab.confirm("Publish")
    first = server.result(tab.poll).json()["allocation"]
    loads = Counter((ord(good[-1]) - ord("A")) % 4 for (good,) in first.values())
    assert first["Student 3"] == ["Topic X"] and max(loads.values()) <= 5

    tab.step("Students")
    tab.press("Remove Student 5", then_loads=False)
    tab.sees("Their answer is deleted")
    tab.press("Remove", tab.page.locator("#confirm"), then_loads=False)
    tab.sees("Student 5 left the list.")
    tab.step("Result")
    tab.sees("Out of date.")
    tab.chip("Student 7").drag_to(tab.card("Topic X").locator(".chips"))
    tab.sees("That breaks a rule: Topic X has 2 students, and only 1 seat.")
    tab.look("broken")
    tab.press("Undo last step", then_loads=False)
    expect(tab.page.locator("#broken")).to_have_count(0)
    tab.chip("Student 7").press("Enter")
    freed = first["Student 5"][0]
    tab.field("Move to").select_option(tab.card(freed).get_attribute("id"))
    tab.look("mover")
    tab.page.get_by_role("button", name="Move", exact=True).press("Enter")
    tab.sees(f"Student 7 moved from {first['Student 7'][0]}")
    expect(tab.card(freed).locator(".chip.pinned")).to_be_focused()
    tab.sees("Changed by hand.")
    assert "Proved" not in tab.page.inner_text("main")
    by_hand = server.result(tab.poll).json()
    verdict = lexnash.verify(lexnash.Instance.from_dict(server.instance(tab.poll)), by_hand)
    assert (by_hand["status"], verdict.problems) == ("bounded", [])

    tab.press("Solve again, moving as few as possible")
    tab.sees("This solve moved nobody")
    tab.confirm("Publish again")
    tab.sees("This result is published.")
    tab.look("theses", with_axe=False)
    expected = {name: own for name, own in first.items() if name != "Student 5"} | {"Student 7": [freed]}
    assert {row[0]: [row[-2]] for row in tab.workbook("Workbook")["By student"][1:]} == expected
    codes = {row[0]: row[-3] for row in (tab.workbook("Results for a mail merge")["Mail merge"][1:])}
    assert {name: server.ballot(code)["received"] for name, code in codes.items()} == expected
    tab.press("Slips of results")
    tab.sees("The organiser gave you this place.")
    tab.look("result-slips")
    tab.press("Back to Theses")
    tab.press("Rosters by project")
    tab.look("rosters-by-project")


def test_an_estate(server, organiser, open_tab):
    tab, things = organiser, [SCRIPT, FORMULA, *(f"Thing {number}" for number in range(38))]
    tab.start("Everything among a few", "The house")
    tab.field("Copy the").fill("\n".join(things))
    tab.press("Add these things", then_loads=False)
    tab.sees("What is the first row")
    tab.look("question", with_axe=False)
    tab.press("It is one of the things")
    tab.press("Next: heirs")
    tab.paste("heirs", [("Heir", "Share"), ("Anna", "1/2"), ("Bruno", "25%"), ("Carla", "0,25")])
    tab.step("Answers")
    links = {row[0]: row[-4] for row in tab.workbook("Table for a mail merge")["Mail merge"][1:]}

    anna = open_tab(links["Anna"], PHONE)
    for thing, points in ((SCRIPT, 700), ("Thing 0", 200), ("Thing 1", 200)):
        anna.page.get_by_label(thing, exact=True).fill(str(points))
    anna.press("Save my answer", then_loads=False)
    anna.sees("That is more than 1000 points.")
    anna.page.get_by_label("Thing 1", exact=True).fill("100")
    anna.press("Save my answer", then_loads=False)
    anna.sees("Saved.")
    anna.look("points")
    for heir, thing in (("Bruno", FORMULA), ("Carla", "Thing 2")):
        tab.press(heir)
        for each, points in ((SCRIPT, "300"), (thing, "500")):
            tab.page.get_by_label(each, exact=True).fill(points)
        tab.look("paper", with_axe=heir == "Bruno")
        tab.press("Save their answer")
    tab.press("Next: result")
    tab.confirm("Close the answers and solve")
    tab.sees("All 40 things are handed out.")
    tab.sees("Their share is 50%. They get 100% of their own points.")
    tab.look("estate")
    assert server.instance(tab.poll)["weights"] == {"Anna": "1/2", "Bruno": "1/4", "Carla": "1/4"}
    assert sorted(good for own in server.result(tab.poll).json()["allocation"].values() for good in own) == sorted(
        things
    )

    tab.field("Dropping on a name swaps").check()
    tab.chip(SCRIPT).drag_to(tab.chip(FORMULA))
    tab.sees("(Nash welfare) that is about")
    expect(tab.card("Anna")).to_contain_text(FORMULA)
    expect(tab.card("Bruno")).to_contain_text(SCRIPT)
    assert (FORMULA, "Anna") in [row[:2] for row in tab.workbook("Workbook")["By thing"]]
    tab.page.keyboard.press("Control+z")
    tab.sees("Proved best.")
    tab.press("Rosters by heir")
    tab.look("rosters-by-heir")


def test_every_step_by_keyboard(server, organiser):
    tab, keys = organiser, organiser.page.keyboard
    tab.tab_to("One place each")
    keys.press("ArrowRight"), keys.press("ArrowRight")
    tab.tab_to("Title")
    keys.type("By keyboard")
    tab.enter("Start")
    poll = tab.page.url.split("/")[-2]
    for noun, rows, onward in (
        ("courses", "Name\nArt\nLaw", "Next: students"),
        ("students", "Name\nAna\nBen", "Rules"),
    ):
        tab.tab_to("Copy the")
        keys.insert_text(rows)
        tab.enter(f"Add these {noun}")
        if noun == "courses":
            tab.tab_to("Seats of Art")
            keys.type("2"), keys.press("Tab")
            tab.sees('Seats of Art is now "2".')
            keys.press("Escape")
            expect(tab.page.locator("#after-grid")).to_be_focused()
        tab.enter(onward)
    tab.enter("These students are kept apart.")
    tab.tab_to("Names of students")
    for name in ("Ana", "Ben"):
        keys.type(name), keys.press("Enter")
    tab.enter("Save the rule")
    tab.enter("Next: answers")
    tab.enter("Ben")
    tab.enter("Add Law", then_loads=False)
    tab.enter("Save their answer")
    tab.enter("Next: result")
    tab.enter("Close the answers and solve", then_loads=False)
    keys.press("Shift+Tab"), keys.press("Enter")
    tab.sees("Proved best.")
    tab.page.wait_for_load_state()
    tab.enter("Ben", then_loads=False)
    expect(tab.page.get_by_label("Move to")).to_be_focused()
    keys.press("Tab"), keys.press("Tab"), keys.press("Enter")
    tab.sees("Ben moved from Law [1st] to Art [not chosen].")
    found = server.instance(poll)
    assert (found["copies"], found["quotas"][0]["agents"]) == ({"Art": 2}, ["Ana", "Ben"])


def test_mishaps(open_tab, tmp_path):
    """A typo after voting began, a late person, a lost slip, two organisers at once, and a restart."""
    with Server(tmp_path, key=None) as server:
        tab = open_tab(server.link)
        tab.start("One place each", "Clubs")
        tab.page.go_back()
        tab.start("One place each", "Clubs")
        tab.page.reload()
        tab.paste("projects", [("Name", "Seats"), ("Chior", 2), ("Judo", 1), ("Golf", 1)])
        tab.press("Next: students")
        tab.paste("students", [("Name",), ("Ana",), ("Ben",), ("Cy",)])
        tab.step("Answers")
        tab.unfold("The ballot")
        tab.field("What people do").select_option("ratings")
        tab.field("Least number").fill("1")
        tab.field("Friends that each").fill("1")
        with tab.page.expect_event("load"):
            tab.page.keyboard.press("Enter")
        tab.sees("Answers are open.")
        tab.press("Slips to print")
        codes = codes_on(tab)
        tab.look("few-slips")
        ana, ben = (typing(open_tab, server, codes[name]) for name in ("Ana", "Ben"))
        for voter in (ana, ben):
            voter.page.get_by_role("radiogroup", name="Chior").get_by_label("Yes").check()
        ana.field("Type a name").fill("b")
        ana.press("Add Ben", then_loads=False)
        ana.press("Save my answer", then_loads=False)
        ana.sees("Saved.")
        ana.look("ratings")

        tab.press("Back to Clubs")
        tab.step("Settings")
        tab.look("settings")
        other = open_tab(tab.field("It opens this allocation").input_value())
        for each in (tab, other):
            each.step("Projects")
        tab.edit("Chior", "Choir")
        tab.sees("Chior is now called Choir.")
        other.edit("Chior", "Chores")
        other.sees('Name of Choir is now "Choir".')
        expect(other.page.get_by_role("gridcell", name="Choir", exact=True)).to_be_visible()
        ben.press("Save my answer", then_loads=False)  # on the page that he opened before
        ben.sees("Saved.")
        for each in (tab, other):
            each.step("Rules")
            each.press("Change")
        for each, side in ((tab, "at most"), (other, "at least")):
            each.field("Kind of limit").select_option(side)
            each.press("Save the rule", then_loads=each is tab)
        other.sees("Changed a rule to: Each student gets at most 1 project.")
        other.look("stale")

        tab.step("Students")
        tab.unfold("Add one student")
        tab.field("Name").fill("Di")
        tab.press("Add this student")
        codes |= codes_on(tab)
        tab.step("Answers")
        tab.press("Cy")
        tab.confirm("Replace a lost slip")
        lost, codes = codes["Cy"], codes | codes_on(tab)
        typing(open_tab, server, lost).sees("This link or code does not work.")
        port = server.url.rpartition(":")[2]

    with Server(tmp_path, key=None, options=["--port", port]) as again:
        assert again.link == server.link
        for name, option in (("Cy", "Judo"), ("Di", "Golf")):
            again.client.put("/api/ballot", headers=bearer(codes[name]), json={"ranking": [option]}).raise_for_status()
        other.step("Result")
        other.confirm("Close the answers and solve")
        other.sees("Everyone got their first choice.")
        expect(other.card("Choir").locator("b")).to_have_text(["Ana", "Ben"])
        assert again.instance(tab.poll)["friends"] == {"Ana": ["Ben"]}
        tab.press("lexnash")
        expect(tab.page.get_by_role("link", name="Clubs")).to_have_count(1)
        tab.press("Sign out")
        tab.sees("Are you the organiser?")
        tab.look("sign-in")


def test_supervisors_rank_their_applicants(server, organiser, open_tab):
    tab, grades = organiser, {"Ana": 71, "Ben": 88, SCRIPT: 64, "Di": 90, "Eve": 55}
    projects = {"Tides": "Dr Okafor", "Maps": "Dr Okafor", "Bees": "Dr Lee"}
    facts = {"agents": {name: {"Grade": own} for name, own in grades.items()}}
    facts["goods"] = {name: {"Supervisor": own} for name, own in projects.items()}
    words = {"agent": "student", "good": "project"}
    copies = {"Tides": 2, "Maps": 1, "Bees": 2}
    poll, tokens = server.poll(list(projects), list(grades), max_goods=1, copies=copies, facts=facts, words=words)
    for name in grades:
        server.vote(tokens[name], ["Bees"] if name == "Eve" else ["Tides", "Maps", "Bees"])
    tab.page.goto(f"{server.url}/polls/{poll}/rules?add=order")
    tab.field("Who goes first").select_option(label="with the highest Grade")
    tab.field("Who goes first in a tie").select_option("lot")
    tab.look("order-rule", with_axe=False)
    tab.press("Save the rule")
    tab.follow("ranks the students")
    tab.field("Who ranks").select_option(label="Supervisor")
    tab.press("Save the rule")
    tab.field("Copy the table").fill("Student\tDr Lee\nEve\t9.5\nAna\t7.5")
    tab.sees("Place 1: Eve · Place 2: Ana")
    tab.look("priorities", with_axe=False)
    tab.press("Use these rankings")
    tab.sees("1 of 2 has ranked.")
    tab.press("Dr Okafor")
    tab.look("ranker", with_axe=False)

    supervisor = open_tab(tab.field("Their link").input_value(), PHONE, locale="de-DE")
    for label in (f"{SCRIPT} hinzufügen", "Ana hinzufügen", "Ben hinzufügen"):
        supervisor.enter(label, then_loads=False)
    for label in ("Ben nach oben", "Ben steht gleich", "Rangliste speichern"):
        supervisor.page.locator("h1").click()
        supervisor.enter(label, then_loads=False)
    supervisor.sees("Gespeichert.")
    assert supervisor.page.locator(".handle").all_inner_texts() == ["⋮⋮ 1", "⋮⋮ 1", "⋮⋮ 2"]
    assert "Eve" not in supervisor.page.content()
    supervisor.look("ranking")
    assert server.instance(poll)["priorities"]["Maps"] == ["Ben", SCRIPT, "Ana", "Di", "Eve"]

    tab.step("Result")
    tab.confirm("Close the answers and solve")
    tab.sees("Place 1 in the ranking of Dr Okafor")
    tab.confirm("Publish")
    student = open_tab(f"{server.url}/vote#{tokens['Di']}", PHONE)
    student.sees("Tides: All 2 places went to people whom Dr Okafor ranked at least as high as you.")
    student.look("outranked", with_axe=False)
    tab.chip("Ben").click()
    tab.field("Move to").select_option(tab.card("Bees").get_attribute("id"))
    tab.field("And in exchange").select_option(index=1)
    tab.press("Move", then_loads=False)
    tab.sees("Ana and Ben are passed over at Tides for Di, who stands lower in the ranking of Dr Okafor")
    tab.look("passed-over", with_axe=False)
