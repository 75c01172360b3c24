"""Priorities: by a column, from a table, at a supervisor's link and through the API."""

import json
import re
import shutil

import pytest
from organising import add, edit, made, paste, spec, taken_in
from running_server import KEY, bearer
from samples import DATA

import lexnash
from lexnash import InputError
from lexnash.engine.clash import Clash, clash_in
from lexnash.report.order import private_columns
from lexnash.web.context import Site
from lexnash.web.participant import result, supervisor
from lexnash.web.participant.languages import LANGUAGES, language
from lexnash.web.routes.visits import TEMPLATES
from lexnash.web.storage import backups
from lexnash.web.workspace import advice, applicants, cutoffs, editing, free_seats, ranking_table, troubles
from lexnash.web.workspace.answers import Answer, from_ranking
from lexnash.web.workspace.blanks import Fields
from lexnash.web.workspace.board import Board
from lexnash.web.workspace.contents import Contents, contents_of
from lexnash.web.workspace.merging import Merge
from lexnash.web.workspace.pasting import Question
from lexnash.web.workspace.problem import Frame, Problem
from lexnash.web.workspace.rulebook import Rulebook
from lexnash.web.workspace.setup import Setup
from lexnash.web.workspace.shares import shares
from lexnash.web.workspace.steps import Step

PROJECTS = "Name|Seats|Supervisor\nTides|2|Dr Okafor\nMaps|1|Dr Okafor\nBees|2|Dr Lee"
PEOPLE = "Name|Grade|Status|Day\nAna|71.5|Staff|1/2/2026\nBen|88.25|Guest|2/1/2026\nCy|71.5|Guest|\nDi||Staff|3/3/2026"
GROUPS = [{"name": "Dr Okafor", "goods": ["Tides", "Maps"], "max": 2}]


@pytest.fixture
def setup():
    return made("one", PROJECTS, PEOPLE)


def order(setup, *steps, **more):
    """Each step is such as "Grade:high" or "lot"."""
    columns = {own.title: own.id for own in setup.agents.columns}
    sent = [re.sub("^[A-Z][a-z]+", lambda title: str(columns[title[0]]), step) for step in steps]
    return add(setup, "order", order=sent[0], **{f"ties__{k}": own for k, own in enumerate(sent[1:], 1)}, **more)


def table(setup, text, **options):
    read = ranking_table.read(book := editing.checked_book(setup), "a.csv", text.encode(), options)
    return read.problem or ranking_table.take(setup, book, read.rankings)


def priorities(setup):
    editing.checked_book(setup)
    return spec(Setup.loads(setup.dumps())).get("priorities")


def answered(setup, **rankings):
    book = editing.checked_book(setup)
    return Problem(book, {book.ids["agents"][name]: from_ranking(own, book) for name, own in rankings.items()})


def board_of(problem, **places):
    return Board(problem, Step(problem.numbered({name: [own] for name, own in places.items()}), [], Frame(), None))


def test_an_order_by_columns(setup):
    assert order(setup, "Grade:high") == "Added the rule: Students with the highest Grade go first."
    assert priorities(setup) == ["Ben", ["Ana", "Cy"]]
    assert "There is no Grade for Di" in advice.warnings(answered(setup))[0]
    assert order(setup, "Status:is:Staff", "Grade:low").endswith("Ties go to those with the lowest Grade.")
    assert priorities(setup) == ["Ana", "Di", "Cy", "Ben"]
    for steps, cause in ((["Status:high"], "Pick one of its values"), (["Grade:high", "Grade:low"], "only once")):
        with pytest.raises(InputError, match=cause):
            order(setup, *steps)
    with pytest.raises(Question, match="dates under") as asked:
        order(setup, "Day:low")
    assert "with the earliest Day" in order(setup, "Day:low", dates=list(asked.value.answers)[-1])
    assert priorities(setup) == ["Ana", "Ben", "Di"]
    with pytest.raises(InputError, match="A rule uses the column Day"):
        editing.remove_column(setup, "agents", setup.agents.columns[-1])


def test_a_lot_is_drawn_once_and_outlasts_changes():
    setup = made("one", PROJECTS, "Name\n" + "\n".join(f"P{number}" for number in range(30)))
    said, drawn = order(setup, "lot"), priorities(setup)
    assert str(setup.lot.seed) in said and sorted(drawn) == sorted(spec(setup)["rankings"]) != drawn
    setup.rules.pop()
    order(setup, "lot")
    edit(setup, "agents", drawn[0], "Name", "Zoe")
    editing.remove_rows(setup, "agents", [Rulebook(setup).ids["agents"][drawn[1]]])
    paste(setup, "agents", "Name\nAl")
    assert [name for name in priorities(setup) if name != "Al"] == ["Zoe", *drawn[2:]]


def test_the_time_is_that_of_the_last_change(setup, tmp_path):
    order(setup, "time")
    poll, people = (site := Site(tmp_path)).polls.create(setup), Rulebook(setup).ids["agents"]
    tides, maps, _ = setup.goods.rows
    for name, option, origin, expected in (
        ("Cy", tides, "ballot", ["Cy"]),
        ("Ana", tides, "paper", ["Cy", "Ana"]),
        ("Cy", tides, "ballot", ["Cy", "Ana"]),
        ("Cy", maps, "ballot", ["Ana", "Cy"]),
        ("Ana", maps, "paper", ["Ana", "Cy"]),
    ):
        site.ballots.set_answer(poll, people[name], Answer(marks={option: 1}, origin=origin))
        assert site.polls.problem(poll).plain.to_dict()["priorities"] == expected


@pytest.mark.parametrize(
    "text",
    [
        "Dr Okafor,Ben,Ana = Cy\nDr Lee,Di",
        "Supervisor,Student,Rank\nDr Okafor,Ben,1\nDr Okafor,Ana,2\nDr Okafor,Cy,2\nDr Lee,Di,1",
        "Score,Ana,Ben,Cy,Di\nDr Okafor,6.5,9,6.5,\nDr Lee,,,,7",
        "Student,Dr Okafor,Dr Lee\nAna,6.5,\nBen,9,\nCy,6.5,\nDi,,7",
    ],
)
def test_a_table_either_way_round_outlasts_changes(setup, text):
    add(setup, "rankings", rankers="Supervisor")
    assert table(setup, text) == "Took 2 rankings from the table."
    assert priorities(setup) == {"Tides": ["Ben", ["Ana", "Cy"]], "Maps": ["Ben", ["Ana", "Cy"]], "Bees": ["Di"]}
    edit(setup, "agents", "Ana", "Name", "Anna")
    edit(setup, "goods", "Bees", "Name", "Wasps")
    edit(setup, "goods", "Wasps", "Supervisor", "Dr Li")
    for kind, name in (("agents", "Ben"), ("goods", "Tides")):
        editing.remove_rows(setup, kind, [Rulebook(setup).ids[kind][name]])
    paste(setup, "goods", "Name|Supervisor\nKelp|dr okafor")
    paste(setup, "agents", "Name\nBen")
    assert priorities(setup) == {"Maps": [["Anna", "Cy"]], "Wasps": ["Di"], "Kelp": [["Anna", "Cy"]]}
    warnings = list(applicants.warnings(answered(setup, Ben=["Kelp"], Di=["Kelp"])))
    assert warnings == ["Ben came after Dr Okafor had ranked, and so stands last there."]


def test_a_table_that_cannot_be_read_is_explained_without_flags(setup):
    add(setup, "rankings", rankers="options")
    for text in ("Tides,Al\nMaps,Bo", "a,b\nc,d", "Project,Student\nTides,Ana\nTides,Ben\nMaps,Cy\nMaps,Ana", "\0"):
        assert not re.search("--|Took|good|agent", table(setup, text)), text
    assert table(setup, "Bees,Ana,Ben", priorities_layout="ranks") == "The cells are not what you said that they are."


def test_people_who_have_only_numbers():
    setup = made("one", PROJECTS, "StudentID|Gender\n" + "\n".join(f"{k}|{'FM'[k % 2]}" for k in range(1, 9)))
    add(setup, "rankings", rankers="options")
    table(setup, "StudentID \\ ProjectID,Tides,Bees\n1.0,0.25,0.5\n2.0,0.75,0.5\n3.0,0.5,0.25")
    assert priorities(setup) == {"Tides": ["2", "3", "1"], "Bees": [["1", "2"], "3"]}


def test_a_ranking_goes_to_no_other_supervisor(setup):
    add(setup, "rankings", rankers="Supervisor")
    table(setup, "Dr Lee,Di,Ana")
    before = list(editing.checked_book(setup).rankers)
    edit(setup, "goods", "Bees", "Supervisor", "Dr Okafor")
    assert priorities(setup) is None and list(Rulebook(setup).rankers) == before[:1]
    assert "The ranking of Dr Lee is not in use" in advice.warnings(answered(setup))[-1]
    edit(setup, "goods", "Bees", "Supervisor", "Dr Lee")
    assert priorities(setup) == {"Bees": ["Di", "Ana"]} and list(Rulebook(setup).rankers) == before


def test_the_order_decides_the_ties_of_a_ranking(setup):
    add(setup, "rankings", rankers="options")
    table(setup, "Tides,Di,Ana = Ben")
    order(setup, "Grade:high")
    common = ["Ben", ["Ana", "Cy"]]
    assert priorities(setup) == {"Tides": ["Di", "Ben", "Ana", "Cy"], "Maps": common, "Bees": common}


def test_options_share_a_ranking_where_they_share_a_limit(setup):
    add(setup, "rankings", rankers="Supervisor")
    table(setup, "Dr Okafor,Ana,Ben")
    add(setup, "groups", goods__names=["Tides", "Maps", "Bees"], max="1")
    board = board_of(answered(setup, Ana=["Maps"], Ben=["Tides"]), Ben="Tides")
    assert list(priorities(setup)) == ["Dr Okafor"] and "Okafor" not in " ".join(board.leftovers())
    assert board.broken[-1].text == (
        "Ana is passed over at Maps for Ben (in Tides), who stands lower in the ranking of Dr Okafor. "
        "Maps and Tides share a limit of 1 place."
    )


def told(board, name, code="en"):
    share = shares(board)[board.book.ids["agents"][name]]
    return result.view(board.book, json.loads(json.dumps(share)), language(code))


def test_a_supervisors_places():
    projects = "Name|Seats|Supervisor|Supervisor max\nTides|2|Dr Okafor|2\nMaps|2|Dr Okafor|2\nBees|2|Dr Lee|2"
    add(setup := made("one", projects, PEOPLE), "group_limits", good="Supervisor", limit="Supervisor max")
    wishes = {"Ana": ["Tides", "Bees"], "Ben": ["Maps"], "Cy": ["Tides", "Bees"], "Di": ["Maps"]}
    places = {"Ana": "Bees", "Ben": "Maps", "Cy": "Bees", "Di": "Maps"}
    full = "Tides: All places with Dr Okafor were full (2 in all)."
    assert told(board_of(answered(setup, **wishes), **places), "Ana")["reasons"] == [full]
    add(setup, "rankings", rankers="Supervisor")
    table(setup, "Dr Okafor,Ana,Ben,Cy,Di")  # Ben stands above Cy
    assert [own.text for own in board_of(answered(setup, **wishes), **places).broken] == [
        "Ana and Cy are passed over at Tides for Di (in Maps), who stands lower in the ranking of Dr Okafor. "
        "Tides and Maps share the 2 places of Dr Okafor."
    ]
    table(setup, "Dr Okafor,Ben,Di,Ana,Cy")
    board = board_of(answered(setup, **wishes), **places)
    assert told(board, "Ana")["reasons"][0].startswith(f"{full} They went to people whom Dr Okafor ranked")
    assert free_seats.lines(board)[0].endswith("The limit of Dr Okafor (2 places) keeps out Ana and Cy.")
    assert 'is no supervisor or project. Did you mean "Dr Lee"?' in table(setup, "Dr Okafor,Ana\nDoctor Lee,Di")
    setup.rankings[next(iter(setup.rankings))].tiers = []
    assert "Nobody is in the ranking of Dr Okafor, so all" in " ".join(advice.warnings(answered(setup, **wishes)))
    problem = answered(setup, **wishes)
    shown = supervisor.view(problem.book, next(iter(applicants.applicants(problem).values())), language())
    assert shown["texts"]["savedEmpty"].endswith("all your applicants stand equal.")


def test_a_seat_that_stays_empty():
    setup = made("one", "Name|Seats|Smallest size\nTides|3|\nBees {x}|2|2", PEOPLE)
    order(setup, "Status:is:Staff", "Grade:high", "lot")
    problem = answered(setup, **{name: ["Tides", "Bees {x}"] for name in ("Ana", "Ben", "Cy", "Di")})
    board = board_of(problem, Ana="Tides", Di="Tides", Ben="Bees {x}", Cy="Bees {x}")
    assert free_seats.lines(board) == [
        "Tides has 1 free seat that someone would prefer. "
        "Ben and Cy are needed in Bees {x}, which must have at least 2."
    ]
    shown = told(board, "Cy")
    assert shown["reasons"] == ["Tides had room, but you are needed in Bees {x}, whose smallest size is 2."]
    assert shown["method"].endswith("Priority goes by: Status, then Grade, then the drawing of lots.")
    assert not re.search("Staff|Guest|71", json.dumps([told(board, "Cy", code) for code in LANGUAGES]))


def test_no_reason_is_dropped_in_silence():
    names = [f"P{number}" for number in range(8)]
    setup = made("one", "Name|Seats\n" + "\n".join(f"{name}|{int(name == 'P7')}" for name in names), "Name\nAna")
    shown = told(board_of(answered(setup, Ana=names), Ana="P7"), "Ana")
    assert len(shown["reasons"]) == 7 and "your other choices" in shown["reasons"][-1]
    page = TEMPLATES.get_template("result_slips.html")
    (person,) = setup.agents.rows
    values = {"classes": {"": [person]}, "results": {person: shown}, "setup": setup, "language": "en"}
    slip = "".join(page.blocks["content"](page.new_context(values)))
    assert all(reason in slip for reason in shown["reasons"])


def test_times_that_are_not_known():
    setup = made("one", PROJECTS, "Name|Timestamp\nAna|2026-11-02 9:00\nBen|2026-11-02 8:00")
    answers = answered(setup, Ana=["Maps"], Ben=["Maps"]).answers
    order(setup, "time")  # before the file came
    with pytest.raises(InputError, match=r"cannot be used.*go by the earliest Timestamp"):
        Problem(Rulebook(setup), answers).instance(Frame())
    with pytest.raises(Question, match="times are not known") as asked:
        advice.save_rule(setup, "order", None, Fields({"order": ["time"]}), answers)
    advice.save_rule(setup, "order", None, Fields({"order": ["time"], "times": list(asked.value.answers)}), answers)
    assert Problem(Rulebook(setup), answers).instance(Frame()).to_dict()["priorities"] == ["Ben", "Ana"]
    with pytest.raises(InputError, match="Add a column of times"):
        advice.save_rule(made("one", PROJECTS), "order", None, Fields({"order": ["time"]}), answers)


def test_a_report_knows_the_columns_of_the_order():
    setup = made("one", PROJECTS, "Name|Year|Need|House\nAna|9|2|Oak\nBen|9|1|Elm\nCy|8|3|Elm")
    order(setup, "Year:high", "Need:high")
    (problem := answered(setup)).priorities.add_origin(instance := problem.instance(Frame()))
    assert {own.name for own in private_columns(instance)} == {"Year", "Need"}


def test_what_does_not_go_with_priorities_is_refused(setup):
    order(setup, "lot")
    for sentence, fields, cause in (
        ("load", {"limits": "2"}, "at most one project in all"),
        ("friends", {"agents__names": ["Ana"], "whom__names": ["Ben"]}, "the rule “Ana must be with"),
        ("mix_share", {"agents__mode": "all", "goods__mode": "all", "shares": "50%"}, "the rule “In each project"),
        ("running", {"goods__mode": "all", "limits": "2"}, "the rule “There will be"),
    ):
        with pytest.raises(InputError, match=cause):
            add(Setup.loads(setup.dumps()), sentence, **fields)
    with pytest.raises(InputError, match="do not go with periods"):
        order(made("periods", "Name\nClay\nJudo"), "lot")
    setup.ballot.friends = 1
    assert "naming friends on the ballot" in troubles.plain_clashes(Rulebook(setup))[0].text
    with pytest.raises(InputError, match="cannot be used"):
        spec(setup)


def test_the_board_and_the_explanation(setup):
    order(setup, "Grade:high")
    problem = answered(setup, Ana=["Tides"], Ben=["Tides"], Cy=["Tides", "Bees"], Di=["Tides", "Bees"])
    board = board_of(problem, Ana="Tides", Ben="Tides", Cy="Bees", Di="Bees")
    assert [own[1:] for own in cutoffs.lines(board)][::2] == [(2, "Place 2 in the order, Grade 71.5"), (0, "None")]
    share = shares(board)[problem.book.ids["agents"]["Cy"]]
    said = {code: json.dumps(result.view(problem.book, share, language(code))) for code in LANGUAGES}
    assert "Tides: All 2 places went to people whose priority" in said["en"] and len(set(said.values())) == len(said)
    assert "Priority goes by: Grade." in said["en"]
    assert not re.search(r"Ana|Ben|71|88", "".join(said.values()))
    moved = board_of(problem, Ana="Bees", Ben="Tides", Cy="Bees", Di="Tides")
    assert [own.text for own in moved.broken if "passed" in own.text] == [
        "Ana and Cy are passed over at Tides for Di, who stands lower in the order of who goes first."
    ]
    assert shares(moved)[problem.book.ids["agents"]["Cy"]]["missed"][0][1] == "ask"


def test_a_clash_with_a_minimum():
    setup = made("one", "Name|Seats|Smallest size|Supervisor\nTides|1||Dr Okafor\nBees|1|1|Dr Lee", "Name\nAna\nBen")
    add(setup, "forbidden", agents__names=["Ben"], goods__names=["Bees"])
    add(setup, "rankings", rankers="Supervisor")
    table(setup, "Dr Okafor,Ana,Ben")
    problem = answered(setup, Ana=["Tides", "Bees"], Ben=["Tides"])
    with pytest.raises(lexnash.InfeasibleError) as caught:
        lexnash.solve(problem.instance(Frame()))
    said = [own.text for own in troubles.of_clash(problem.book, problem.plain, clash_in(caught.value))]
    assert "So nobody may be passed over in the ranking of Dr Okafor." in " ".join(said)
    assert "someone would have to miss a project that they prefer" in said[-2]
    of_sizes = Clash({"min_copies": ["Bees"], "priorities": ["Tides"]}, {}, [])
    assert "Bees needs 1, and nobody put it first." in troubles.of_clash(problem.book, problem.plain, of_sizes)[-2].text
    assert "clear the ranking of Dr Okafor" in said[-1]


@pytest.mark.parametrize(
    "given",
    [
        ["Cy", ["Ana", "Ben"]],
        ["Ben"],
        {"Dr Okafor": [["Ana", "Cy"], "Ben"], "Bees": []},
        {"Maps": ["Cy"], "Bees": ["Ana"]},
    ],
)
def test_an_instance_keeps_its_priorities(given):
    rankings = dict.fromkeys(["Ana", "Ben", "Cy"], ("Tides", "Maps", "Bees"))
    instance = lexnash.Instance.from_rankings(rankings, max_goods=1, groups=GROUPS, priorities=given)
    assert taken_in(instance).instance(Frame()).to_dict() == instance.to_dict()
    setup, numbers, rules, old = Setup("A"), {}, [], Contents()
    for newer in (instance, instance.with_rules(groups=[GROUPS[0] | {"max": 1}]), instance.with_rules(priorities=None)):
        Merge(setup, new := contents_of(newer, {}), old, numbers, rules)
        assert priorities(setup) == newer.to_dict().get("priorities")
        old = new


def test_priorities_follow_the_changes_of_the_api(server):
    names, changes = ["Ana", "Ben", "Cy"], {"rename_agents": {"Ana": "Anna"}, "remove_agents": ["Ben"]}
    changes |= {"add_agents": ["Di"], "rename_goods": {"Bees": "Wasps"}, "remove_goods": ["Maps"]}
    for given, after in (
        (["Cy", ["Ana", "Ben"]], ["Cy", "Anna"]),
        ({"Dr Okafor": ["Ben", "Ana"], "Bees": ["Cy"]}, {"Dr Okafor": ["Anna"], "Wasps": ["Cy"]}),
    ):
        poll, tokens = server.poll(["Tides", "Maps", "Bees"], names, max_goods=1, groups=GROUPS, priorities=given)
        assert server.instance(poll)["priorities"] == given
        server.organise("POST", f"/{poll}/changes", json=changes).raise_for_status()
        assert server.instance(poll)["priorities"] == after
        for path in ("", "/details"):
            assert not re.search(
                "Cy|riorit", server.client.get(f"/api/ballot{path}", headers=bearer(tokens["Ana"])).text
            )
    body = {"title": "A", "goods": ["Tides", "Maps"], "agents": names, "rules": {"priorities": names}}
    assert server.organise("POST", json=body).status_code == 422


def test_a_supervisors_link(server):
    facts = {"agents": {"Ana": {"Grade": 71.5}}}
    rules = {"max_goods": 1, "groups": GROUPS, "facts": facts}
    poll, tokens = server.poll(["Tides", "Maps", "Bees"], ["Cy", "Ben", "Ana", "Di"], **rules)
    for name, ranking in (("Cy", ["Bees", "Maps"]), ("Ben", ["Bees"]), ("Ana", ["Maps"])):
        server.vote(tokens[name], ranking)

    def details(secret, **sent):
        method = "PUT" if sent else "GET"
        return server.client.request(method, "/api/ranking/details", headers=bearer(secret), json=sent or None)

    with server.browsing() as browser:
        send, here = browser.sign_in(), f"/polls/{poll}/priorities"
        send(f"/polls/{poll}/rules", sentence="rankings", rankers="groups").raise_for_status()
        code, other = re.findall(r'class="code">(.*?)<', browser.client.get(f"{here}/slips").text)
        shown = details(code).json()
        (ana, cy), token = (own["id"] for own in shown["applicants"]), shown["token"]
        assert [own["name"] for own in shown["applicants"]] == ["Ana", "Cy"]
        assert not re.search(r"Ben|Bees|71\.5|Grade", json.dumps(shown | {"token": ""}))
        assert {details(own).status_code for own in (tokens["Ana"], KEY)} == {401}
        for secret in (code, token):
            for path in ("/api/ballot", f"/api/polls/{poll}/instance"):
                assert server.client.get(path, headers=bearer(secret)).status_code == 401
            assert server.client.post("/session", content=secret).status_code == 401
        disk = b"".join(path.read_bytes() for path in server.data.iterdir())
        assert not any(own.encode() in disk for own in (token, code, code.replace("-", "")))
        ben = details(other).json()["applicants"][0]["id"]
        for tiers, status in (([[ben]], 412), ([[ana], [ana]], 422), ([ana], 422), ([[cy], [ana]], 200)):
            assert details(token, tiers=tiers, seen=[ana, cy]).status_code == status
        server.vote(tokens["Di"], ["Tides"])
        assert "Di came after Dr Okafor had ranked" in browser.client.get(here).text and details(token).json()["late"]
        assert server.solve(poll).json()["allocation"]["Cy"] in (["Maps"], ["Bees"])
        details(token, tiers=[[cy], [ana]], seen=[own["id"] for own in details(token).json()["applicants"]])
        assert (
            server.organise("POST", f"/{poll}/publish").is_success and "came after" not in browser.client.get(here).text
        )
        assert details(token, tiers=[], seen=[]).status_code == 409
        send(f"/polls/{poll}/unpublish")
        assert details(token, tiers=[[ana, cy]], seen=[]).is_success and server.result(poll).status_code == 409
        page = re.search(rf'href="({here}/\d+)"', browser.client.get(here).text)[1]
        send(f"{page}/replace")
        assert [details(own).status_code for own in (code, token, other)] == [401, 401, 200]
        assert details(re.search(r"/rank#([\w-]+)", browser.client.get(page).text)[1]).json()["tiers"] == [[ana, cy]]


def test_the_third_database_opens_whole_and_is_restored(tmp_path):
    """Its secret was made for this sample, and opens nothing else."""
    site = Site(shutil.copytree(DATA / "database-3", tmp_path / "data"))
    expected = json.loads((DATA / "database-3" / "expected.json").read_text())
    poll, elsewhere = expected["poll"], Site(tmp_path / "other")
    backups.restore(elsewhere.polls, backups.backup(site.store, poll))
    for own, secrets in ((site, expected["codes"]), (elsewhere, expected["tokens"])):
        instance = lexnash.Instance.from_dict(json.loads(own.desk.instance_file(poll)))
        assert instance.to_dict() == lexnash.Instance.from_dict(expected["instance"]).to_dict()
        assert json.loads(own.desk.result_file(poll, "result.json"))["allocation"] == expected["allocation"]
        book = own.polls.book(poll)
        assert [book.rankers[own.rankers.opened_by(each)["ranker"]].name for each in secrets.values()] == list(secrets)
        views = (result.view(book, json.loads(row["share"]), language()) for row in own.ballots.all(poll).values())
        assert [each["reasons"] for each in views] == expected["reasons"]
